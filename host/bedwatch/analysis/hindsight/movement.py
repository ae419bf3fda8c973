"""When the sleeper moved. The core takes a restless spell for the new usual, and so misses its later movements."""

import numpy as np
from scipy import ndimage

from bedwatch.analysis.hindsight.series import bridged, in_pieces
from bedwatch.analysis.timeline import Floats, Mask, Timeline
from bedwatch.readings.waves import RESP
from bedwatch_core.radar.bands import DECIMATED_HZ

_LONGEST_S = 61  # a rise that lasts longer is a stronger echo
_TIMES_QUIET = 10
_JERKY = 0.7  # curvature over slow speed: under 0.5 in breaths and gasps, and over 1 in a movement
_BREATH_SIGMA_S = 0.3


def moving(timeline: Timeline) -> Mask:
    """The core's `moving`; and seconds that are far rougher than the quiet ones around, and too jerky for breaths."""
    rough = in_pieces(lambda at: _is_rough(bridged(timeline.bands[at, RESP].ravel())), timeline.seconds)
    return np.asarray(timeline.where("state", "moving") | rough)


def _is_rough(wave: Floats) -> Mask:
    curvature = _each_second(np.diff(ndimage.gaussian_filter1d(wave, 1), 2, prepend=wave[0], append=wave[-1]))
    speed = _each_second(ndimage.gaussian_filter1d(wave, _BREATH_SIGMA_S * DECIMATED_HZ, order=1))
    quiet = ndimage.grey_opening(ndimage.median_filter(curvature, 3), (_LONGEST_S,))
    is_rough = (curvature > _TIMES_QUIET * quiet) & (quiet > 0)
    is_jerky = ndimage.uniform_filter1d(curvature - _JERKY * speed, 3) > 0
    return np.asarray(is_rough & is_jerky)


def _each_second(wave: Floats) -> Floats:
    return np.asarray(np.linalg.norm(wave.reshape(-1, DECIMATED_HZ), axis=1))
