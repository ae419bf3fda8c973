"""Checks the arguments of bedwatch.signal and bedwatch.rsp. Every failure is a ValueError that names the argument."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LARGEST = 1e100  # so that no sum of squares overflows
_SMALLEST = 1e-100  # nor underflows
_ROUNDING = 1e-13  # a variation that is this small beside the values themselves is rounding error


def numbers(name: str, values: ArrayLike) -> Floats:
    """Of any shape. May be the caller's own array, which must then stay as it is."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a list or array of real numbers") from None
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if array.size and not (array.min() >= -LARGEST and array.max() <= LARGEST):
        at = int(np.argmin(np.abs(array) <= LARGEST))
        raise ValueError(f"{name}[{at}] is {array.flat[at]}: every value must be finite, and within ±{LARGEST:g}")
    return array


def series(name: str, values: ArrayLike, at_least: int) -> Floats:
    array = numbers(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if len(array) < at_least:
        raise ValueError(f"{name} is too short: its length is {len(array)}, and must be at least {at_least}")
    return array


def number(name: str, value: Any, low: float = -LARGEST, high: float = LARGEST) -> float:
    try:
        real = math.nan if isinstance(value, str | bytes | complex) or getattr(value, "ndim", False) else float(value)
    except (TypeError, ValueError, OverflowError):
        real = math.nan
    if not low <= real <= high:
        limits = f" from {low:g} to {high:g}" if high < LARGEST else f" of {low:g} or more" if low > -LARGEST else ""
        raise ValueError(f"{name} must be one finite number{limits}, not {value!r}")
    return real


def positive(name: str, value: Any) -> float:
    if (real := number(name, value)) < _SMALLEST:
        raise ValueError(f"{name} must be above zero, not {value!r}")
    return real


def whole(name: str, value: Any, low: int, high: float = LARGEST) -> int:
    if (real := number(name, value, low, high)) % 1:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(real)


def sample_rate(name: str, value: Any) -> float:
    """No breath shows at less than half a sample a second; more than a million is a mistake."""
    return number(name, value, 0.5, 1e6)


def is_flat(array: Floats, beside: float = 0) -> bool:
    """`beside` is the size of the values that these were computed from, if that is greater."""
    low, high = float(array.min()), float(array.max())
    return high - low <= max(_ROUNDING * max(high, -low, beside), _SMALLEST)
