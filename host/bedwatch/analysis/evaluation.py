"""Recordings held against their references: the figures of `bedwatch evaluate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bedwatch.analysis import night_agreement, truth
from bedwatch.analysis.agreement import METHODS, TOLERANCES, Pairs, agreement
from bedwatch.analysis.timeline import Timeline
from bedwatch.errors import BedwatchError
from bedwatch.recordings import Recording, wall_clock
from bedwatch_core.dsp.stft import HOP_S


class Scored(NamedTuple):
    """One recording's seconds, or several's."""

    name: str
    reference: str
    readings: dict[str, Pairs]  # by column
    methods: dict[str, Pairs]  # by method, at the paper's frames
    empty_s: int
    rates_from_empty_bed_s: int
    offset_s: float | None
    night: dict[str, night_agreement.Part]

    def figures(self) -> dict[str, Any]:
        """The shape of `evaluate --json`."""
        table = {method: agreement(pairs, TOLERANCES["hr_bpm"]) for method, pairs in self.methods.items()}
        return {
            "file": self.name,
            "reference": self.reference,
            "readings": {c: agreement(pairs, TOLERANCES[c])._asdict() for c, pairs in self.readings.items()},
            "methods": {
                m: {"frames": a.scored, "rmsne": a.rmsne, "detected_pct": a.coverage_pct} for m, a in table.items()
            },
            "empty_s": self.empty_s,
            "rates_from_empty_bed_s": self.rates_from_empty_bed_s,
            "offset_s": self.offset_s,
            **{name: self.night[name].figures() if name in self.night else None for name in night_agreement.PARTS},
        }


def choose_reference(
    recording: Recording,
    timeline: Timeline,
    truth_file: Path | None,
    by_oximeter: bool,
    offset: truth.Offset,
) -> truth.Reference:
    beside = truth.path_beside(path := recording.path)
    if truth_file or (beside.exists() and not by_oximeter):
        changes = wall_clock.changes(recording.annotations)
        return truth.from_file(truth_file or beside, timeline.time_s, recording.start, offset, timeline, changes)
    if offset:
        raise BedwatchError(f"--offset shifts a reference file, and {path} has none: name one with --truth")
    if not (timeline.has_oximeter and timeline.has_radar):
        remedy = "" if by_oximeter else f": name a truth file with --truth, or save one as {beside.name}"
        raise BedwatchError(f"{path} does not have both a radar and an oximeter to compare{remedy}")
    return truth.from_oximeter(timeline)


def score(name: str, timeline: Timeline, reference: truth.Reference) -> Scored:
    fitted = {
        "hr_bpm": timeline.has_radar,
        "rr_bpm": timeline.has_radar,
        "pulse_bpm": timeline.has_oximeter,
        "spo2_pct": timeline.has_oximeter and not timeline.has_only_pleth,
    }
    expected = {c: values for c, values in reference.expected.items() if fitted[c] and np.isfinite(values).any()}
    frames = timeline.time_s % HOP_S == 0
    any_rate = np.isfinite(timeline["hr_bpm"]) | np.isfinite(timeline["rr_bpm"])
    return Scored(
        name,
        reference.source,
        {column: Pairs.of(timeline[column], values) for column, values in expected.items()},
        {
            m: Pairs.of(timeline[c][frames], expected["hr_bpm"][frames])
            for m, c in METHODS.items()
            if "hr_bpm" in expected
        },
        int(reference.empty.sum()),
        int((reference.empty & any_rate).sum()),
        reference.offset_s,
        night_agreement.compared(timeline, reference),
    )


def pooled(each: Sequence[Scored]) -> Scored:
    """Every second counts alike, whichever recording it is from."""

    def joined(groups: list[dict[str, Pairs]]) -> dict[str, Pairs]:
        keys = dict.fromkeys(key for group in groups for key in group)
        return {key: Pairs.pooled([group[key] for group in groups if key in group]) for key in keys}

    return Scored(
        "all",
        " and ".join(sorted({"oximeter" if one.reference == "oximeter" else "truth files" for one in each})),
        joined([one.readings for one in each]),
        joined([one.methods for one in each]),
        sum(one.empty_s for one in each),
        sum(one.rates_from_empty_bed_s for one in each),
        each[0].offset_s if len({one.offset_s for one in each}) == 1 else None,
        {
            name: night_agreement.pooled(parts)
            for name in night_agreement.PARTS
            if (parts := [one.night[name] for one in each if name in one.night])
        },
    )
