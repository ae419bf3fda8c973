"""The few figures by which a night stands in the list."""

from bedwatch.analysis.summary import Summary, hourly
from bedwatch.views.figures import Figures, duration, share
from bedwatch.views.words import VITAL_OF

_COLUMNS = ("hr_bpm", "rr_bpm", "spo2_pct")


def numbers(summary: Summary) -> dict[str, float | None]:
    """For the trends. What is not known is None."""
    found: dict[str, float | None] = {}
    for column in _COLUMNS:
        vital = summary.vitals[column]
        found |= {column: vital and round(vital.median, 1), f"{column}_coverage": vital and round(vital.coverage_pct)}
    spo2 = summary.vitals["spo2_pct"]
    return found | {
        "in_bed_h": round(summary.in_bed_s / 3600, 2) if summary.bed_is_known else None,
        "pauses_hourly": hourly(len(summary.pauses), summary.in_bed_s) if summary.pauses_are_known else None,
        "desaturations_hourly": spo2 and hourly(len(summary.dips), spo2.seconds),
    }


def cells(summary: Figures) -> dict[str, list[str]]:
    """By heading: the text, which is rounded as the report rounds it, and any small print. Empty if it is not known."""
    known, vitals = numbers(summary), [summary.vitals[column] for column in _COLUMNS]

    def counted(count: int, rate: str) -> list[str]:
        return [str(count)] + [f"{known[rate]} an hour"] * (known[rate] is not None)

    shown = {"In bed": ["nobody"] if summary.bed_is_known else []}
    if summary.bed_span_s:
        shown["In bed"] = [duration(summary.in_bed_s), " to ".join(map(summary.clock, summary.bed_span_s))]
    for column, found in zip(_COLUMNS, vitals, strict=True):
        vital, caution = VITAL_OF[column], ["uncalibrated"] * (column == "spo2_pct" and not summary.calibrated)
        shown[vital.title] = [f"{vital.shown(found.median)} {vital.unit}", *caution] if found else []
    return shown | {
        "Pauses": counted(len(summary.pauses), "pauses_hourly") if summary.pauses_are_known else [],
        "Desaturations": counted(len(summary.dips), "desaturations_hourly") if summary.vitals["spo2_pct"] else [],
        "Coverage": [" / ".join(share(each.coverage_pct) if each else "none" for each in vitals)] * any(vitals),
    }
