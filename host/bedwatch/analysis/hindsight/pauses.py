"""Pauses in breathing: 10 s or more in which the chest moves far less than in the breaths on both sides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bedwatch.analysis.hindsight.chest import WINDOW_S, Chest
from bedwatch.analysis.night import Span
from bedwatch.analysis.timeline import Mask, Timeline, runs
from bedwatch.readings.waves import RESP

LEAST_S = 10

_QUIET_SHARE = 0.3  # of the breaths' depth
_REACH_S = 180  # the longest that the core waits for a breath after a turn
_BREATH_S = 5  # windows in a row that show a breath, and not the edge of a movement
_TWITCH_S = 8  # a movement no longer than this does not end a pause
_LONGEST_EFFORT_S = 60  # small breaths that go on for longer are not efforts against a blocked airway
_SMALL_BREATHS_S, _GASPS_S = 16, 8  # of rhythm. Noise can pass for a short one, but noise is not deep
_NEAR_S, _LEAST_NEAR_S = 240, 20
_LONGEST_S = 300  # whoever breathes again after longer than this has been out of the sensor's sight


class _Spell(NamedTuple):
    start_s: int
    end_s: int
    quiet_s: int  # all but its twitches


def pauses(timeline: Timeline, chest: Chest) -> list[Span]:
    flagged = timeline.where("state", "pause")
    # A night that is shown as an earlier release logged it may have no wave. The board's flag is then all there is.
    unseen = runs(flagged & np.isnan(timeline.bands[:, RESP, 0]))
    as_flagged = [Span(max(first - LEAST_S, 0), end - max(first - LEAST_S, 0)) for first, end in unseen]
    return sorted(as_flagged + _with_hindsight(timeline, chest, flagged))


def _with_hindsight(timeline: Timeline, chest: Chest, flagged: Mask) -> list[Span]:
    quiet = np.zeros(timeline.seconds, bool)
    for first, end in _search(chest, flagged, 0, timeline.seconds):
        quiet[first:end] = True
    breathing, alive = chest.watched & ~quiet, flagged | np.isfinite(timeline["hr_bpm"])

    spells: list[_Spell] = []
    for first, end in runs(quiet):
        before, after = breathing[max(first - _BREATH_S, 0) : first], breathing[end : end + _BREATH_S]
        # Nobody leaves or arrives without moving, so a breath right beside it shows a sleeper, as a heartbeat does.
        is_occupied = _BREATH_S in (before.sum(), after.sum()) or alive[first:end].any()
        if is_occupied and not chest.lost[max(first - 1, 0) : end + 1].any():
            spell = _Spell(first, end + WINDOW_S - 1, end + WINDOW_S - 1 - first)
            if spells and _goes_on(spells[-1], spell, chest):
                earlier = spells.pop()
                spell = _Spell(earlier.start_s, spell.end_s, earlier.quiet_s + spell.quiet_s)
            spells.append(spell)

    resting, rated = timeline.where("state", "still", "pause"), np.isfinite(timeline["rr_bpm"])

    def is_among_breaths(start_s: int, end_s: int) -> bool:
        """A sensor that sees no breathing is quiet between any two fidgets."""
        near = slice(max(start_s - _NEAR_S, 0), end_s + _NEAR_S)
        sides = chest.part(max(start_s - _GASPS_S, 0), start_s), chest.part(end_s, end_s + _GASPS_S)
        return bool(
            resting[near].sum() >= _LEAST_NEAR_S
            and (rated[near].sum() >= _LEAST_NEAR_S or any(side.has_rhythm(_GASPS_S) for side in sides))
        )

    spells = [each for each in spells if each.quiet_s <= _LONGEST_S or not breathing[each.end_s :].any()]
    return [Span(a, b - a) for a, b, quiet_s in spells if quiet_s >= LEAST_S and is_among_breaths(a, b)]


def _goes_on(earlier: _Spell, later: _Spell, chest: Chest) -> bool:
    """Whether only a twitch parts them; or nothing that is long enough for a breath, if one is a pause by itself."""
    between_s = later.start_s - earlier.end_s
    if between_s <= 0:
        return max(earlier.quiet_s, later.quiet_s) >= LEAST_S
    return between_s <= _TWITCH_S and bool(chest.moving[earlier.end_s : later.start_s].mean() > 0.5)


def _search(chest: Chest, flagged: Mask, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """The runs of quiet windows between `start` and `stop`, judged by the breaths between them alone."""
    part = chest.part(start, stop)
    quiet = _quiet(part, flagged[start:stop])
    for first, end in runs(quiet):
        # A movement can change how much of the chest the radar sees, and so can make every later breath smaller.
        may_have_shrunk = not (first and part.watched[first - 1]) or end - first > _LONGEST_EFFORT_S
        if may_have_shrunk and end - first >= LEAST_S - WINDOW_S and part.part(first, end).has_rhythm(_SMALL_BREATHS_S):
            yield from _search(chest, flagged, start + first, start + end)
        else:
            yield start + first, start + end


def _quiet(chest: Chest, flagged: Mask) -> Mask:
    """First against the deepest breaths within reach; then against the nearest of the breaths that this leaves."""
    counted = chest.watched & ~flagged  # so that the reach spans any pause that the core kept watch on
    if not counted.any():
        return counted
    depths = chest.depth[counted]
    # Beyond an end of the recording, the breaths may have been of any depth.
    before, after = (
        ndimage.maximum_filter1d(depths, _REACH_S + 1, mode="constant", cval=np.inf, origin=side * _REACH_S // 2)
        for side in (1, -1)
    )
    deepest = np.minimum(np.minimum(before, after), depths.max())[np.maximum(np.cumsum(counted) - 1, 0)]
    quiet: Mask = chest.watched & (chest.depth < _QUIET_SHARE * deepest)
    for _ in range(2):
        quiet &= chest.depth < _QUIET_SHARE * np.fmin(*chest.levels(chest.watched & ~quiet))
    return quiet
