"""Disturbed breathing, minute by minute, from three signs: the chest, the heart and oxygen."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bedwatch.analysis import night
from bedwatch.analysis.hindsight.chest import WINDOW_S, Chest
from bedwatch.analysis.hindsight.desaturations import Desaturation
from bedwatch.analysis.hindsight.series import letters, means, smoothed
from bedwatch.analysis.night import Span
from bedwatch.analysis.timeline import Floats, Mask, Timeline, runs

_LEAST_MIN = 5
_WANING_SHARE = 0.5  # of the depth on both sides
_WANING_S = 6  # in a row, of depths that are each over 8 s
_CYCLE_S = 100  # the longest, from one apnoea to the next
_LEAST_CYCLES, _MOST_UNEVEN = 3, 1.5
_APNOEA_S, _OXYGEN_LAG_S = 20, 40  # a usual one; and from its start to the lowest SpO2 at a finger
_REPEATS_WITHIN_S = 180


class Minutes(NamedTuple):
    disturbed: Mask
    known: Mask

    @classmethod
    def by_any(cls, signs: Iterable["Minutes"]) -> "Minutes":
        return cls(*np.any(list(signs), axis=0))

    def letters(self) -> str:
        return letters(self.disturbed, self.known, "DN")

    def spans(self) -> list[Span]:
        return [Span(60 * first, 60 * (end - first)) for first, end in runs(self.disturbed)]

    def pct(self, wanted: slice, occupied: Mask) -> float | None:
        """Of the known minutes among those wanted. None if they are few, or most of those between are not known."""
        known = wanted.start + np.flatnonzero(self.known[wanted])
        if len(known) < _LEAST_MIN or 2 * len(known) < occupied[known[0] : known[-1] + 1].sum():
            return None
        return round(100 * float(self.disturbed[known].mean()), 1)


def by_chest(timeline: Timeline, chest: Chest, pauses: Sequence[Span]) -> Minutes:
    """A pause; or depth that wanes and waxes several times in a row."""
    paused = night.during(pauses, timeline.seconds)
    seen = paused | np.isfinite(timeline["rr_bpm"])
    watched = chest.watched & timeline.where("state", "still")  # a flagged pause that is not listed is a lost signal
    known = (means(watched | paused, 60) > 0.5) & (smoothed(means(seen, 60), 3) > 0.1)
    waning = _periodic(_wanings(chest))
    return Minutes(known & (means(paused | night.during(waning, timeline.seconds), 60) > 0.05), known)


def by_oxygen(spo2_pct: Floats, dips: Sequence[Desaturation], occupied: Mask) -> Minutes:
    """The minutes that led to a desaturation with another near it."""
    known = occupied & (smoothed(means(np.isfinite(spo2_pct), 60), 1) > 0.5)
    pairs_s = [pair for pair in pairwise(dip.lowest_s for dip in dips) if pair[1] - pair[0] <= _REPEATS_WITHIN_S]
    repeated = [Span(max(lowest_s - _OXYGEN_LAG_S, 0), _APNOEA_S) for pair in pairs_s for lowest_s in pair]
    return Minutes(known & (means(night.during(repeated, len(spo2_pct)), 60) > 0.05), known)


def _wanings(chest: Chest) -> list[Span]:
    """Each is between deeper breaths in the same posture."""
    found = []
    for first, end in runs(chest.watched):
        depth = ndimage.uniform_filter1d(chest.depth[first:end], WINDOW_S + 1)
        crests = ndimage.grey_closing(depth, (_CYCLE_S,), mode="constant")
        found += [
            Span(first + a, b - a + WINDOW_S) for a, b in runs(depth < _WANING_SHARE * crests) if b - a >= _WANING_S
        ]
    return found


def _periodic(spans: Sequence[Span]) -> Iterator[Span]:
    """Those that come at even intervals. Someone awake breathes unevenly too, but keeps no time."""
    cycles_s = np.diff([start_s + length_s / 2 for start_s, length_s in spans])
    for first in range(len(cycles_s) - _LEAST_CYCLES + 1):
        some_s = cycles_s[first : first + _LEAST_CYCLES]
        if some_s.max() <= min(_CYCLE_S, _MOST_UNEVEN * some_s.min()):
            yield from spans[first : first + _LEAST_CYCLES + 1]
