"""Causal change of rate. Each output depends only on its own place, so a signal can be done in any pieces."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from bedwatch.recordings.source import Samples, Signal

DELAY_PERIODS = 4  # of the lower of the two rates; half the filter's length
_KAISER_BETA = 6.0  # flat to a quarter of the lower rate, and 60 dB down from three quarters
_PHASES = 512  # the filter is tabulated at this many places in a period of the lower rate


@functools.lru_cache(maxsize=8)
def _weights(stretch: float) -> Samples:
    """A windowed sinc. Row p is for an output that falls p / (rows - 1) of a period after the newest input."""
    half = DELAY_PERIODS * stretch
    age = np.linspace(0, 1, math.ceil(_PHASES / stretch) + 1)[:, None] + np.arange(math.ceil(2 * half))
    place = np.minimum(age / half - 1, 1)
    weights: Samples = np.sinc(place * DELAY_PERIODS) * np.i0(_KAISER_BETA * np.sqrt(1 - place**2))
    weights /= weights.sum(axis=1, keepdims=True)  # exactly, or a large steady level would leave a ripple
    return weights


def resample(signal: Signal, rate_hz: float, start: int, stop: int) -> Samples:
    """Outputs start..stop, each from the inputs up to its own time and back to the last gap; NaN in a gap."""
    if signal.rate_hz == rate_hz:
        return signal.read(start, stop)
    weights = _weights(max(signal.rate_hz / rate_hz, 1.0))
    taps = weights.shape[1]
    place = np.arange(start, stop) * signal.rate_hz / rate_hz
    newest = np.floor(place + 1e-7).astype(np.int64)
    phase = np.rint((place - newest) * (len(weights) - 1)).astype(np.int64)

    first = int(newest[0]) - taps
    inputs = signal.read(first, int(newest[-1]) + 1)
    newest -= first
    after_gap: NDArray[np.int64] = np.maximum.accumulate(np.isnan(inputs) * np.arange(1, len(inputs) + 1))
    oldest = np.minimum(after_gap[newest], newest)  # the first sample after a gap stands in for those before it
    recent = inputs[np.maximum(newest[:, None] - np.arange(taps), oldest[:, None])]
    # About the newest input, so that a steady level comes out exactly: a ripple, once rounded, would pass for a pulse.
    outputs: Samples = recent[:, 0] + ((recent - recent[:, :1]) * weights[phase]).sum(1)
    return outputs
