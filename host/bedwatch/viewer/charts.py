"""Any stretch of a night, reduced to what a chart of so many columns can show. No I/O."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.analysis.timeline import Mask, Timeline, spread
from bedwatch.presentation import words
from bedwatch.presentation.waves import WAVES
from bedwatch.readings import Reading
from bedwatch.readings.waves import HAS_HEART_BAND, HAS_RESP_BAND
from bedwatch.viewer.tracks import Tracks
from bedwatch_core import block

Counts = NDArray[np.float32]

MOST_COLUMNS = 800

_MOST_STEP_FOR_SAMPLES = 2  # seconds a column; beyond it, each second's extremes will do
_OUTLYING_SHARE = 0.005
_CYCLE_S = {"breathing": 10, "heart": 2, "pulse": 2}  # long enough for the slowest
_NOISE_SHARE = 0.1  # of a chart's height, where nobody's wave gives a scale


class Chart(NamedTuple):
    name: str  # a column of the readings, or one of WAVES
    title: str
    needs: int  # any of these channels
    why: Callable[[Reading], str]  # it has no value
    unit: str = ""
    places: int = 0
    least_span: float = 0  # of its scale, so that a steady value looks steady


def _vital(column: str, needs: int) -> Chart:
    vital = words.VITAL_OF[column]
    return Chart(column, vital.title, needs, vital.why_blank, vital.unit, vital.places, 2 * vital.least_span)


def _why_no_hrv(cause: Reading) -> str:
    return "pulse too irregular" if cause.rhythm == "irregular" else words.why_no_beats(cause)


def _why_not_scored(cause: Reading) -> str:
    return words.radar_reason(cause) if cause.state == "empty" or cause.radar is None else "not known"


CHARTS = (
    Chart("sleep", "Sleep, estimated", 0, _why_not_scored),
    Chart("signs", "Signs of disturbed breathing", 0, _why_not_scored),
    Chart("state", "Bed", 0, words.radar_reason),
    Chart("breathing", "Breathing wave, by radar", HAS_RESP_BAND, words.radar_reason),
    _vital("rr_bpm", HAS_RESP_BAND),
    _vital("spo2_pct", block.RED_IR),
    Chart("heart", "Heart wave, by radar", HAS_HEART_BAND, words.radar_reason),
    _vital("hr_bpm", HAS_HEART_BAND),
    Chart("pulse", "Pulse wave, at the finger", block.ANY_OXIMETER, words.probe_reason),
    _vital("pulse_bpm", block.ANY_OXIMETER),
    _vital("pi_pct", block.RED_IR),
    Chart("rmssd_ms", "HRV (RMSSD)", block.ANY_OXIMETER, _why_no_hrv, "ms", 0, 40),
    Chart("distance_m", "Distance", block.ECHO, words.radar_reason, "m", 2, 0.6),
)


def layout(tracks: Tracks, with_blank_waves: bool = True) -> list[dict[str, Any]]:
    """The charts that these tracks have."""
    timeline, charts = tracks.timeline(), []
    for chart in CHARTS:
        is_void = chart.name in ("rmssd_ms", "distance_m") and np.isnan(timeline[chart.name]).all()
        if chart.name in WAVES and not with_blank_waves:
            is_void = np.isnan(_extremes(tracks.rows, chart.name)[0]).all()
        if (source := timeline.sources.get(chart.name)) or (timeline.channels & chart.needs and not is_void):
            title = f"{chart.title}, from {source}" if source else chart.title
            kind = "wave" if chart.name in WAVES else "trend"
            least_span = _swing(tracks, timeline, chart.name) if kind == "wave" else chart.least_span
            shown = {"name": chart.name, "title": title, "unit": chart.unit, "places": chart.places}
            charts.append(shown | {"kind": kind, "least_span": least_span, "lanes": []})
    return charts


def window(tracks: Tracks, shown: Sequence[dict[str, Any]], from_s: float, to_s: float, columns: int) -> dict[str, Any]:
    """Column k covers `step_s` seconds from `start_s` + k `step_s`. `shown` is from lanes.layout() and layout().

    A chart's `why` has an index into `reasons` for each column: the commonest cause of a blank or a doubt in it, or 0.
    It is negative unless the whole column is blank.
    """
    columns = min(columns, MOST_COLUMNS)
    step = max(math.ceil((to_s - from_s) / columns), 1)
    # Whole steps from time 0, so that a pan does not shimmer; and one more each side, so that lines reach the edge.
    start = min(max(math.floor(from_s / step) - 1, 0), (len(tracks.rows) - 1) // step) * step
    stop = min(max((math.ceil(to_s / step) + 1) * step, start + 1), len(tracks.rows))
    timeline = tracks.timeline(start, stop)
    reasons, data = _Reasons(timeline), {}
    for each in shown:
        chart = next(chart for chart in CHARTS if chart.name == each["name"])
        if chart.name in timeline.sources:
            chart = chart._replace(why=lambda _: "the device gave no reading")
        if each["kind"] == "wave":
            low, high = _extremes(tracks.rows[start:stop], chart.name)
            blank = np.isnan(low) | _vacant(timeline, chart.name)
            if step > _MOST_STEP_FOR_SAMPLES:
                found = _outline(low, high, np.arange(0, stop - start, step), step)
            else:
                found = _samples(tracks, chart.name, start, stop, columns)
            found["range"] = _wave_range(low, high, _quiet(timeline, chart.name), blank, each["least_span"])
        elif each["kind"] == "lanes":
            *masks, known = (_within(runs, start, stop) for runs in each["runs"])
            bits, blank = sum(mask.view(np.uint8) << lane for lane, mask in enumerate(masks)), ~known
            found = {"lanes": np.bitwise_or.reduceat(bits, np.arange(0, stop - start, step)).tolist()}
        else:
            blank = np.isnan(values := timeline[chart.name])
            lowest, median, highest = map(_listed, spread(values, step))
            found = {"median": median} | ({"low": lowest, "high": highest} if step > 1 else {})
        data[chart.name] = found | {"why": reasons.by_column(chart, blank, step)}
    return {"start_s": start, "stop_s": stop, "step_s": step, "reasons": reasons.texts, "charts": data}


class _Reasons:
    def __init__(self, timeline: Timeline) -> None:
        self.texts = [""]
        self._examples, self._which = timeline.situations()  # so that each is put into English once

    def by_column(self, chart: Chart, blank: Mask, step: int) -> list[int]:
        reasons = self._codes(chart.why)
        codes = np.where(blank, reasons, self._codes(words.pulse_doubt) if chart.name == "pulse_bpm" else 0)
        firsts, noted, kinds = np.arange(0, len(blank), step), np.flatnonzero(codes), len(self.texts)
        counts = np.bincount(noted // step * kinds + codes[noted], minlength=len(firsts) * kinds)
        commonest = counts.reshape(-1, kinds).argmax(axis=1)
        return list(np.where(np.logical_and.reduceat(blank, firsts), commonest, -commonest).tolist())

    def _codes(self, why: Callable[[Reading], str]) -> NDArray[np.uint8]:
        texts = [why(example).replace(words.NO_LINK, "nothing was recorded") for example in self._examples]
        self.texts += dict.fromkeys(text for text in texts if text not in self.texts)
        return np.array([self.texts.index(text) for text in texts], np.uint8)[self._which]


def _listed(values: NDArray[Any], kind: type = float) -> list[float | None]:
    missing = np.isnan(values)
    listed = np.where(missing, 0, values).astype(kind).astype(object)
    listed[missing] = None
    return list(listed.tolist())


def _within(runs: Sequence[tuple[int, int]], start: int, stop: int) -> Mask:
    """Whether each second from `start` to `stop` is in one of the runs."""
    edges = np.clip(np.array(runs, int).ravel(), start, stop)
    return np.repeat(np.arange(len(edges) + 1) % 2 == 1, np.diff(edges, prepend=start, append=stop))


def _vacant(timeline: Timeline, wave: str) -> Mask:
    return timeline.where("probe", "no_finger") if wave == "pulse" else timeline.where("state", "empty")


def _calm(timeline: Timeline, wave: str) -> Mask:
    return timeline.where("probe", "ok") if wave == "pulse" else timeline.where("state", "still")


def _quiet(timeline: Timeline, wave: str) -> Mask:
    return _calm(timeline, wave) | (timeline.where("state", "pause") & (wave != "pulse"))


def _extremes(rows: NDArray[Any], wave: str) -> tuple[Counts, Counts]:
    """Of each second."""
    return rows["low"][:, WAVES.index(wave)].copy(), rows["high"][:, WAVES.index(wave)].copy()


def _swing(tracks: Tracks, timeline: Timeline, wave: str) -> float:
    """A usual breath or beat, from trough to peak. No scale is finer, so a pause stays flat however it is zoomed."""
    for seconds, share in ((_calm(timeline, wave), 1), (_vacant(timeline, wave), _NOISE_SHARE)):
        low, high = (np.where(seconds, each, np.nan) for each in _extremes(tracks.rows, wave))
        cycles = np.arange(0, len(low), _CYCLE_S[wave])
        swings = np.maximum.reduceat(high, cycles) - np.minimum.reduceat(low, cycles)
        if np.isfinite(swings).any():
            return float(np.nanmedian(swings)) / share
    return 0


def _outline(low: Counts, high: Counts, firsts: NDArray[np.intp], width_s: float) -> dict[str, Any]:
    """Each column's lowest and highest, so that no peak is lost and no slower wave is made up."""
    low, high = np.fmin.reduceat(low, firsts), np.fmax.reduceat(high, firsts)
    return {"width_s": width_s, "low": _listed(low, int), "high": _listed(high, int)}


