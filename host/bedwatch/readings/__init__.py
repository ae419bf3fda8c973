"""The Reading that users see: the core's integer fields as numbers and words, and as CSV or JSON."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from bedwatch_core import block
from bedwatch_core import reading as core


@dataclasses.dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """One second's results, from samples before `time_s` only. None is no reading. docs/formats.md has each field."""

    time_s: int
    state: str | None = None
    hr_bpm: float | None = None
    hr_confidence: float | None = None
    hr_shapa_bpm: float | None = None
    rr_bpm: float | None = None
    spo2_pct: float | None = None
    ratio: float | None = None
    pi_pct: float | None = None
    pulse_bpm: float | None = None
    probe: str | None = None
    radar: str | None = None
    spo2_note: str | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_pct: float | None = None
    rhythm: str | None = None
    hr_hapa_bpm: float | None = None
    hr_peak_bpm: float | None = None
    distance_m: float | None = None
    pulse_note: str | None = None


def _words(prefix: str) -> dict[int, str]:
    return {code: name.removeprefix(prefix).lower() for name, code in vars(core).items() if name.startswith(prefix)}


_SPO2_NOTES = {
    core.SPO2_UNCALIBRATED: "uncalibrated",
    core.SPO2_CLAMPED: "clamped",
    core.SPO2_UNCALIBRATED | core.SPO2_CLAMPED: "uncalibrated_clamped",
}
# column: (the core's field, the word for each code)
CODED = {
    "state": (core.STATE, _words("STATE_")),
    "probe": (core.PROBE, _words("PROBE_")),
    "radar": (core.RADAR, _words("RADAR_")),
    "rhythm": (core.RHYTHM, _words("RHYTHM_")),
    "spo2_note": (core.SPO2_NOTE, _SPO2_NOTES),
    "pulse_note": (core.PULSE_NOTE, _words("NOTE_")),
}
# column: (the core's field, its decimal places)
SCALED = {
    "hr_bpm": (core.HR, 1),
    "hr_confidence": (core.HR_CONFIDENCE, 2),
    "hr_shapa_bpm": (core.HR_SHAPA, 1),
    "hr_hapa_bpm": (core.HR_HAPA, 1),
    "hr_peak_bpm": (core.HR_PEAK, 1),
    "rr_bpm": (core.RR, 1),
    "spo2_pct": (core.SPO2, 1),
    "ratio": (core.RATIO, 3),
    "pi_pct": (core.PI, 2),
    "pulse_bpm": (core.PULSE, 1),
    "sdnn_ms": (core.SDNN, 1),
    "rmssd_ms": (core.RMSSD, 1),
    "pnn50_pct": (core.PNN50, 1),
    "distance_m": (core.DISTANCE, 2),
}

COLUMNS = tuple(field.name for field in dataclasses.fields(Reading))
CSV_HEADER = ",".join(COLUMNS)
FIELD_NAMES = {field: column for column, (field, _) in (CODED | SCALED).items()}


def from_fields(time_s: int, fields: Sequence[int]) -> Reading:
    """`fields` may be shorter or longer than this release's, if another release's firmware sent them."""
    given = {i: value for i, value in enumerate(fields) if value != core.ABSENT}
    values: dict[str, Any] = {name: words.get(given[i]) for name, (i, words) in CODED.items() if i in given}
    values |= {name: given[i] / 10**places for name, (i, places) in SCALED.items() if i in given}
    return Reading(time_s=time_s, **values)


def gap(time_s: int, channels: int) -> Reading:
    """The blank reading of a second that is missing, from a board with these channels."""
    return Reading(
        time_s=time_s,
        radar="gap" if channels & block.ANY_RADAR else "absent",
        probe="gap" if channels & block.ANY_OXIMETER else "absent",
    )


def csv_line(reading: Reading) -> str:
    return ",".join("" if (value := getattr(reading, column)) is None else str(value) for column in COLUMNS)


def json_line(reading: Reading, **extra: str) -> str:
    return json.dumps(extra | {column: getattr(reading, column) for column in COLUMNS})
