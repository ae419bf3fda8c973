"""The last 32 s of chest motion, and two views of its rhythm: a harmonic path, and the timing of each breath.

The window holds velocity, not position. That removes drift, and turns a radar's 1/f**2 noise into a flat floor.
"""

from ..buffers import SCRATCH, clear
from ..dsp import stft
from ..viper import const, micropython, ptr32, words

_SAMPLES = const(256)
_HZ = const(8)
_SECONDS = const(32)
_BIAS = const(1 << 19)  # a velocity, the step between two 19-bit samples, is stored plus this
_SWING_SAMPLES = const(24)  # 3 s: most of a slow breath's rise, and little of any drift

# In bins of 1/32 Hz, which is 1.875 a minute.
_SLOWEST_BIN = const(3)
_SLOWEST_LINE_BIN = const(5)
_FASTEST_BIN = const(34)
_LAST_BIN = const(128)
_FLOOR_BINS = const(40)  # a path is weighed against all power up to here, at least: front ends cut off above

_TICKS = const(16)  # to a sample, in the times of turns
_TRAVEL_BIAS = const(1 << 21)  # a travel is within +-2**19, and +-2**20 once its mean is taken out


@micropython.viper
def _append(ring: ptr32, at: int, resp16: ptr32, memory: ptr32) -> int:
    """Adds a second at `at`, and returns the range of the position over the last _SWING_SAMPLES."""
    for i in range(_HZ):
        # Weights of 1, 2, 1 have a double zero at 8 Hz, where 120 Hz hum lands, and from where it would fold to 0.
        position = (memory[0] + 2 * resp16[2 * i] + resp16[2 * i + 1]) >> 2
        ring[at + i] = position - memory[1] + _BIAS
        memory[0] = resp16[2 * i + 1]
        memory[1] = position
    position = low = high = 0
    for i in range(at + _HZ - _SWING_SAMPLES, at + _HZ):
        position += ring[i & 0xFF] - _BIAS
        if position < low:
            low = position
        if position > high:
            high = position
    return high - low


def _erase(ring: ptr32, at: int, count: int) -> None:
    for i in range(at, at + count):
        ring[i & 0xFF] = _BIAS


@micropython.viper
def _band(power: ptr32, first: int, last: int) -> int:
    """The sum of these bins, over 256."""
    total = 0
    while first <= last and first <= _LAST_BIN:
        total += power[first] >> 8
        first += 1
    return total


@micropython.viper
def _strongest_path(power: ptr32) -> int:
    """The bin whose first three harmonics are strongest. None counts for more than the first, or a half rate would."""
    best = best_score = 0
    for k in range(_SLOWEST_BIN, _FASTEST_BIN + 1):
        first = power[k] // k  # over frequency: midway between velocity and position
        score = first
        for harmonic in range(2, 4):
            at = harmonic * k
            overtone = ((power[at - 1] >> 1) + (power[at] >> 1) + (power[at + 1] >> 1)) // at
            score += overtone if overtone < first else first
        if score >= best_score:
            best = k
            best_score = score
    return best


@micropython.viper
def _travel(ring: ptr32, start: int, lag: int, count: int) -> int:
    """Fills SCRATCH with `count` changes of position over `lag` samples, less their mean. Returns their mean size."""
    out = ptr32(SCRATCH)
    travel = _TRAVEL_BIAS - lag * _BIAS
    total = 0
    for i in range(lag):
        travel += ring[(start + i) & 0xFF]
    for i in range(count):
        travel += ring[(start + lag) & 0xFF] - ring[start & 0xFF]
        out[i] = travel
        total += travel
        start += 1
    mean = total // count
    total = 0
    for i in range(count):
        travel = out[i] - mean
        out[i] = travel + _TRAVEL_BIAS
        total += travel if travel > 0 else 0 - travel
    return total // count


@micropython.viper
def _find_turns(data: ptr32, steps: int, threshold: int) -> int:
    """Overwrites travels with the times at which they change sign and go on past `threshold`. Returns how many."""
    before = data[0] - _TRAVEL_BIAS
    direction = 1 if before > 0 else -1
    count = crossed = 0
    for i in range(1, steps):
        travel = data[i] - _TRAVEL_BIAS
        if travel * direction < 0:
            if before * direction >= 0:
                crossed = _TICKS * i + _TICKS * before // (before - travel)
            if travel * direction + threshold < 0:
                data[count] = crossed
                count += 1
                direction = 0 - direction
        before = travel
    return count


@micropython.viper
def _deviation(turns: ptr32, count: int, mean: int) -> int:
    total = 0
    for i in range(2, count):
        excess = turns[i] - turns[i - 2] - mean
        total += excess if excess > 0 else 0 - excess
    return total


