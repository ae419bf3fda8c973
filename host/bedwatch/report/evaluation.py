"""What `bedwatch evaluate` shows: tables for the terminal, and plots."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure

from bedwatch.analysis.agreement import METHODS, TOLERANCES, agreement
from bedwatch.analysis.evaluation import Scored
from bedwatch.analysis.timeline import Timeline
from bedwatch.analysis.truth import Reference
from bedwatch.report import plots
from bedwatch.report.plots import Line

_TITLES = {
    "hr_bpm": "Heart rate by radar, bpm",
    "rr_bpm": "Breathing by radar, a minute",
    "pulse_bpm": "Pulse by oximeter, bpm",
    "spo2_pct": "SpO2, %",
}
# heading: (figure, format)
_ERRORS = {
    "seconds": ("scored", "d"),
    "coverage %": ("coverage_pct", ".1f"),
    "MAE": ("mae", ".2f"),
    "% within {}": ("within_pct", ".1f"),
    "bias": ("bias", "+.2f"),
    "95 % from": ("lower_limit", "+.2f"),
    "to": ("upper_limit", "+.2f"),
}


def _cell(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


Columns = dict[str, Callable[[dict[str, Any]], str]]

_CALLS: Columns = {
    "minutes scored": lambda part: f"{part['scored_s'] / 60:.0f}",
    "true": lambda part: f"{part['true_s'] / 60:.0f}",
    "called": lambda part: f"{part['called_s'] / 60:.0f}",
    "% agreed": lambda part: f"{part['agreed_pct']:.1f}",
    "kappa": lambda part: _cell(part["kappa"], ".2f"),
}
_EVENTS: Columns = {
    "true": lambda part: str(part["true"]),
    "found": lambda part: str(part["found"]),
    "false": lambda part: str(part["false"]),
}
_NIGHT = {
    "sleep": ("Time asleep", _CALLS),
    "disturbed": ("Disturbed breathing", _CALLS),
    "pauses": ("Pauses", _EVENTS),
    "desaturations": ("Desaturations", _EVENTS),
}


def _table(title: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
    return "\n".join([title, *lines])


def tables(results: Sequence[dict[str, Any]]) -> Iterator[str]:
    """`results` are Scored.figures(), with the whole last."""
    names = ["".join(c if c.isprintable() else "?" for c in result["file"]) for result in results]
    named, whole = list(zip(names, results, strict=True)), results[-1]
    for column in (column for column in _TITLES if column in whole["readings"]):
        rows = [
            [name, *(_cell(result["readings"][column][figure], style) for figure, style in _ERRORS.values())]
            for name, result in named
            if column in result["readings"]
        ]
        header = ["", *(heading.format(TOLERANCES[column]) for heading in _ERRORS)]
        yield _table(f"{_TITLES[column]}, against {whole['reference']!s}", [header, *rows])
    if whole["methods"]:
        rows = [["", "frames", *METHODS]]
        for name, result in named:
            if methods := result["methods"].values():
                cells = [f"{_cell(m['rmsne'], '.3f')} {_cell(m['detected_pct'], '.0f'):>3} %" for m in methods]
                rows.append([name, str(result["methods"]["shapa"]["frames"]), *cells])
        yield _table("Heart rate as in the SHAPA paper's Table I: RMSnE, and the share of frames detected", rows)
    for part, (title, columns) in _NIGHT.items():
        rows = [[name, *(cell(result[part]) for cell in columns.values())] for name, result in named if result[part]]
        if rows:
            yield _table(title, [["", *columns], *rows])
    if whole["empty_s"]:
        yield f"Empty bed: a rate was given in {whole['rates_from_empty_bed_s']} of {whole['empty_s']} s"


def spectrogram(timeline: Timeline, reference: Reference) -> Figure | None:
    if not (picture := timeline.spectrogram()):
        return None
    lines = [
        Line(reference.expected["hr_bpm"], "#7fd0ff", "reference", width=4.5),
        Line(timeline["hr_shapa_bpm"], plots.AMBER, "SHAPA"),
        Line(timeline["hr_bpm"], plots.HEART, "bedwatch"),
    ]
    return plots.spectrogram(plots.TimeAxis(timeline.seconds), picture, lines)


def bland_altman(scored: Scored) -> Iterator[tuple[str, Figure]]:
    for column, unit, colour in (("hr_bpm", "bpm", plots.HEART), ("rr_bpm", "breaths a minute", plots.BREATH)):
        if (pairs := scored.readings.get(column)) and len(pairs.given().measured):
            yield column, plots.bland_altman(pairs, agreement(pairs, TOLERANCES[column]), unit, colour)
