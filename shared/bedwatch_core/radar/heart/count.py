"""Counting beats, for a heart too irregular to leave lines in a spectrum.

Its intervals vary, but its beats keep their shape. So the shape is learnt, and the beats are the chain of moments that
best matches it, at a cost for uneven intervals. The chain passes over second sounds, and through faint beats.
"""

from ...buffers import clear8, clear16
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

# The log-odds of a right count, in 1/256 nat, are a logistic fit: up to 7.6 nats for strength, less a running doubt.
_UNEVEN_DOUBT = const(1280)  # 80 nats, times the unevenness
_RIVAL_DOUBT = const(20)  # 5 nats for a full match between two beats, as when every other one is missed
_FAINT = const(32)
_FAINT_DOUBT = const(256)  # for each step under that: a few missing beats end the count
_FIRST_DOUBT = const(1770)
_DOUBT_BEATS = const(24)
_BASE_ODDS = const(-80)

# Noise is uneven too, so it takes clear beats to call a rhythm irregular.
_CLEAR = const(3500)  # strength
_UNEVEN = const(370)  # the intervals' mean distance from the period, in 1/4096 of it


def _absorb(shape: ptr16, traces: tuple[bytearray, ...], start: int) -> None:
    """Adds a beat to the shape. The seed goes with it, which keeps the shape from drifting out of its frame."""
    j = 0
    for each in traces:
        for k in range(start, start + _WIDTH):
            shape[j] += each[k] + _SEED[j] - (shape[j] >> _LEARNING)
            j += 1


class BeatCounter:
    """After step(): `rate` over the last 20 s in 0.1 a minute, or 0, the `odds` of it, and `irregular`."""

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
        clear8(self._match, _MATCHES)
        clear16(self._score, _LONGEST)
        clear8(self._interval, _SPAN)
        self._period = _FIRST_PERIOD
        self._strength = _STRONG
        self._doubt = _FIRST_DOUBT
        self._now = self._filled = self._top = self.rate = self.odds = self._unevenness = 0
        self.is_clear = self.irregular = False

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
            self._period += (16 * span // count - self._period + 2) >> 2
        self.rate = 600 * _HZ * count // span if span >= _LEAST_SPAN else 0
        self.odds = _BASE_ODDS + (15 * min(self._strength, _STRONG) >> 5) - self._doubt
        self.is_clear = self._strength >= _CLEAR
        self.irregular = self.is_clear and self._unevenness >= _UNEVEN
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
            match = 2 * value // int(self._strength)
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
        _absorb(self._shape, traces, _NEWEST - age)
        at = self._now - age
        match = self._match[at % _MATCHES]
        self._strength = max(self._strength * (7 * _USUAL + match) // (8 * _USUAL), _WEAK)
        rival = 0
        for k in range(at - interval + 2, at - 1):
            if self._match[k % _MATCHES] > rival:  # quicker than max()
                rival = self._match[k % _MATCHES]
        off = 16 * interval - self._period
        doubt = _UNEVEN_DOUBT * off * off // (interval * self._period) + _RIVAL_DOUBT * rival
        doubt += _FAINT_DOUBT * max(_FAINT - match, 0)
        self._doubt += (doubt - self._doubt + _DOUBT_BEATS // 2) // _DOUBT_BEATS
        self._unevenness += 16 * min(256 * abs(off) // self._period, 128) - self._unevenness >> 4
