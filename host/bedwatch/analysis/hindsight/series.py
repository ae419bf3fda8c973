"""Small operations on a value for each second, or each epoch, in which NaN is a blank."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bedwatch.analysis.timeline import Floats, Mask

T = TypeVar("T", bound=np.generic)

_PIECE_S, _MARGIN_S = 3600, 90  # the margin is more than any filter of a wave reaches


def bridged(values: NDArray[np.floating]) -> Floats:
    """With a straight line across each blank; all zeros if all are blank."""
    given = np.flatnonzero(np.isfinite(values))
    filled = values.astype(np.float64)
    blank = np.flatnonzero(~np.isfinite(values))
    filled[blank] = np.interp(blank, given, values[given]) if len(given) else 0
    return filled


def means(values: Floats | Mask, width: int) -> Floats:
    """Of each `width` values in turn. The last may be of fewer."""
    firsts = np.arange(0, len(values), width)
    return np.asarray(np.add.reduceat(values, firsts, dtype=np.float64) / np.diff(firsts, append=len(values)))


def smoothed(values: Floats, sigma: float, weights: Floats | Mask | None = None) -> Floats:
    """The Gaussian mean around each place. It is 0 where nothing has any weight."""
    weights = np.ones(len(values)) if weights is None else weights.astype(np.float64)
    total, weight = (ndimage.gaussian_filter1d(each, sigma, mode="constant") for each in (values * weights, weights))
    return np.asarray(total / np.maximum(weight, 1e-9))


def in_pieces(each_second: Callable[[slice], NDArray[T]], seconds: int) -> NDArray[T]:
    """Joins its results for an hour at a time, so that a long recording's waves need little memory."""
    return np.concatenate(
        [
            each_second(slice(start - lead, start + _PIECE_S + _MARGIN_S))[lead : lead + _PIECE_S]
            for start in range(0, seconds, _PIECE_S)
            for lead in [min(start, _MARGIN_S)]
        ]
    )


def letters(yes: Mask, known: Mask, yes_and_no: str) -> str:
    return "".join(np.where(known, np.where(yes, *yes_and_no), "-"))
