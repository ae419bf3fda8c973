"""SDNN, RMSSD, pNN50 and the rhythm flag, from the last 64 intervals of an unbroken run of beats."""

from .. import reading
from ..buffers import erase
from ..dsp.integers import scaled
from ..viper import const, halfwords, ptr16
from .beats import Beats, median
from .fibrillation import is_fibrillation

_WINDOW = const(64)
_EVERY_S = const(15)  # the window moves little in this time, and the work is all in bytecode

# Squared correlation, in 1/1024. What spoils a beat's shape shifts its time too, and that would read as variability.
_CLEAN_RUN = const(990)
_CLEAN_BEAT = const(960)

_FEWEST_INTERVALS = const(56)  # for the rhythm
_FEWEST_PAIRS = const(32)  # of normal intervals, for the rest
_ECTOPIC_STEP = const(5)  # times the median step, but no less than 1/16 and no more than 1/4 of the interval


def _root_mean(squares: int, count: int) -> int:
    """The root of squares / count, to the nearest tenth."""
    value = scaled(squares, 100, count)
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit - 1) < value:
            root += bit
        bit >>= 1
    return root


class Variability:
    def __init__(self) -> None:
        self._intervals_ms = halfwords(_WINDOW)  # oldest first; 0 where it is not known to be one heartbeat's
        self._steps_ms = halfwords(_WINDOW + 1)  # 1 more than the change from the interval before; 0 if unknown
        self.reset()

    def reset(self) -> None:
        erase(self._intervals_ms)
        erase(self._steps_ms)
        self._due_s = self._sdnn = self._rmssd = self._pnn50 = self._rhythm = 0

    def report(self, beats: Beats, blank_s: int, fields: ptr16) -> None:
        """Call it in every second that has a pulse. `blank_s` is how many have just had none."""
        if beats.count < _WINDOW:
            self._due_s = 0
            return
        if blank_s or not self._due_s:
            self._due_s = _EVERY_S
            self._sdnn = self._rmssd = self._pnn50 = self._rhythm = reading.ABSENT
            if median(beats.correlation, 0, _WINDOW) >= _CLEAN_RUN and self._gather(beats) >= _FEWEST_INTERVALS:
                if is_fibrillation(self._intervals_ms, 0):
                    self._rhythm = reading.RHYTHM_IRREGULAR
                elif 3 * median(self._steps_ms, 0, _WINDOW) < median(self._intervals_ms, 0, _WINDOW):  # not bigeminy
                    self._rhythm = reading.RHYTHM_REGULAR
                    self._measure(beats)
        self._due_s -= 1
        fields[reading.SDNN] = self._sdnn
        fields[reading.RMSSD] = self._rmssd
        fields[reading.PNN50] = self._pnn50
        fields[reading.RHYTHM] = self._rhythm

    def _gather(self, beats: Beats) -> int:
        """Returns how many of the intervals are known."""
        known = before = 0
        for n in range(_WINDOW):
            i = (beats.end + n) & 63
            interval = 0
            if beats.correlation[i]:
                interval = beats.spans_ms[i]
                known += 1
            self._intervals_ms[n] = interval
            self._steps_ms[n] = interval and before and abs(interval - before) + 1
            before = interval
        return known

    def _measure(self, beats: Beats) -> None:
        """An interval is normal if it has clean beats at both ends, and no ectopic step into it or out of it."""
        steps = self._steps_ms
        usual = median(self._intervals_ms, 0, _WINDOW)
        limit = min(max(_ECTOPIC_STEP * median(steps, 0, _WINDOW), usual >> 4), usual >> 2)
        count = total = squares = pairs = step_squares = large = 0
        began_clean = True
        follows_normal = False
        for n in range(_WINDOW):
            interval = self._intervals_ms[n]
            step = steps[n] - 1
            ends_clean = beats.correlation[(beats.end + n) & 63] >= _CLEAN_BEAT
            if interval and began_clean and ends_clean and step < limit and steps[n + 1] <= limit:
                interval -= usual  # which keeps the squares small
                count += 1
                total += interval
                squares += interval * interval
                if follows_normal:
                    pairs += 1
                    step_squares += step * step
                    if step > 50:
                        large += 1
                follows_normal = True
            else:
                follows_normal = False
            began_clean = ends_clean
        if pairs >= _FEWEST_PAIRS:
            self._sdnn = _root_mean(squares - scaled(total, total, count), count - 1)
            self._rmssd = _root_mean(step_squares, pairs)
            self._pnn50 = (1000 * large + pairs // 2) // pairs
