"""Waveforms and trends as lines of characters. NaN is a gap, and is left blank."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_BRAILLE = 0x2800
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # a Braille cell's bits, by row and column
_ASCII_HEIGHTS = "'-."  # within one line, from the top
_BARS, _ASCII_BARS = "▁▂▃▄▅▆▇█", "_.-~^"


def waveform(samples: Floats, low: float, high: float, width: int, height: int, ascii_only: bool) -> list[str]:
    """`samples` from left to right, with `low` at the bottom and `high` at the top."""
    across, down = (1, len(_ASCII_HEIGHTS)) if ascii_only else (2, 4)
    columns, rows = width * across, height * down
    levels = np.rint((high - _resampled(samples, columns)) / max(high - low, 1e-9) * (rows - 1)).clip(0, rows - 1)
    if ascii_only:
        line_of, place = np.divmod(np.nan_to_num(levels, nan=-1).astype(int), down)
        return ["".join(np.where(line_of == n, np.array(list(_ASCII_HEIGHTS))[place], " ")) for n in range(height)]
    # Each column reaches to just short of the one before, so that a steep edge is unbroken.
    before = np.append(levels[0], levels[:-1])
    reach = np.where(np.isnan(before), levels, before + np.sign(levels - before))
    row = np.arange(rows)[:, None]
    lit = (row >= np.minimum(levels, reach)) & (row <= np.maximum(levels, reach))
    cells = (lit.reshape(height, down, width, across) * _DOTS[:, None, :]).sum(axis=(1, 3))
    codes = np.where(cells, _BRAILLE + cells, ord(" ")).astype("<u4")
    return [line.tobytes().decode("utf-32-le") for line in codes]


def trend(values: Floats, width: int, least_span: float, ascii_only: bool) -> str:
    """One character for each of `width` equal stretches: the mean of those values that it has."""
    stretches = values.reshape(width, -1)
    counts = np.isfinite(stretches).sum(axis=1)
    if not counts.any():
        return " " * width
    means = np.nansum(stretches, axis=1) / np.maximum(counts, 1)
    low, high = means[counts > 0].min(), means[counts > 0].max()
    bars = _ASCII_BARS if ascii_only else _BARS
    heights = ((means - (low + high) / 2) / max(high - low, least_span) + 0.5) * (len(bars) - 1)
    return "".join(bars[round(h)] if n else " " for h, n in zip(heights.tolist(), counts.tolist(), strict=True))


def _resampled(samples: Floats, count: int) -> Floats:
    if len(samples) < 2 * count:
        return np.interp(np.linspace(0, len(samples) - 1, count), np.arange(len(samples)), samples)
    edges = np.arange(count + 1) * len(samples) // count
    return np.asarray(np.add.reduceat(samples, edges[:-1]) / np.diff(edges))
