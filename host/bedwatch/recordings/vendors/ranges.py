"""Which of a radar's ranges to read, when it has more than the core takes."""

import bisect
from collections.abc import Sequence

from bedwatch.errors import BedwatchError
from bedwatch.frames import FARTHEST_MM
from bedwatch_core.block import MOST_RANGES

_ENOUGH_MM = 45  # a chest is deeper than this, so ranges that lie closer together add little
_GUARD_RANGES = 4  # before the gate: the core needs them to tell the edge of someone outside it from a sleeper


def choose(distances_mm: Sequence[int], range_m: Sequence[float] | None, warnings: list[str]) -> list[int]:
    """Indices of `distances_mm`, which rise. Those before the antenna are never read."""
    usable = [i for i, mm in enumerate(distances_mm) if 0 <= mm <= FARTHEST_MM]
    if not usable:
        raise BedwatchError(f"none of its ranges is from 0 to {FARTHEST_MM} mm")
    if len(usable) <= MOST_RANGES:
        return usable
    spacing_mm = min(_ENOUGH_MM, (distances_mm[usable[-1]] - distances_mm[usable[0]]) / (MOST_RANGES - 1))
    kept = usable[:1]
    for i in usable:
        if distances_mm[i] - distances_mm[kept[-1]] >= spacing_mm:
            kept.append(i)
    advice = ": to read others, give --range" if len(kept) > MOST_RANGES and not range_m else ""
    first = (
        bisect.bisect_left(kept, 1000 * range_m[0], key=lambda i: float(distances_mm[i])) - _GUARD_RANGES
        if range_m
        else 0
    )
    kept = kept[max(min(first, len(kept) - MOST_RANGES), 0) :][:MOST_RANGES]
    warnings.append(
        f"it has {len(usable)} ranges and the limit is {MOST_RANGES}, so {len(kept)} were read,"
        f" from {distances_mm[kept[0]] / 1000:g} to {distances_mm[kept[-1]] / 1000:g} m{advice}"
    )
    return kept
