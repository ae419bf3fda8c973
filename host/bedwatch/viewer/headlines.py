"""The few figures by which a night stands in the list."""

from bedwatch.presentation.amounts import duration
from bedwatch.presentation.figures import Figures
from bedwatch.presentation.morning import FIGURES, Digest


def cells(figures: Figures, night: Digest) -> dict[str, list[str]]:
    """By heading: the text, which is rounded as the report rounds it, and any small print. Empty if it is not known."""
    shown = {"In bed": ["nobody"] if figures.main.bed_is_known else []}
    if figures.main.bed_span_s:
        shown["In bed"] = [duration(figures.main.in_bed_s), figures.between(*figures.main.bed_span_s)]
    for name, figure in FIGURES.items():
        caution = ["uncalibrated"] * (name == "spo2_pct" and not figures.calibrated)
        shown[figure.title] = [] if night[name] is None else [figure.with_unit(night[name]), *caution]
    return shown
