"""Breaths as peaks, and the intervals between them. Both are counted in samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bedwatch.toolkit import checks
from bedwatch.toolkit.checks import Floats

Integers = NDArray[np.int64]


def find_peaks(
    data: ArrayLike,
    sample_rate: float = 1000,
    peak_window: float = 0.5,
    breath_window: float = 2.0,
    breath_offset: float = 0.05,
    peak_delay: float = 0.3,
) -> Integers:
    """The index of each breath's peak in a cleaned signal; none if there is no breath.

    A breath is where the energy above zero, averaged over `peak_window` seconds, exceeds its average over
    `breath_window` by `breath_offset` of its overall mean. It lasts `peak_window` or longer, and its peak comes at
    least `peak_delay` seconds after the last.
    """
    samples, sample_rate = checks.series("data", data, 3), checks.sample_rate("sample_rate", sample_rate)
    short = max(round(checks.positive("peak_window", peak_window) * sample_rate), 1)
    long = max(round(checks.number("breath_window", breath_window, peak_window, 600) * sample_rate), 1)
    delay = round(checks.number("peak_delay", peak_delay, low=0) * sample_rate)
    offset = checks.number("breath_offset", breath_offset, low=0)
    if len(samples) <= short + 1:
        raise ValueError(f"data is too short: {len(samples)} samples at {sample_rate:g} Hz do not fill peak_window")

    in_breath = _stands_out(samples, short, long, offset)
    edges = (in_breath[1:] != in_breath[:-1]).nonzero()[0][int(in_breath[0]) :].tolist()  # of whole breaths only
    peaks: list[int] = []
    for start, end in zip(edges[::2], edges[1::2], strict=False):
        if end - start >= short:
            peak = start + int(samples[start:end].argmax())
            if not peaks or peak - peaks[-1] >= delay:
                peaks.append(peak)
    return np.array([] if checks.is_flat(samples) else peaks, np.int64)


def _stands_out(samples: Floats, short: int, long: int, offset: float) -> NDArray[np.bool_]:
    """Both moving averages come from one running sum, of the energy with its first and last values held."""
    count, lead = len(samples), long // 2 + 1
    sums = np.empty(count + long)
    energy = sums[lead : lead + count]
    np.square(np.maximum(samples, 0, out=energy), out=energy)
    sums[:lead], sums[lead + count :] = energy[0], energy[-1]
    margin = offset * float(energy.sum()) / count
    sums.cumsum(out=sums)
    inset = long // 2 - short // 2
    near, wide = sums[inset + short :][:count] - sums[inset:][:count], sums[long:] - sums[:count]
    wide *= short / long
    near -= wide
    return near > margin * short


def compute_rr_intervals(peaks: ArrayLike) -> NDArray[Any]:
    """For each peak, the samples since the one before; the first repeats the second. Empty with under two peaks."""
    return _intervals(_positions("peaks", peaks))


def filter_rr_intervals(
    rr_ints: ArrayLike,
    sample_rate: float = 1000,
    min_rr: float = 0.5,
    max_rr: float = 20,
    min_delta: float | None = 0.5,
) -> Integers:
    """A mask, as physiokit returns: 0 for an interval to keep, 1 for one to reject.

    Rejected are those outside `min_rr` to `max_rr` seconds and, unless `min_delta` is None, those from which the one
    before differs by more than that fraction.
    """
    return _rejected(_positions("rr_ints", rr_ints), sample_rate, min_rr, max_rr, min_delta).astype(np.int64)


def filter_peaks(
    peaks: ArrayLike,
    sample_rate: float = 1000,
    min_rr: float = 0.5,
    max_rr: float = 20,
    min_delta: float | None = 0.5,
) -> NDArray[Any]:
    """The peaks whose intervals filter_rr_intervals keeps. A lone peak stays."""
    positions = _positions("peaks", peaks)
    rejected = _rejected(_intervals(positions), sample_rate, min_rr, max_rr, min_delta)
    return positions[~rejected] if len(rejected) else positions.copy()


def _positions(name: str, values: ArrayLike) -> NDArray[Any]:
    """Whole numbers stay whole, so that they can index the signal."""
    if type(values) is np.ndarray and values.dtype == np.int64 and values.ndim == 1:
        return values
    checked = checks.series(name, values, 0)
    return checked.astype(np.int64) if not len(checked) or np.asarray(values).dtype.kind in "iu" else checked


def _intervals(peaks: NDArray[Any]) -> NDArray[Any]:
    if len(peaks) < 2:
        return peaks[:0].copy()
    intervals = np.empty_like(peaks)
    np.subtract(peaks[1:], peaks[:-1], out=intervals[1:])
    intervals[0] = intervals[1]
    if intervals[at := intervals.argmin()] <= 0:
        raise ValueError(f"peaks must rise, and peaks[{max(at, 1)}] does not")
    return intervals


def _rejected(
    intervals: NDArray[Any], sample_rate: float, min_rr: float, max_rr: float, min_delta: float | None
) -> NDArray[np.bool_]:
    sample_rate, min_rr = checks.sample_rate("sample_rate", sample_rate), checks.number("min_rr", min_rr, low=0)
    longest = math.inf if max_rr == math.inf else checks.number("max_rr", max_rr, low=min_rr) * sample_rate
    rejected: NDArray[np.bool_] = (intervals < max(min_rr * sample_rate, 1e-9)) | (intervals > longest)
    if min_delta is None:
        return rejected
    min_delta = checks.number("min_delta", min_delta, low=0)
    for _ in range(2):  # again, since rejecting one makes neighbours of two others
        kept = (~rejected).nonzero()[0]
        lengths = intervals[kept]
        ratios = lengths[:-1] / lengths[1:]
        unlike = ((ratios < 1 - min_delta) | (ratios > 1 + min_delta)).nonzero()[0]
        if not len(unlike):
            break
        rejected[kept[unlike + 1]] = True
        rejected[kept[0]] = unlike[0] == 0  # the first has none before it, and shares the second's fate
    return rejected
