"""What every fitted decision is made of: a tiny network read from a table, and one hysteresis.

docs/development/fitting.md gives a table's layout. Odds are log-odds, in 1/16 nat.
"""

from .buffers import SCRATCH
from .viper import SIGN_PAD, const, micropython, ptr8, ptr32

EVEN = const(256)  # added to a network's outputs, since no unit's value is negative
_ZERO = const(32768)  # of a table's 16-bit numbers


@micropython.viper
def infer(network: object, measures: ptr32) -> int:
    """Leaves the outputs in SCRATCH, and returns where they begin. The fit has checked that every sum fits a word."""
    table = ptr8(network)  # type: ignore[call-overload]
    values = ptr32(SCRATCH)
    pad = int(SIGN_PAD)
    first = 0
    end = table[0]
    at = 1
    for i in range(end):
        total = ((measures[table[at]] << pad) >> pad) + _ZERO - (table[at + 1] | table[at + 2] << 8)
        span = table[at + 3] | table[at + 4] << 8
        values[i] = 255 if total >= span else 255 * total // span if total > 0 else 0
        at += 5
    while table[at]:
        units = table[at]
        shift = table[at + 1]
        at += 2
        for unit in range(end, end + units):
            total = 0
            i = first
            while i < end:
                total += (table[at] - 128) * values[i]
                at += 1
                i += 1
            total = (total >> shift) + (table[at] | table[at + 1] << 8) - _ZERO
            values[unit] = total if total > 0 else 0
            at += 2
        first = end
        end += units
    return first


class Hysteresis:
    """Sums how far the odds are over `threshold`. It turns `on` when that reaches `depth`, and off when it is 0 again.

    So clear odds decide at once, and marginal ones have to last.
    """

    def __init__(self, threshold: int, depth: int) -> None:
        self._threshold, self._depth = threshold, depth
        self.reset()

    def reset(self) -> None:
        self._sum = 0
        self.on = False

    def step(self, odds: int) -> bool:
        total = self._sum + odds - self._threshold
        if total >= self._depth:
            total, self.on = self._depth, True
        elif total <= 0:
            total, self.on = 0, False
        self._sum = total
        return self.on
