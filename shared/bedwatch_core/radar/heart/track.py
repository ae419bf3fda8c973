"""Memory: for each candidate rate, the evidence gathered along the best path that ends there. Units are 1/256 nat."""

from ...buffers import clear16
from ...viper import const, halfwords, micropython, ptr8, ptr16, ptr32
from . import heart_tables
from .evidence import NO_EVIDENCE, SLOWEST

SAME_TRACK = const(7)  # candidates this near each other are one answer; any further off is a rival

_CANDIDATES = const(160)
_MEMORY = const(238)  # /256 of a score is left after a second: half after 10 s
_FRESH_MEMORY = const(171)  # about 3 s, in which each trace is heard once
_STEP_COST = const(224)  # for a path to move by one candidate; less its number, since a fast heart wanders further
_PEAK_DEPTH = const(768)  # the rate is the centroid of the scores within this much of the best


@micropython.viper
def _advance(score: ptr16, fresh: ptr16, fit: ptr32, trust: int) -> int:
    """Lets each path move, at a cost, and adds trust / 16 of the new evidence. Returns the likeliest candidate."""
    c = carried = 0
    while c < _CANDIDATES:
        carried -= _STEP_COST - c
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
        carried -= _STEP_COST - c
        if carried < score[c]:
            carried = score[c]
        new = (fit[c] - zero) * trust >> 8  # under 4 nats, so that a score stays under 57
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

    `octave_margin` is over the candidates at twice its rate, by evidence alone. `fresh` is `score` with a short memory.
    """

    def __init__(self) -> None:
        self.score = halfwords(_CANDIDATES)
        self.fresh = halfwords(_CANDIDATES)
        self.reset()

    def reset(self) -> None:
        clear16(self.score, _CANDIDATES)
        clear16(self.fresh, _CANDIDATES)
        self.best = self.rate = self.margin = self.octave_margin = 0

    def step(self, fit: ptr32, trust: int) -> None:
        self.best = _advance(self.score, self.fresh, fit, trust)
        self._survey(self.score, self.best)

    @micropython.viper
    def _survey(self, score: ptr16, best: int) -> object:
        prior_cost = ptr8(heart_tables.PRIOR_COST)
        slowest = int(SLOWEST)
        rival = double = moment = mass = 0
        for c in range(_CANDIDATES):
            value = score[c]
            if c >= best - SAME_TRACK and c <= best + SAME_TRACK:
                value += _PEAK_DEPTH - score[best]
                if value > 0:
                    mass += value
                    moment += value * (slowest + c)
                continue
            off = c - 2 * best - slowest
            if off >= 0 - SAME_TRACK and off <= SAME_TRACK and value > double:
                double = value
            value -= prior_cost[c] << 2
            if value > rival:
                rival = value
        self.margin = score[best] - (prior_cost[best] << 2) - rival
        self.octave_margin = score[best] - double
        self.rate = (75 * moment + 4 * mass) // (8 * mass)  # 75/8 to a candidate