class BreathWindow:
    """Allocates nothing. Sizes are in the 19-bit units of Bands."""

    def __init__(self) -> None:
        self.ring = words(_SAMPLES)
        self.power = words(stft.BINS)
        self._memory = words(2)  # the last 16 Hz sample, and the last position
        self.reset()

    def reset(self) -> None:
        self._oldest = self.seconds = self.path_bin = self.depth = self.scatter = self.turns = 0
        self._memory[0] = self._memory[1] = -1
        self.keep(0)

    def keep(self, seconds: int) -> None:
        """Forgets all but the newest `seconds`. The path stays, as a guess at the length of a breath."""
        self.seconds = min(self.seconds, seconds)
        _erase(self.ring, self._oldest, _SAMPLES - _HZ * self.seconds)
        clear(self.power, stft.BINS)
        self.idle_s = 0

    def append(self, resp16: ptr32) -> int:
        """Takes a second, and returns how far the chest has moved in the last three."""
        memory = self._memory
        if memory[0] < 0:
            memory[0] = memory[1] = resp16[0]
        swing = _append(self.ring, self._oldest, resp16, memory)
        self._oldest = (self._oldest + _HZ) & 0xFF
        self.seconds = min(self.seconds + 1, _SECONDS)
        return swing

    def find_path(self) -> None:
        """Renews `power` and `path_bin`. A window that is not yet full is centred under the taper."""
        stft.power_spectrum(self.ring, self._oldest + (_SAMPLES - _HZ * self.seconds) // 2, self.power)
        self.path_bin = _strongest_path(self.power)

    def find_line(self) -> int:
        """The rate of the strongest line, which stands out even where sway hides single breaths; or 0."""
        power = self.power
        peak = _SLOWEST_LINE_BIN
        for k in range(_SLOWEST_LINE_BIN, _FASTEST_BIN + 1):
            if power[k] // k > power[peak] // peak:
                peak = k
        if power[peak - 1] > power[peak]:  # only the skirt of something slower
            return 0
        moment = mass = 0
        for k in range(peak - 2, peak + 3):
            moment += (k - peak) * (power[k] >> 10)
            mass += power[k] >> 10
        return (75 * peak + 75 * moment // (mass + 1) + 2) >> 2

    def share(self, rate: int, harmonics: int) -> int:
        """How much of the power, in %, lies on the first `harmonics` of `rate` (0.1 a minute)."""
        step = rate * 256 // 75  # in 1/64 bin
        on_path = last = 0
        for harmonic in range(1, harmonics + 1):
            centre = harmonic * step
            reach = 96 + centre // 25  # the taper's 1.5 bins, and 4 % for a rate that wanders
            first = max((centre - reach + 63) >> 6, last + 1)
            last = (centre + reach) >> 6
            on_path += _band(self.power, first, last)
        return on_path // (_band(self.power, 1, max(_FLOOR_BINS, 7 * step >> 7)) // 100 + 1)

    def time_breaths(self) -> int:
        """The mean rate (0.1 a minute) of the breaths in the window, or 0. Needs a path.

        Counts their `turns`, and the `idle_s` since the last. With a rate come `depth`, and `scatter`: the mean
        deviation of their lengths, in 0.1 %.
        """
        lag = (_SAMPLES // 3 + self.path_bin // 2) // self.path_bin  # a third of a breath: ripples vanish over that
        size = self._travel(lag)
        steps = _HZ * self.seconds - lag
        self.turns = count = _find_turns(SCRATCH, steps, size >> 1)
        self.idle_s = (steps * _TICKS - SCRATCH[count - 1]) // (_HZ * _TICKS) if count else 0
        if count < 3:  # one whole breath
            return 0
        # From each top to the next, and from each bottom: neither polarity nor a breath's shape matters.
        total = SCRATCH[count - 1] + SCRATCH[count - 2] - SCRATCH[1] - SCRATCH[0]
        self.depth = 2 * size + 1  # about the height of a sine, and never 0
        self.scatter = 1000 * _deviation(SCRATCH, count, total // (count - 2)) // total
        return (600 * _HZ * _TICKS * (count - 2) + (total >> 1)) // total

    def mismatch(self, rate: int) -> int:
        """How far the chest is from where it was one breath earlier, in % of the depth. Needs that rate's timing."""
        return 100 * self._travel((600 * _HZ + (rate >> 1)) // rate) // self.depth

    def _travel(self, lag: int) -> int:
        samples = _HZ * self.seconds
        return _travel(self.ring, self._oldest + _SAMPLES - samples, lag, samples - lag)
