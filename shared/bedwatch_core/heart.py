"""The heart rate that a user should believe: the best track through the evidence, when it is clearly the best."""

from . import heart_evidence, heart_tables, heart_traces
from .bands import Bands
from .buffers import clear
from .viper import const, micropython, ptr16, ptr32, words

_CANDIDATES = const(160)
_SLOWEST = const(40)


@micropython.viper
def _advance(score: ptr32, fit: ptr32, fresh: ptr32) -> int:
    cost = ptr16(heart_tables.STEP_COST)
    rarity = ptr16(heart_tables.RARITY)
    zero = int(heart_evidence.NO_EVIDENCE)
    carried = 0
    for c in range(_CANDIDATES):
        carried -= cost[c]
        if carried > score[c]:
            score[c] = carried
        else:
            carried = score[c]
    carried = best = 0
    top = -10000
    c = _CANDIDATES
    while c:
        c -= 1
        carried -= cost[c]
        if carried < score[c]:
            carried = score[c]
        new = (fit[c] - zero) >> 4
        value = (fresh[c] * 171 >> 8) + new
        fresh[c] = value if value > 0 else 0
        value = (carried * 238 >> 8) + new
        score[c] = value if value > 0 else 0
        if value - rarity[c] > top:
            top = value - rarity[c]
            best = c
    return best


@micropython.viper
def _rival(score: ptr32, best: int) -> int:
    rarity = ptr16(heart_tables.RARITY)
    top = 0
    for c in range(_CANDIDATES):
        if (c < best - 7 or c > best + 7) and score[c] - rarity[c] > top:
            top = score[c] - rarity[c]
    return score[best] - rarity[best] - top


class HeartTracker:
    def __init__(self) -> None:
        self._traces = heart_traces.Traces()
        self._evidence = heart_evidence.Evidence()
        self._score = words(_CANDIDATES)
        self._fresh = words(_CANDIDATES)
        self.stages = (("heart_score", self._score),)
        self.reset()

    def reset(self) -> None:
        self._traces.reset()
        clear(self._score, _CANDIDATES)
        clear(self._fresh, _CANDIDATES)
        self._trace = self._age = self.rate = self.confidence = 0
        self.beating = False

    def step(self, bands: Bands, moving: bool, breathing_rate: int, shapa_rate: int) -> None:
        traces = self._traces
        traces.step(bands.heart, not moving and self._age > 0)
        self._evidence.weigh(traces.rings[self._trace], traces.oldest, self._trace)
        self._trace = (self._trace + 1) % 3
        best = _advance(self._score, self._evidence.fit, self._fresh)
        self._age = 1 if moving else min(self._age + 1, 100)
        odds = _rival(self._score, best) + self._score[best] // 5 + self._fresh[best] * 7 // 10 - 850
        self.beating = self._age > 12 and self._score[best] > 1400 and self._fresh[best] > 300
        sure = self._age > 15 and odds > 400 and self._fresh[best] > 300
        self.rate = (75 * (best + _SLOWEST) + 4) >> 3 if sure else 0
        self.confidence = min(99, 75 + odds // 50) if sure else 0
