"""The few figures by which a night stands in the list."""

from bedwatch.analysis.summary import Summary
from bedwatch.presentation.figures import Figures, duration, minutes, share
from bedwatch.presentation.words import VITAL_OF

_COLUMNS = ("hr_bpm", "rr_bpm", "spo2_pct")


def numbers(summary: Summary) -> dict[str, float | None]:
    """For the trends. What is not known is None."""
    found: dict[str, float | None] = {}
    for column in _COLUMNS:
        vital = summary.main.vitals[column]
        found |= {column: vital and round(vital.median, 1), f"{column}_coverage": vital and round(vital.coverage_pct)}
    return found | {
        "in_bed_h": round(summary.main.in_bed_s / 3600, 2) if summary.main.bed_is_known else None,
        "pauses_hourly": summary.main.pauses_hourly,
        "desaturations_hourly": summary.main.dips_hourly,
    }


def _counted(count: int, hourly: float | None) -> list[str]:
    return [str(count)] if hourly is None else [str(count), f"{hourly} an hour"]


def cells(summary: Figures) -> dict[str, list[str]]:
    """By heading: the text, which is rounded as the report rounds it, and any small print. Empty if it is not known."""
    vitals = [summary.main.vitals[column] for column in _COLUMNS]
    shown = {"In bed": ["nobody"] if summary.main.bed_is_known else []}
    if summary.main.bed_span_s:
        shown["In bed"] = [duration(summary.main.in_bed_s), summary.between(*summary.main.bed_span_s)]
    slept = summary.scoring.sleep.main
    shown["Asleep"] = [minutes(slept.asleep_s), "estimated"] if slept and slept.asleep_s is not None else []
    for column, found in zip(_COLUMNS, vitals, strict=True):
        vital, caution = VITAL_OF[column], ["uncalibrated"] * (column == "spo2_pct" and not summary.calibrated)
        shown[vital.title] = [f"{vital.shown(found.median)} {vital.unit}", *caution] if found else []
    disturbed_pct = summary.main.disturbed_pct
    return shown | {
        "Disturbed": [] if disturbed_pct is None else [share(disturbed_pct)],
        "Pauses": _counted(len(summary.main.pauses), summary.main.pauses_hourly)
        if summary.main.pauses_are_known
        else [],
        "Desaturations": _counted(len(summary.main.dips), summary.main.dips_hourly)
        if summary.main.vitals["spo2_pct"]
        else [],
        "Coverage": [" / ".join(share(each.coverage_pct) if each else "none" for each in vitals)] * any(vitals),
    }
