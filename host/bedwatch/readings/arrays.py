"""Readings as numpy arrays."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedwatch.readings import Reading


def to_arrays(readings: Iterable[Reading]) -> dict[str, NDArray[Any]]:
    """One array for each field of Reading. A blank is NaN among numbers and "" among words."""
    rows = list(readings)
    arrays: dict[str, NDArray[Any]] = {}
    for field in dataclasses.fields(Reading):
        column = [getattr(row, field.name) for row in rows]
        if field.type == str | None:
            arrays[field.name] = np.array([word or "" for word in column], np.str_)
        else:
            arrays[field.name] = np.array(column, np.int64 if field.type is int else np.float64)
    return arrays
