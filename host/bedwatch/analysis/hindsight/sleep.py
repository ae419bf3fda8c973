"""Asleep or awake in each 30 s, estimated from movement and heart rate; and the stays in bed that these make up."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bedwatch.analysis import night
from bedwatch.analysis.hindsight.model import Measures
from bedwatch.analysis.hindsight.series import bridged, letters, means, smoothed
from bedwatch.analysis.timeline import Floats, Mask, Timeline, runs

EPOCH_S = 30

# In epochs.
_VISIT = 4  # less than this in bed, by itself, is someone making the bed
_LEAST_STAY = 30
_LEFT = 10  # of an empty bed
_UP_FOR_GOOD = 120  # out of bed
_LONGEST_UNKNOWN = 360

_LEAST_KNOWN = 0.75  # of a stay: with less, its totals would be far too low


class Stay(NamedTuple):
    """From lying down to getting up for good. Times are seconds from the recording's start; None is not known."""

    asleep_s: int | None
    onset_s: int | None
    woke_s: int | None
    awake_s: int | None  # between the onset and waking, out of bed included
    efficiency_pct: float | None
    bed_s: int
    up_s: int


class Sleep(NamedTuple):
    asleep: Mask  # this and the next: of each epoch
    known: Mask
    main: Stay | None
    naps: list[Stay]

    def letters(self) -> str:
        return letters(self.asleep, self.known, "SW")


def stays(timeline: Timeline) -> list[tuple[int, int]]:
    """The first epoch and the end of each."""
    in_bed, away = _in_bed_and_away(timeline)
    found: list[tuple[int, int]] = []
    for first, end in runs(in_bed, bridge_s=1):
        if end - first >= _VISIT:
            between = away[found[-1][1] : first] if found else None
            if between is not None and between.sum() < _UP_FOR_GOOD and len(between) < _LONGEST_UNKNOWN:
                first, _ = found.pop()
            found.append((first, end))
    return [(first, end) for first, end in found if in_bed[first:end].sum() >= _LEAST_STAY]


def measures(timeline: Timeline, moving: Mask, rate_bpm: Floats) -> Measures:
    """Of each epoch. Each stay is measured by itself."""
    in_bed, away = _in_bed_and_away(timeline)
    stirring = np.where(away, 1, means(moving, EPOCH_S))  # whoever is up is moving
    rated = means(np.isfinite(rate_bpm), EPOCH_S)
    rate_pct = means(100 * np.log(np.maximum(bridged(rate_bpm), 1)), EPOCH_S)
    values = {name: np.zeros(len(in_bed)) for name in _of_stay(*np.ones((4, 1)))}
    known = np.zeros(len(in_bed), bool)
    for first, end in stays(timeline):
        known[first:end] = in_bed[first:end]
        parts = (each[first:end] for each in (stirring, (in_bed | away).astype(float), rate_pct, rated))
        for name, each in _of_stay(*parts).items():
            values[name][first:end] = each
    return Measures(values, known)


def _of_stay(stirring: Floats, seen: Floats, rate_pct: Floats, rated: Floats) -> dict[str, Floats]:
    since = np.arange(len(stirring))
    trusted = smoothed(rated, 4)  # with no rate, the heart says nothing either way
    raised = {
        minutes: trusted
        * np.clip(rate_pct - ndimage.median_filter(rate_pct, min(2 * minutes + 1, len(since))), -15, 25)
        for minutes in (30, 120)
    }
    return {
        "moving": np.sqrt(stirring),
        **{f"moving_over_{sigma}": np.sqrt(smoothed(stirring, sigma, seen)) for sigma in (2, 5, 15)},
        "moved_before": np.sqrt(_fading(stirring)),
        "moved_after": np.sqrt(_fading(stirring[::-1])[::-1]),
        **{f"first_{minutes}_min": np.exp(-since / (2 * minutes)) for minutes in (5, 20, 60)},
        "rate_over_30_min": raised[30],
        "rate_over_120_min": smoothed(raised[120], 5),
    }


def _fading(values: Floats) -> Floats:
    """The mean of the last three minutes or so."""
    weights = np.exp(-np.arange(36) / 6)
    return np.convolve(values, weights / weights.sum())[: len(values)]


def totalled(timeline: Timeline, known: Mask, awake: Mask) -> Sleep:
    """The main sleep is the stay with most sleep in it."""
    asleep, (_, away) = known & ~awake, _in_bed_and_away(timeline)

    def stay(first: int, end: int) -> Stay:
        slept, accounted = first + np.flatnonzero(asleep[first:end]), (known | away)[first:end].sum()
        edges = EPOCH_S * first, min(EPOCH_S * end, timeline.seconds)
        if accounted < _LEAST_KNOWN * (end - first):
            return Stay(None, None, None, None, None, *edges)
        if not len(slept):
            return Stay(0, None, None, None, 0.0, *edges)
        onset, woke = int(slept[0]), int(slept[-1]) + 1
        awake_s = EPOCH_S * int((awake | away)[onset:woke].sum())
        short_s = max(EPOCH_S * woke - timeline.seconds, 0)  # the last epoch may be cut
        efficiency_pct = round(100 * len(slept) / int(accounted), 1)
        return Stay(
            EPOCH_S * len(slept) - short_s, EPOCH_S * onset, EPOCH_S * woke - short_s, awake_s, efficiency_pct, *edges
        )

    each = stays(timeline)
    main = max(each, key=lambda span: (asleep[slice(*span)].sum(), span[1] - span[0]), default=None)
    naps = [stay(*span) for span in each if span != main and asleep[slice(*span)].any()]
    return Sleep(asleep, known, main and stay(*main), naps)


def around_main(timeline: Timeline, sleep: Sleep) -> tuple[int, int]:
    """The seconds that belong to the main sleep: on each side, up to another stay, or to a bed that stays empty.

    A finger probe may go on where the radar has failed, so what is not known of the bed belongs to it.
    """
    if not sleep.main:
        return 0, timeline.seconds
    _, away = _in_bed_and_away(timeline)
    others = [(first, end) for first, end in runs(away) if end - first >= _LEFT] + stays(timeline)
    ends_s = [EPOCH_S * (end - 1) for _, end in others if EPOCH_S * end <= sleep.main.bed_s]
    starts_s = [EPOCH_S * (first + 1) for first, _ in others if EPOCH_S * first >= sleep.main.up_s]
    return max(ends_s, default=0), min([*starts_s, timeline.seconds])


def _in_bed_and_away(timeline: Timeline) -> tuple[Mask, Mask]:
    return means(night.in_bed(timeline), EPOCH_S) >= 0.5, means(night.vacant(timeline), EPOCH_S) > 0.5
