"""Counting beats, for a heart too irregular to leave lines in a spectrum.

Its intervals vary, but its beats keep their shape. So the shape is learnt, and the beats are the chain of moments that
best matches it, at a cost for uneven intervals. The chain passes over second sounds, and through faint beats.
"""

from ...buffers import erase
from ...dsp.integers import toward
from ...viper import const, halfwords, micropython, octets, ptr8, ptr16

_HZ = const(16)
_SPAN = const(320)  # samples over which beats are counted: 20 s
_LEAST_SPAN = const(220)
_SHORTEST = const(5)  # interval
_LONGEST = const(32)
_MATCHES = const(64)  # kept: a beat is learnt within 2 s, with the interval before it

# The period is the chain's mean interval, in 1/16 sample.
_FIRST_PERIOD = const(192)  # 80 a minute
_LEAST_PERIOD = const(114)  # 135 a minute: a faster chain may be taking both sounds of each beat

_WIDTH = const(10)  # samples of each trace in a shape: both sounds, and little of the next beat
_NEWEST = const(150)  # where in a trace the newest whole shape starts
_LEARNING = const(5)  # a shape is the mean of about 2**5 beats, and is kept times that
_NEUTRAL = const(128)
_SEED = b"\0\0\0\0\0\0\0\0\0\0\0\x08\x10\x08\0\0\0\0\0\0\0\x08\x10\x08\0\0\0\0\0\0"  # a burst in both envelopes

# The strength is the usual beat's product with the shape. Matches and scores are in 1/64 of it.
_WEAK = const(1024)
_STRONG = const(4096)
_USUAL = const(64)
_BEAT_COST = const(26)  # for each beat of a chain
_TIGHTNESS = const(112)  # an interval costs this times its unevenness: (interval - period)**2 / (interval * period)
_TOP = const(1 << 15)  # the best chain's score

_MEMORY_BEATS = const(20)
_FAINT = const(32)  # a match under this is hardly a beat


@micropython.viper
def _absorb(shape: ptr16, j: int, trace: ptr8, k: int) -> object:
    """Adds a beat in one trace to the shape. The seed goes with it, or the shape would drift out of its frame."""
    seed = ptr8(_SEED)
    end = j + _WIDTH
    while j < end:
        shape[j] += trace[k] + seed[j] - (shape[j] >> _LEARNING)
        j += 1
        k += 1


class BeatCounter:
    """After step(): `rate` over the last 20 s in 0.1 a minute, or 0, and the beats' `strength`.

    Three running means say how far to trust it, each in 1/1024 of the usual match or of the period: `unevenness`; the
    best `rival` between two beats, as when every other one is missed; and the `faintness` of beats that may be none.
    """

    def __init__(self) -> None:
        self._shape = halfwords(3 * _WIDTH)
        # Rings, with an entry for each sample: its match, and the score and last interval of the best chain to it.
        self._match = octets(_MATCHES)
        self._score = halfwords(_LONGEST)
        self._interval = octets(_SPAN)
        self.reset()

    def reset(self) -> None:
        for j in range(3 * _WIDTH):
            self._shape[j] = (_NEUTRAL + 2 * _SEED[j]) << _LEARNING
        erase(self._match)
        erase(self._score)
        erase(self._interval)
        self._period = _FIRST_PERIOD
        self.strength = _STRONG
        self._now = self._filled = self._top = self._beats = 0
        self.rate = self.unevenness = self.rival = self.faintness = 0

    def step(self, traces: tuple[bytearray, ...]) -> None:
        """Takes Traces.each, when it has a new second."""
        end = age = self._extend(traces)
        self._filled = min(self._filled + _HZ, _SPAN)
        intervals = self._interval
        now = self._now
        filled = self._filled
        count = 0
        while age + (interval := intervals[now - age]) < filled:  # back along the best chain
            if _HZ <= age < 2 * _HZ:  # a second old, and so unlikely to be revised
                self._learn(traces, age, interval)
            count += 1
            age += interval
        span = age - end
        if count > 3:
            self._period = toward(self._period, 16 * span // count, 4)
        self.rate = 600 * _HZ * count // span if span >= _LEAST_SPAN else 0
        if self._period < _LEAST_PERIOD:
            self.reset()

    @micropython.viper
    def _extend(self, traces: object) -> int:
        """Extends the chains by a second. Returns the age, in samples, of the best one's last beat."""
        k = value = best = 0
        score = ptr16(self._score)
        top = int(self._top)
        for k in range(_LONGEST):
            score[k] = score[k] - top + _TOP if top else _TOP
        shape = ptr16(self._shape)
        period = int(self._period)
        now = int(self._now)
        top = end = 0
        age = _HZ
        while age:
            age -= 1
            now = (now + 1) % _SPAN
            k = value = best = 0
            for each in traces:  # type: ignore[attr-defined]
                trace = ptr8(each)
                for at in range(_NEWEST - age, _NEWEST + _WIDTH - age):
                    value += (shape[k] - (_NEUTRAL << _LEARNING)) * (trace[at] - _NEUTRAL)  # the sum is within 2**24
                    k += 1
            match = 2 * value // int(self.strength)
            match = 2 * _USUAL if match > 2 * _USUAL else match if match > -2 * _USUAL else -2 * _USUAL
            ptr8(self._match)[now & (_MATCHES - 1)] = match if match > 0 else 0
            for k in range(_SHORTEST, _LONGEST + 1):
                value = 16 * k - period
                value = (score[(now - k) & (_LONGEST - 1)] << 8) - 16 * _TIGHTNESS * value * value // (k * period)
                if value > best:
                    best = (value >> 8 << 8) + k  # a score, and in the low byte its interval
            ptr8(self._interval)[now] = best & 0xFF
            best = (best >> 8) + match - _BEAT_COST
            score[now & (_LONGEST - 1)] = best
            if best > top:
                top = best
                end = age
        self._now = now
        self._top = top
        return end

    def _learn(self, traces: tuple[bytearray, ...], age: int, interval: int) -> None:
        for trace in range(3):
            _absorb(self._shape, trace * _WIDTH, traces[trace], _NEWEST - age)
        at = self._now - age
        match = self._match[at % _MATCHES]
        self.strength = max(toward(self.strength, self.strength * match // _USUAL, 8), _WEAK)
        rival = 0
        for k in range(at - interval + 2, at - 1):
            if self._match[k % _MATCHES] > rival:  # quicker than max()
                rival = self._match[k % _MATCHES]
        if self._beats < _MEMORY_BEATS:
            self._beats += 1
        beats = self._beats
        self.unevenness = toward(self.unevenness, 1024 * abs(16 * interval - self._period) // self._period, beats)
        self.rival = toward(self.rival, 16 * rival, beats)
        self.faintness = toward(self.faintness, 16 * (_FAINT - match) if match < _FAINT else 0, beats)
