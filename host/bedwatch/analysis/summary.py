"""One recording's figures, for the report's page and for other programs. docs/report.md lists the keys."""

import json
import math
from typing import Any

import numpy as np

from bedwatch.analysis import night, truth
from bedwatch.analysis.agreement import TOLERANCES, Agreement, Pairs, agreement
from bedwatch.analysis.hindsight import sleep
from bedwatch.analysis.hindsight.scoring import Scoring, score
from bedwatch.analysis.timeline import Timeline
from bedwatch.recordings import Recording
from bedwatch_core import __version__

VERSION = 1
LEAST_FOR_HOURLY_S = 300
LOW_SPO2_PCT = 90

_VITALS = ("hr_bpm", "rr_bpm", "spo2_pct", "pulse_bpm", "pi_pct", "sdnn_ms", "rmssd_ms", "pnn50_pct", "distance_m")
_WORDS = ("state", "radar", "probe", "rhythm", "pulse_note")


def hourly(count: int, seconds: int) -> float | None:
    return round(3600 * count / seconds, 1) if seconds >= LEAST_FOR_HOURLY_S else None


def radar_and_pulse(timeline: Timeline) -> Pairs:
    return Pairs.of(timeline["hr_bpm"], truth.from_oximeter(timeline).expected["hr_bpm"])


def _against_pulse(timeline: Timeline) -> Agreement | None:
    """The radar's heart rate. None unless the two ever had a reading together."""
    figures = agreement(radar_and_pulse(timeline), TOLERANCES["hr_bpm"])
    return None if figures.mae is None else figures


class Totals:
    """Of the seconds from `from_s` to `to_s`. Its timeline starts there, but its other times do not."""

    def __init__(self, timeline: Timeline, scoring: Scoring, from_s: int, to_s: int) -> None:
        self.timeline = timeline = timeline if to_s - from_s == timeline.seconds else timeline.part(from_s, to_s)
        occupied = from_s + np.flatnonzero(night.in_bed(timeline))
        self.in_bed_s = len(occupied)
        self.bed_span_s = (int(occupied[0]), int(occupied[-1]) + 1) if len(occupied) else None
        self.bed_is_known = bool(self.in_bed_s or timeline.where("state", "empty").any())
        self.vitals = {column: night.vital(timeline, column) for column in _VITALS}
        self.pauses = [pause for pause in scoring.pauses if from_s <= pause.start_s < to_s]
        self.pauses_are_known = bool(self.pauses or self.vitals["rr_bpm"])
        self.dips = [dip for dip in scoring.desaturations if from_s < dip.lowest_s <= to_s]
        self.pauses_hourly = hourly(len(self.pauses), self.in_bed_s) if self.pauses_are_known else None
        spo2 = self.vitals["spo2_pct"]
        self.dips_hourly = hourly(len(self.dips), spo2.seconds) if spo2 else None
        self.deep_dips = sum(dip.depth_pct >= 4 for dip in self.dips)
        self.low_spo2_s = int((timeline["spo2_pct"] < LOW_SPO2_PCT).sum())
        self.agreement = _against_pulse(timeline)
        minutes = slice(from_s // 60, math.ceil(to_s / 60))
        self.disturbed_pct = scoring.disturbed.pct(minutes, scoring.occupied)
        self.signs_pct = {name: sign.pct(minutes, scoring.occupied) for name, sign in scoring.signs.items()}


class Summary(Totals):
    """Its own totals are of the whole recording. `main` has those of the night: its main sleep, without any nap."""

    def __init__(self, recording: Recording, timeline: Timeline | None = None) -> None:
        """`timeline` is the recording's, if that has been computed already."""
        self.recording = recording
        timeline = timeline or Timeline.of(recording)
        self.scoring = score(timeline)
        super().__init__(timeline, self.scoring, 0, timeline.seconds)
        span_s = sleep.around_main(timeline, self.scoring.sleep)
        self.main = self if span_s == (0, timeline.seconds) else Totals(timeline, self.scoring, *span_s)
        notes = timeline.seconds_by_word("spo2_note")
        self.calibrated = bool(self.vitals["spo2_pct"]) and not any("uncalibrated" in note for note in notes)

    def json(self) -> str:
        return json.dumps(self.as_dict(), indent=1, allow_nan=False) + "\n"

    def as_dict(self) -> dict[str, Any]:
        """What is not known is None, and never zero."""
        recording, timeline = self.recording, self.timeline
        return {
            "version": VERSION,
            "bedwatch": __version__,
            "file": recording.path.name,
            "bed": recording.bed,
            "start": recording.start and recording.start.isoformat(),
            "duration_s": timeline.seconds,
            "warnings": list(recording.warnings),
            "seconds": {column: timeline.seconds_by_word(column) for column in _WORDS},
            "vitals": {
                column: vital and {key: round(value, 2) for key, value in vital._asdict().items()}
                for column, vital in self.vitals.items()
            },
            "in_bed": self._in_bed(),
            "pauses": self._pauses(),
            "oxygen": self._oxygen(),
            "sleep": self._sleep(),
            "disturbed": {
                "pct": self.disturbed_pct,
                "signs": self.signs_pct,
                "minutes": self.scoring.disturbed.letters(),
            },
            "sources": {
                column: vital and timeline.sources.get(column, recording.path.name)
                for column, vital in self.vitals.items()
            },
            "agreement": self._agreement(),
        }

    def _agreement(self) -> dict[str, Any] | None:
        figures = self.agreement
        return figures and {
            key: round(getattr(figures, key), 2) for key in ("scored", "coverage_pct", "mae", "within_pct")
        }

    def _sleep(self) -> dict[str, Any]:
        slept = self.scoring.sleep
        main = slept.main._asdict() if slept.main else dict.fromkeys(sleep.Stay._fields)
        return main | {"naps": [nap._asdict() for nap in slept.naps], "epochs": slept.letters()}

    def _in_bed(self) -> dict[str, Any] | None:
        if not self.bed_is_known:
            return None
        first_s, last_s = self.bed_span_s or (None, None)
        return {
            "seconds": self.in_bed_s,
            "first_s": first_s,
            "last_s": last_s,
            "got_up": night.times_out_of_bed(self.timeline),
            "movements": len(night.movements(self.timeline)),
        }

    def _pauses(self) -> dict[str, Any] | None:
        if not self.pauses_are_known:
            return None
        return {"count": len(self.pauses), "per_hour": self.pauses_hourly, "each": [p._asdict() for p in self.pauses]}

    def _oxygen(self) -> dict[str, Any] | None:
        if not (spo2 := self.vitals["spo2_pct"]):
            return None
        return {
            "calibrated": self.calibrated,
            "lowest_pct": float(np.nanmin(self.timeline["spo2_pct"])),
            "under_90_s": self.low_spo2_s,
            "index_3_pct": self.dips_hourly,
            "index_4_pct": hourly(self.deep_dips, spo2.seconds),
            "desaturations": [dip._asdict() for dip in self.dips],
        }
