"""The shift in time that best lays one series of heart rates on another: `evaluate --offset auto`."""

import numpy as np
from scipy.signal import oaconvolve

from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError

_LEAST_OVERLAP_S = 60
_FLAT_BPM = 1  # a standard deviation that rounding and noise alone can give
_INDEPENDENT_S = 20  # rates closer than this share beats
_LEAST_CORRELATION = 0.6
_LEAST_Z = 4  # Fisher's, in standard errors


def find_shift(measured: Floats, reference: Floats, first_s: int) -> int:
    """Both have a value or NaN each second, and `reference` starts `first_s` after `measured`."""
    counts = [int(np.isfinite(each).sum()) for each in (measured, reference)]
    if min(counts) < _LEAST_OVERLAP_S:
        raise _cannot(f"each side needs a heart rate for {_LEAST_OVERLAP_S} s")
    if min(np.nanstd(measured), np.nanstd(reference)) < _FLAT_BPM:
        raise _cannot("the heart rate is too flat")
    correlation, shared_s = _correlations(measured, reference, max(_LEAST_OVERLAP_S, min(counts) / 2))
    shifts = np.arange(len(correlation)) - (len(reference) - 1) - first_s
    best = int(np.argmax(correlation))
    fit, samples = min(correlation[best], 0.998), shared_s[best] / _INDEPENDENT_S
    if fit < _LEAST_CORRELATION or np.arctanh(fit) * np.sqrt(max(samples - 3, 0)) < _LEAST_Z:
        raise _cannot("at no shift do the two heart rates rise and fall together")
    # The longer the overlap, the smaller the difference in misfit that is more than chance.
    rivals = np.where(abs(shifts - shifts[best]) > _INDEPENDENT_S, correlation, -1)
    if 1 - rivals.max() < (1 - fit) * (1 + 6 / np.sqrt(samples)):
        raise _cannot(f"{shifts[best]:+d} s and {shifts[np.argmax(rivals)]:+d} s fit about equally well")
    return int(shifts[best])


def _cannot(why: str) -> BedwatchError:
    return BedwatchError(f"the data cannot fix the offset: {why}; give --offset SECONDS")


def _correlations(a: Floats, b: Floats, least_s: float) -> tuple[Floats, Floats]:
    """Pearson's at every shift, over the seconds that both have, and how many those are. -1 if too few, or flat."""
    has_a, has_b = np.isfinite(a).astype(float), np.isfinite(b[::-1]).astype(float)
    a, b = np.nan_to_num(a - np.nanmean(a)), np.nan_to_num(b[::-1] - np.nanmean(b))
    count = np.maximum(oaconvolve(has_a, has_b).round(), 1)
    mean_a, mean_b = oaconvolve(a, has_b) / count, oaconvolve(has_a, b) / count
    variance_a = oaconvolve(a * a, has_b) / count - mean_a**2
    variance_b = oaconvolve(has_a, b * b) / count - mean_b**2
    usable = (count >= least_s) & (np.minimum(variance_a, variance_b) > _FLAT_BPM**2)
    covariance = oaconvolve(a, b) / count - mean_a * mean_b
    return np.where(usable, covariance / np.sqrt(np.where(usable, variance_a * variance_b, 1)), -1), count
