"""Made-up breathing, with its labels."""

import numpy as np
from numpy.typing import NDArray

from bedwatch.rsp.defines import RspFiducial, RspSegment
from bedwatch.toolkit import checks
from bedwatch.toolkit.checks import Floats

_LONGEST = 10**8
_FEWEST_SAMPLES_A_BREATH = 8
_AMPLITUDE = 0.5
_AMPLITUDE_SPREAD, _LENGTH_SPREAD = 0.17, 0.08  # either way, evenly
_PAUSE_CHANCE = 0.3  # after breathing in, and again after breathing out
_LONGEST_PAUSE = 0.15  # of a breath


def synthesize(
    signal_length: int = 10000, sample_rate: float = 1000, respiratory_rate: float = 15
) -> tuple[Floats, NDArray[np.int32], NDArray[np.int32]]:
    """(airflow, a mask of RspSegment, a mask of RspFiducial), each of `signal_length` samples.

    Breathing in is a positive half sine, and breathing out a negative one; a pause belongs to the half before it.
    Breaths vary at random, and numpy.random.seed makes that repeatable.
    """
    count = checks.whole("signal_length", signal_length, 1, _LONGEST)
    sample_rate = checks.sample_rate("sample_rate", sample_rate)
    period = 60 * sample_rate / checks.number("respiratory_rate", respiratory_rate, 1, 180)
    if period < _FEWEST_SAMPLES_A_BREATH:
        raise ValueError(f"sample_rate gives {period:.3g} samples a breath, and it takes {_FEWEST_SAMPLES_A_BREATH}")

    breaths = int(count / period / (1 - _LENGTH_SPREAD)) + 2
    lengths = period * (1 + np.random.uniform(-_LENGTH_SPREAD, _LENGTH_SPREAD, (breaths, 1)))
    pauses = lengths * np.random.uniform(0, _LONGEST_PAUSE, (breaths, 2))
    pauses *= np.random.random((breaths, 2)) < _PAUSE_CHANCE
    depths = _AMPLITUDE * (1 + np.random.uniform(-_AMPLITUDE_SPREAD, _AMPLITUDE_SPREAD, (breaths, 1)))

    # From here on, one value for each half of a breath.
    flowing = ((lengths - pauses.sum(axis=1, keepdims=True)) / 2).repeat(2)
    edges = np.concatenate([[0], np.cumsum(flowing + pauses.ravel())])
    spans = np.diff(np.minimum(np.ceil(edges), count).astype(np.int64))
    progress = (np.arange(count) - edges[:-1].repeat(spans)) / flowing.repeat(spans)
    airflow = (depths * [1, -1]).ravel().repeat(spans) * np.sin(np.pi * np.minimum(progress, 1))
    segments = np.tile(np.array([RspSegment.inhale, RspSegment.exhale], np.int32), breaths).repeat(spans)

    fiducials = np.zeros(count, np.int32)
    tops = np.rint(edges[:-1] + flowing / 2).astype(np.int64)
    for label, indices in ((RspFiducial.inhale_peak, tops[::2]), (RspFiducial.exhale_trough, tops[1::2])):
        fiducials[indices[indices < count]] = label
    return airflow, segments, fiducials
