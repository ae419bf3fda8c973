"""SHAPA in floats, to read beside the paper: Nguyen, Javaid and Weitnauer, EMBC 2014, sections III and IV."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from math import floor
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from scipy.signal.windows import hamming

BLOCK, HOP = 256, 64  # samples at 16 Hz
BPM_A_BIN = 60 / 64
SPACINGS = range(48, 193)  # 0.75 to 3 Hz, in interpolated bins
SPREAD, ETA, MERGE = 12, 3, 5


class Peak(NamedTuple):
    bin: int
    power: float


class Frame(NamedTuple):
    time_s: int
    spectrum: NDArray[np.float64]
    peak_bpm: float
    hapa_bpm: float | None
    shapa_bpm: float | None


def block_spectra(heart_band: ArrayLike) -> NDArray[np.float64]:
    """The squared DFT of each block, from samples at 128 Hz."""
    samples = np.asarray(heart_band, dtype=float)
    slow = samples[: len(samples) // 8 * 8].reshape(-1, 8).mean(axis=1)
    blocks = np.array([slow[i : i + BLOCK] for i in range(0, len(slow) - BLOCK + 1, HOP)]).reshape(-1, BLOCK)
    return np.abs(np.fft.rfft((blocks - blocks.mean(axis=1, keepdims=True)) * hamming(BLOCK))) ** 2


def interpolate(power: NDArray[np.float64]) -> NDArray[np.float64]:
    bins = len(power)
    return np.asarray(CubicSpline(np.arange(bins), power, bc_type="clamped")(np.arange(4 * bins - 3) / 4), dtype=float)


def maxima(spectrum: NDArray[np.float64]) -> list[Peak]:
    inner = spectrum[1:-1]
    is_peak = (inner > np.percentile(spectrum, 75)) & (inner > spectrum[:-2]) & (inner >= spectrum[2:])
    return [Peak(int(k), float(spectrum[k])) for k in np.flatnonzero(is_peak) + 1]


def mean_spacing(path: list[Peak]) -> float:
    return (path[-1].bin - path[0].bin) / (len(path) - 1)


def is_evenly_spaced(path: list[Peak]) -> bool:
    spacings = [b.bin - a.bin for a, b in pairwise(path)]
    return all(spacing in SPACINGS for spacing in spacings) and max(spacings) - min(spacings) <= SPREAD


def is_harmonic(path: list[Peak]) -> bool:
    spacing = floor(mean_spacing(path) + 0.5)
    orders = [max(1, floor(peak.bin / spacing + 0.5)) for peak in path]
    return sum(abs(p.bin - k * spacing) <= (5 if k == 1 else k + 1) for p, k in zip(path, orders, strict=True)) >= ETA


def harmonic_paths(peaks: list[Peak]) -> Iterator[list[Peak]]:
    """For each pair of peaks, the longest harmonic path that starts with it."""
    for path in filter(is_evenly_spaced, map(list, combinations(peaks, 2))):
        longest = None
        while following := [p for p in peaks if p.bin - path[-1].bin in SPACINGS and is_evenly_spaced([*path, p])]:
            path = [*path, max(following, key=lambda peak: peak.power)]
            longest = path if is_harmonic(path) else longest
        if longest:
            yield longest


def hapa(peaks: list[Peak]) -> float | None:
    best = max(harmonic_paths(peaks), key=lambda path: fmean(peak.power for peak in path), default=None)
    return mean_spacing(best) * BPM_A_BIN if best else None


def merge(current: list[Peak], reference: list[Peak]) -> list[Peak]:
    """Going up the spectrum, each peak joins the first free one of the other list that is within MERGE bins."""
    merged, unused = [], list(reference)
    for peak in current:
        if near := next((old for old in unused if abs(old.bin - peak.bin) <= MERGE), None):
            unused.remove(near)
            peak = Peak((peak.bin + near.bin + 1) // 2, max(peak.power, near.power))
        merged.append(peak)
    return sorted(merged + unused)


def frames(heart_band: ArrayLike) -> Iterator[Frame]:
    reference: list[Peak] = []
    for i, (earlier, later) in enumerate(pairwise(block_spectra(heart_band))):
        spectrum = interpolate((earlier + later) / 2)
        peaks = maxima(spectrum)
        hapa_bpm = hapa(peaks)
        reference = peaks if hapa_bpm else merge(peaks, reference)
        highest = max(SPACINGS, key=spectrum.__getitem__)
        yield Frame((BLOCK + (i + 1) * HOP) // 16, spectrum, highest * BPM_A_BIN, hapa_bpm, hapa_bpm or hapa(reference))