def _samples(tracks: Tracks, wave: str, start: int, stop: int, columns: int) -> dict[str, Any]:
    """Every one, if there is room."""
    times_s, samples = tracks.samples(WAVES.index(wave), start, stop)
    if len(samples) <= 2 * columns:
        return {"after_ms": _listed(np.rint(1000 * (times_s - start)), int), "samples": _listed(samples, int)}
    width_s = (stop - start) / columns
    firsts = np.minimum(times_s.searchsorted(start + width_s * np.arange(columns)), len(samples) - 1)
    return _outline(samples, samples, firsts, width_s)


def _wave_range(low: Counts, high: Counts, quiet: Mask, blank: Mask, swing: float) -> list[float]:
    """Set by the quiet seconds, if there are any: a movement is so large that it would flatten the rest."""
    chosen = next((each for each in (quiet & ~blank, ~blank, np.isfinite(low)) if each.any()), None)
    if chosen is None:
        return [0, 1]
    outliers = int(_OUTLYING_SHARE * chosen.sum())
    bottom, top = (
        sign * float(np.partition(sign * each[chosen], outliers)[outliers]) for sign, each in ((1, low), (-1, high))
    )
    reach = 0.6 * max(top - bottom, swing, 1)
    return [round((bottom + top) / 2 - reach, 1), round((bottom + top) / 2 + reach, 1)]
