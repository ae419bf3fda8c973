"""Any stretch of a night, reduced to what a chart of so many columns can show. No I/O."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch import readings
from bedwatch.analysis.timeline import HAS_HEART_BAND, HAS_RESP_BAND, Mask, Timeline, spread
from bedwatch.readings import Reading
from bedwatch.viewer.tracks import WAVES, Tracks
from bedwatch.views import words
from bedwatch.views.figures import VITALS
from bedwatch_core import block, reading

MOST_COLUMNS = 800
STATES = ("pause", "moving", "still", "unclear", "empty")  # the lanes of their chart, from the top

_CAUSES = [reading.STATE, reading.RADAR, reading.PROBE, reading.PULSE_NOTE, reading.RHYTHM, reading.PULSE]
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
    vital = VITALS[column]
    return Chart(column, vital.title, needs, vital.why_blank, vital.unit, vital.places, 2 * vital.least_span)


def _why_no_hrv(cause: Reading) -> str:
    return "pulse too irregular" if cause.rhythm == "irregular" else words.why_no_beats(cause)


CHARTS = (
    Chart("state", "Bed", block.ANY_RADAR, words.radar_reason),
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


def layout(tracks: Tracks) -> list[dict[str, Any]]:
    """The charts that these tracks have."""
    timeline, charts = tracks.timeline(), []
    for chart in CHARTS:
        is_void = chart.name in ("rmssd_ms", "distance_m") and np.isnan(timeline[chart.name]).all()
        if timeline.channels & chart.needs and not is_void:
            kind = "wave" if chart.name in WAVES else "lanes" if chart.name == "state" else "trend"
            least_span = _swing(tracks, timeline, chart.name) if kind == "wave" else chart.least_span
            shown = {"name": chart.name, "title": chart.title, "unit": chart.unit, "places": chart.places}
            charts.append(shown | {"kind": kind, "least_span": least_span, "lanes": STATES * (kind == "lanes")})
    return charts


def window(tracks: Tracks, shown: Sequence[dict[str, Any]], from_s: float, to_s: float, columns: int) -> dict[str, Any]:
    """Column k covers `step_s` seconds from `start_s` + k `step_s`. `shown` is from layout().

    A chart's `why` has an index into `reasons` for each column: the commonest cause of a blank or a doubt in it, or 0.
    It is negative unless the whole column is blank.
    """
    step = max(math.ceil((to_s - from_s) / min(columns, MOST_COLUMNS)), 1)
    # Whole steps from time 0, so that a pan does not shimmer; and one more each side, so that lines reach the edge.
    start = min(max(math.floor(from_s / step) - 1, 0), (len(tracks.rows) - 1) // step) * step
    stop = min(max((math.ceil(to_s / step) + 1) * step, start + 1), len(tracks.rows))
    timeline = tracks.timeline(start, stop)
    causes, reasons, data = _Causes(tracks.rows["fields"][start:stop]), [""], {}
    for each in shown:
        chart = next(chart for chart in CHARTS if chart.name == each["name"])
        if each["kind"] == "wave":
            blank = np.isnan(tracks.rows["low"][start:stop, WAVES.index(chart.name)]) | _vacant(timeline, chart.name)
            found = _wave(tracks, chart.name, start, stop, step, min(columns, MOST_COLUMNS))
            found["range"] = _wave_range(tracks.rows[start:stop], timeline, chart.name, blank, each["least_span"])
        elif each["kind"] == "lanes":
            bits = sum(timeline.where("state", state) << lane for lane, state in enumerate(STATES))
            blank = np.equal(bits, 0)
            found = {"lanes": np.bitwise_or.reduceat(bits, np.arange(0, stop - start, step)).tolist()}
        else:
            blank = np.isnan(values := timeline[chart.name])
            low, median, high = (_listed(part, 2) for part in spread(values, step))
            found = {"median": median} | ({"low": low, "high": high} if step > 1 else {})
        why = np.where(blank, causes.codes(chart.why, reasons), 0)
        if chart.name == "pulse_bpm":
            why = np.where(blank, why, causes.codes(_doubt, reasons))
        is_whole = np.logical_and.reduceat(blank, np.arange(0, stop - start, step))
        data[chart.name] = found | {"why": (_commonest(why, step, len(reasons)) * (2 * is_whole - 1)).tolist()}
    return {"start_s": start, "stop_s": stop, "step_s": step, "reasons": reasons, "charts": data}


class _Causes:
    """The few different combinations of words among some seconds, so that each is put into English once."""

    def __init__(self, fields: NDArray[np.uint16]) -> None:
        causes = np.array(fields[:, _CAUSES])
        causes[:, -1] = causes[:, -1] == reading.ABSENT  # only whether there is a pulse
        keys = (causes & 0xFF) @ 256 ** np.arange(len(_CAUSES))
        _, examples, self._which = np.unique(keys, return_index=True, return_inverse=True)
        self._examples = [readings.from_fields(0, fields[second].tolist()) for second in examples]

    def codes(self, why: Callable[[Reading], str], reasons: list[str]) -> NDArray[np.int64]:
        """For each second, an index into `reasons`, which grows as needed."""
        texts = [why(example).replace(words.NO_LINK, "nothing was recorded") for example in self._examples]
        reasons += dict.fromkeys(text for text in texts if text not in reasons)
        return np.array([reasons.index(text) for text in texts])[self._which]


def _doubt(cause: Reading) -> str:
    return f"unsure: {words.pulse_note(cause)}" if cause.pulse_note else ""


def _commonest(codes: NDArray[np.int64], step: int, kinds: int) -> NDArray[np.int64]:
    columns = -(-len(codes) // step)
    counts = np.bincount(np.arange(len(codes)) // step * kinds + codes, codes > 0, columns * kinds)
    return np.asarray(counts.reshape(columns, kinds).argmax(axis=1))


def _listed(values: NDArray[Any], places: int) -> list[float | None]:
    numbers = np.round(values.astype(np.float64), places).tolist()
    return [None if math.isnan(each) else int(each) if each.is_integer() else each for each in numbers]


def _vacant(timeline: Timeline, wave: str) -> Mask:
    return timeline.where("probe", "no_finger") if wave == "pulse" else timeline.where("state", "empty")


def _calm(timeline: Timeline, wave: str) -> Mask:
    return timeline.where("probe", "ok") if wave == "pulse" else timeline.where("state", "still")


def _extremes(rows: NDArray[Any], wave: str) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    return rows["low"][:, WAVES.index(wave)], rows["high"][:, WAVES.index(wave)]


def _swing(tracks: Tracks, timeline: Timeline, wave: str) -> float:
    """A usual breath or beat, from trough to peak. No scale is finer, so a pause stays flat however it is zoomed."""
    for seconds, share in ((_calm(timeline, wave), 1), (_vacant(timeline, wave), _NOISE_SHARE)):
        low, high = (np.where(seconds, each, np.nan) for each in _extremes(tracks.rows, wave))
        cycles = np.arange(0, len(low), _CYCLE_S[wave])
        swings = np.maximum.reduceat(high, cycles) - np.minimum.reduceat(low, cycles)
        if np.isfinite(swings).any():
            return float(np.nanmedian(swings)) / share
    return 0


def _wave(tracks: Tracks, wave: str, start: int, stop: int, step: int, columns: int) -> dict[str, Any]:
    """Every sample, if there is room. Otherwise each column's lowest and highest, so that no peak is lost."""
    if step > 2:
        low, high = _extremes(tracks.rows[start:stop], wave)
        firsts, width_s = np.arange(0, stop - start, step), float(step)
    else:
        times_s, low = tracks.samples(WAVES.index(wave), start, stop)
        if len(low) <= 2 * columns:
            return {"after_ms": _listed(1000 * (times_s - start), 0), "samples": _listed(low, 0)}
        high, width_s = low, (stop - start) / columns
        firsts = np.minimum(times_s.searchsorted(start + width_s * np.arange(columns)), len(low) - 1)
    low, high = np.fmin.reduceat(low, firsts), np.fmax.reduceat(high, firsts)
    return {"width_s": width_s, "low": _listed(low, 0), "high": _listed(high, 0)}


def _wave_range(rows: NDArray[Any], timeline: Timeline, wave: str, blank: Mask, swing: float) -> list[float]:
    """Set by the quiet seconds, if there are any: a movement is so large that it would flatten the rest."""
    low, high = _extremes(rows, wave)
    quiet = _calm(timeline, wave) | (timeline.where("state", "pause") & (wave != "pulse"))
    chosen = next((each for each in (quiet & ~blank, ~blank, np.isfinite(low)) if each.any()), None)
    if chosen is None:
        return [0, 1]
    bottom, top = float(np.percentile(low[chosen], 0.5)), float(np.percentile(high[chosen], 99.5))
    reach = 0.6 * max(top - bottom, swing, 1)
    return [round((bottom + top) / 2 - reach, 1), round((bottom + top) / 2 + reach, 1)]
