"""The heart rate with hindsight: on time, and sharp enough to show a swing that lasts 20 s."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bedwatch.analysis.hindsight.series import bridged, in_pieces
from bedwatch.analysis.timeline import Floats, Timeline
from bedwatch.readings.waves import HEART
from bedwatch_core.radar.bands import DECIMATED_HZ

_LAG_S = 10  # a reading is of the 20 s before it
_MOST_JUMP = 0.45  # in the logarithm, from the median of two minutes: beyond it, a reading is a harmonic
_SIGMA_S = 2


def tracked(timeline: Timeline) -> Floats:
    """`hr_bpm`, each at the middle of the beats that it was read from."""
    rate = np.append(timeline["hr_bpm"], np.full(_LAG_S, np.nan))[_LAG_S:]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(abs(np.log(rate / ndimage.median_filter(bridged(rate), 121))) < _MOST_JUMP, rate, np.nan)


def sharpened(timeline: Timeline, rate_bpm: Floats) -> Floats:
    """The tracked rate, plus how fast the heartbeat's phase draws ahead of it: complex demodulation.

    The beat is sought in the band's slope, at the rate and at twice the rate, and in the envelope of its ringing.
    """
    guide_bpm = ndimage.gaussian_filter1d(bridged(rate_bpm), _SIGMA_S)
    ahead_bpm = in_pieces(lambda at: _ahead_bpm(timeline.bands[at, HEART].ravel(), guide_bpm[at]), timeline.seconds)
    return np.where(np.isnan(rate_bpm + timeline.bands[:, HEART, 0]), np.nan, guide_bpm + ahead_bpm)


def _ahead_bpm(band: NDArray[np.float32], guide_bpm: Floats) -> Floats:
    turns = np.cumsum(np.repeat(guide_bpm / 60 / DECIMATED_HZ, DECIMATED_HZ)) % 1
    carrier = np.exp(-2j * np.pi * turns.astype(np.float32))
    band = bridged(band).astype(np.float32)
    slope = np.diff(band, prepend=band[0])
    envelope = abs(slope - ndimage.gaussian_filter1d(slope, 3))
    radians = weights = np.zeros(len(guide_bpm))
    for wave, harmonic in ((slope, 1), (slope, 2), (envelope, 1)):
        beat = _phasor(wave - ndimage.gaussian_filter1d(wave, DECIMATED_HZ), carrier**harmonic)
        step = beat * np.roll(beat, 1).conj()
        radians, weights = radians + harmonic * abs(step) * np.angle(step), weights + harmonic**2 * abs(step)
    return 60 / (2 * np.pi) * radians / (weights + 1e-9)


def _phasor(wave: NDArray[np.float32], carrier: NDArray[np.complex64]) -> NDArray[np.complex128]:
    """Of each second. Its size says how much of the wave keeps time with the carrier, whatever the gain."""
    mixed, power = (
        ndimage.gaussian_filter1d(each.reshape(-1, DECIMATED_HZ).mean(axis=1), _SIGMA_S)
        for each in (wave * carrier, wave**2)
    )
    return np.asarray(mixed / (np.sqrt(power) + 1e-9), np.complex128)
