"""The charts of `report` and `evaluate`. Each is a matplotlib Figure, made without pyplot and its global state."""

import io
import itertools
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bedwatch.analysis.agreement import Agreement, Pairs
from bedwatch.analysis.timeline import Floats, Spectrogram, runs, spread
from bedwatch.presentation import words
from bedwatch.presentation.lanes import Lanes
from bedwatch.recordings.wall_clock import WallClock

HEART, BREATH, OXYGEN, PULSE, AMBER, GREY = "#c2185b", "#00796b", "#1565c0", "#7b5ea7", "#e69f00", "#5f6b76"
LANE_COLOURS = {
    **{"empty": "#b8c0c8", "unclear": GREY, "still": "#5b9bd5", "moving": AMBER, "pause": "#c62828"},
    **{"awake": AMBER, "asleep": "#5b9bd5", "chest": BREATH, "heart": HEART, "oxygen": OXYGEN},
}

_WIDTH_IN, _LEFT_IN, _RIGHT_IN, _BELOW_IN, _ABOVE_IN = 9.6, 0.75, 0.25, 0.3, 0.1
_COLUMNS = 720  # points along a time axis: about one to a pixel
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400, 7 * 86400, 28 * 86400)
_MOST_TICKS = 10
_MOST_DOTS = 20_000


class Line(NamedTuple):
    values: Floats  # one a second
    colour: str
    label: str = ""
    width: float = 1.1


class TimeAxis(NamedTuple):
    seconds: int
    wall: WallClock | None = None
    shaded: Sequence[tuple[int, int]] = ()

    def chart(self, height_in: float, unit: str = "") -> tuple[Figure, Axes]:
        """All have the same margins, so that charts line up one under another."""
        figure = Figure((_WIDTH_IN, height_in))
        width, height = _WIDTH_IN - _LEFT_IN - _RIGHT_IN, height_in - _BELOW_IN - _ABOVE_IN
        axes = figure.add_axes((_LEFT_IN / _WIDTH_IN, _BELOW_IN / height_in, width / _WIDTH_IN, height / height_in))
        step_s = next((step for step in _TICK_STEPS_S if self.seconds <= _MOST_TICKS * step), _TICK_STEPS_S[-1])
        start = self.wall.start if self.wall else datetime.min
        day_s = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        ticks = np.arange(-day_s % min(step_s, 86400), self.seconds + 1e-3, step_s)
        axes.set_xticks(ticks, [words.clock(tick, self.wall, self.seconds, with_seconds=step_s < 60) for tick in ticks])
        axes.set(xlim=(0, self.seconds), ylabel=unit)
        bars = _bars(self.shaded, self.seconds / _COLUMNS)
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), facecolor=AMBER, alpha=0.16)
        _plain(axes)
        return figure, axes


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(colors=GREY, labelsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=GREY, fontsize=9)
    axes.grid(color="#e6e9ec", linewidth=0.6)
    axes.set_axisbelow(True)


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", ncols=4, fontsize=8.5, framealpha=0.85, edgecolor="none", borderaxespad=0.2)


