"""Memory: for each candidate rate, the evidence gathered along the best path that ends there. Units are 1/256 nat."""

from ...buffers import clear16
from ...viper import const, halfwords, micropython, ptr8, ptr16, ptr32
from . import heart_tables
from .evidence import NO_EVIDENCE

SAME_TRACK = const(6)  # candidates this near each other are one answer; any further off is a rival

_CANDIDATES = const(176)
_MEMORY = const(242)  # /256 of a score is left after a second: half after 12 s
_FRESH_MEMORY = const(171)  # about 3 s, in which each trace is heard once
_STEP_COST = const(350)  # for a path to move by one candidate
_OCTAVE = const(48)  # candidates
_TWELFTH = const(76)  # to three times a rate
_HARMONIC_REACH = const(4)
_PEAK_DEPTH = const(768)  # the rate is the centroid of the scores within this much of the best


@micropython.viper
def _advance(score: ptr16, fresh: ptr16, fit: ptr32, trust: int) -> int:
    """Lets each path move, at a cost, and adds trust / 16 of the new evidence. Returns the likeliest candidate."""
    c = carried = 0
    while c < _CANDIDATES:
        carried -= _STEP_COST
        if carried < score[c]:
            carried = score[c]
        score[c] = carried
        c += 1
    prior_cost = ptr8(heart_tables.PRIOR_COST)
    zero = int(NO_EVIDENCE)
    carried = best = 0
    top = 0 - (prior_cost[0] << 2)
    while c:
        c -= 1
        carried -= _STEP_COST
        if carried < score[c]:
            carried = score[c]
        new = (fit[c] - zero) * trust >> 8  # under 12 nats, so that a score stays under 220
        value = (fresh[c] * _FRESH_MEMORY >> 8) + new
        fresh[c] = value if value > 0 else 0
        value = (carried * _MEMORY >> 8) + new
        score[c] = value if value > 0 else 0
        value -= prior_cost[c] << 2
        if value > top:
            top = value
            best = c
    return best


class Track:
    """After step(): the `best` candidate, its `rate` in 0.1 a minute, and its `margin` over every rival.

    `fraction` is the best score at a half or a third of that rate, and `multiple` at twice or three times it.
    `fresh` is `score` with a short memory.
    """

    def __init__(self) -> None:
        self.score = halfwords(_CANDIDATES)
        self.fresh = halfwords(_CANDIDATES)
        self.reset()

    def reset(self) -> None:
        clear16(self.score, _CANDIDATES)
        clear16(self.fresh, _CANDIDATES)
        self.best = self.rate = self.margin = self.fraction = self.multiple = 0

    def step(self, fit: ptr32, trust: int) -> None:
        self.best = _advance(self.score, self.fresh, fit, trust)
        self._survey(self.score, self.best)

    @micropython.viper
    def _survey(self, score: ptr16, best: int) -> object:
        prior_cost = ptr8(heart_tables.PRIOR_COST)
        rates = ptr16(heart_tables.RATES)
        rival = fraction = multiple = moment = mass = 0
        for c in range(_CANDIDATES):
            value = score[c]
            if c >= best - SAME_TRACK and c <= best + SAME_TRACK:
                value += _PEAK_DEPTH - score[best]
                if value > 0:
                    mass += value
                    moment += value * rates[c]
                continue
            off = c - best if c > best else best - c
            off -= _OCTAVE if off < (_OCTAVE + _TWELFTH) >> 1 else _TWELFTH
            if off >= 0 - _HARMONIC_REACH and off <= _HARMONIC_REACH:
                if c < best:
                    fraction = value if value > fraction else fraction
                else:
                    multiple = value if value > multiple else multiple
            value -= prior_cost[c] << 2
            if value > rival:
                rival = value
        self.margin = score[best] - (prior_cost[best] << 2) - rival
        self.fraction = fraction
        self.multiple = multiple
        self.rate = (moment + (mass >> 1)) // mass
