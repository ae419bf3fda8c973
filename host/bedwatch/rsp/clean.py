"""Band-pass filtering."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from bedwatch.toolkit import checks
from bedwatch.toolkit.checks import Floats

_HIGHEST_ORDER = 16
_LOWEST_CORNER = 1e-6  # of the sample rate; below this, doubles cannot tell the filter's poles from 1


def clean(
    data: ArrayLike,
    lowcut: float | None = 0.05,
    highcut: float | None = 3,
    sample_rate: float = 1000,
    order: int = 3,
    axis: int = -1,
    forward_backward: bool = True,
) -> Floats:
    """A Butterworth filter from `lowcut` to `highcut` Hz; either may be None. `forward_backward` is zero-phase."""
    samples = checks.numbers("data", data)
    if not samples.size or not samples.ndim:
        raise ValueError("data is too short: it holds no series of samples")
    axis = checks.whole("axis", axis, -samples.ndim, samples.ndim - 1)
    sections, settled, padding = _design(
        None if lowcut is None else checks.positive("lowcut", lowcut),
        None if highcut is None else checks.positive("highcut", highcut),
        checks.sample_rate("sample_rate", sample_rate),
        checks.whole("order", order, 1, _HIGHEST_ORDER),
    )
    if (length := samples.shape[axis]) <= padding:
        raise ValueError(f"data is too short: its length is {length}, and this filter needs at least {padding + 1}")
    if not forward_backward:
        return np.asarray(signal.sosfilt(sections, samples, axis))

    # As scipy's sosfiltfilt, but without its padded copy of the signal, and with the settled state worked out once.
    x = samples.swapaxes(axis, -1)
    first, last = x[..., :1], x[..., -1:]
    head, tail = 2 * first - x[..., padding:0:-1], 2 * last - x[..., -2 : -padding - 2 : -1]
    settled = settled.reshape(-1, *[1] * (x.ndim - 1), 2)
    _, state = signal.sosfilt(sections, head, zi=settled * head[..., :1])
    forward, state = signal.sosfilt(sections, x, zi=state)
    tail = signal.sosfilt(sections, tail, zi=state)[0][..., ::-1]
    _, state = signal.sosfilt(sections, tail, zi=settled * tail[..., :1])
    cleaned: Floats = signal.sosfilt(sections, forward[..., ::-1], zi=state)[0][..., ::-1]
    if lowcut is not None and (first == last).any():
        cleaned *= (x != first).any(axis=-1, keepdims=True)  # else a rate could be found in flat input's rounding noise
    return cleaned.swapaxes(axis, -1)


@functools.lru_cache(maxsize=32)
def _design(lowcut: float | None, highcut: float | None, sample_rate: float, order: int) -> tuple[Floats, Floats, int]:
    """The filter's sections, their state after a long input of 1, and how far each end is mirrored."""
    corners = [corner for corner in (lowcut, highcut) if corner is not None]
    if not corners:
        raise ValueError("lowcut and highcut cannot both be None")
    if corners != sorted(set(corners)) or corners[0] < _LOWEST_CORNER * sample_rate or corners[-1] >= sample_rate / 2:
        raise ValueError(
            f"lowcut ({lowcut}) must be below highcut ({highcut}), and both between a millionth and a half"
            f" of sample_rate ({sample_rate:g})"
        )
    if len(corners) == 2:
        sections = signal.butter(order, corners, "bandpass", fs=sample_rate, output="sos")
    else:
        sections = signal.butter(order, corners[0], "highpass" if lowcut else "lowpass", fs=sample_rate, output="sos")
    return sections, signal.sosfilt_zi(sections), 3 * (order * len(corners) + 1)