def _columns(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Time, lowest, median and highest of each column of the chart. A column with no reading stays a gap."""
    width_s = math.ceil(len(values) / _COLUMNS)
    low, median, high = spread(values, width_s)
    return (width_s * np.arange(len(low)) + (width_s + 1) / 2).astype(float), low, median, high


def _draw(axes: Axes, line: Line, band: bool = True) -> None:
    time_s, low, median, high = _columns(line.values)
    if band:
        axes.fill_between(time_s, low, high, color=line.colour, alpha=0.22, linewidth=0)
    alone = [start for start, end in runs(np.isfinite(median)) if end - start == 1]  # a line would not show these
    style = {"marker": ".", "markersize": 3, "markevery": alone} if alone else {}
    axes.plot(time_s, median, color=line.colour, linewidth=line.width, label=line.label, **style)  # type: ignore[arg-type]


def trend(
    axis: TimeAxis, unit: str, lines: Sequence[Line], spanning: tuple[float, float], marks_s: Sequence[int] = ()
) -> Figure:
    """The scale takes in `spanning` at least, so that a steady value looks steady."""
    figure, axes = axis.chart(1.9, unit)
    for line in lines:
        _draw(axes, line)
    values = np.concatenate([spanning, *(line.values for line in lines)])
    low, high = np.nanmin(values), np.nanmax(values)
    margin = (high - low) / 20
    axes.set_ylim(low - margin * (4 if marks_s else 1), high + margin * (5 if lines[0].label else 1))
    if marks_s:
        column_s = axis.seconds / _COLUMNS
        at_s = np.unique(np.round(np.array(marks_s) / column_s)) * column_s
        axes.plot(at_s, np.full(len(at_s), low - 2 * margin), "|", color=LANE_COLOURS["pause"], markersize=7)
    _legend(axes)
    return figure


def lanes(axis: TimeAxis, shown: Lanes) -> Figure:
    """Even one second shows. Time that is not known is hatched."""
    figure, axes = axis._replace(shaded=()).chart(0.45 + 0.23 * len(shown.runs))
    column_s, rows = axis.seconds / _COLUMNS, len(shown.runs)
    for row, (name, each) in enumerate(shown.runs.items()):
        axes.broken_barh(_bars(each, column_s), (row - 0.36, 0.72), facecolor=LANE_COLOURS[name])
    edges_s = [0, *itertools.chain(*shown.known), axis.seconds]
    unknown = _bars([(a, b) for a, b in zip(edges_s[::2], edges_s[1::2], strict=True) if b - a > column_s], column_s)
    axes.broken_barh(unknown, (-0.6, rows + 0.2), facecolor="none", edgecolor="#c5ccd3", hatch="///", linewidth=0)
    axes.set_yticks(range(rows), list(shown.runs))
    axes.set_ylim(rows - 0.4, -0.6)
    return figure


def _bars(each: Sequence[tuple[int, int]], column_s: float) -> list[tuple[float, float]]:
    """Start and width. Runs within a column of each other are one."""
    joined: list[list[int]] = []
    for start_s, end_s in each:
        if joined and start_s - joined[-1][1] <= column_s:
            joined[-1][1] = end_s
        else:
            joined.append([start_s, end_s])
    return [(start_s, max(end_s - start_s, column_s)) for start_s, end_s in joined]


def spectrogram(axis: TimeAxis, picture: Spectrogram, lines: Sequence[Line]) -> Figure:
    figure, axes = axis.chart(3.0, "cycles a minute")
    axes.grid(False)
    extent = (picture.start_s, picture.end_s, 0, picture.top_bpm)
    # Grey, so that the lines stand out; rounded, which makes the picture a third of the size.
    axes.imshow(
        picture.db.round(),
        "Greys",
        vmin=-2,
        vmax=26,
        origin="lower",
        extent=extent,
        aspect="auto",
        interpolation="none",
    )
    for line in lines:
        _draw(axes, line, band=False)
    axes.set(xlim=(0, axis.seconds), ylim=(20, picture.top_bpm))
    _legend(axes)
    return figure


def bland_altman(pairs: Pairs, figures: Agreement, what: str, colour: str = HEART) -> Figure:
    """`figures` must have a reading in it."""
    figure = Figure((_WIDTH_IN, 3.0), layout="constrained")
    axes = figure.add_subplot(xlabel=f"mean of the two, {what}", ylabel="radar minus reference")
    _plain(axes)
    measured, expected = pairs.given()
    errors = measured - expected
    shown = np.arange(len(errors)) % math.ceil(len(errors) / _MOST_DOTS) == 0
    shown[np.argsort(abs(errors))[-_MOST_DOTS // 10 :]] = True  # thinning must not hide the worst
    alpha = float(np.clip(12 / math.sqrt(shown.sum()), 0.2, 0.8))
    mean = (measured + expected)[shown] / 2
    axes.scatter(mean, errors[shown], s=9, color=colour, alpha=alpha, linewidths=0, rasterized=True)
    assert figures.bias is not None
    axes.axhline(figures.bias, color=GREY, linewidth=1, label=f"bias {figures.bias:+.2f}")
    limits = f"95 % limits {figures.lower_limit:+.2f} to {figures.upper_limit:+.2f}"
    for limit, label in ((figures.lower_limit, limits), (figures.upper_limit, "")):
        axes.axhline(limit or 0, color=GREY, linewidth=1, linestyle="--", label=label)
    reach = 1.3 * max(4, abs(errors).max())
    axes.set_ylim(-reach, reach)
    _legend(axes)
    return figure


def svg(figure: Figure) -> str:
    """An element to put in a page. Its text stays text, and it names no outside address."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bedwatch"}):
        figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    element = text.getvalue()[text.getvalue().index("<svg") :]
    return re.sub(r' xmlns(?::xlink)?="[^"]*"|(?<=<g) id="[^"]*"|<style.*?</style>', "", element)
