"""The core's two waves at 16 Hz, which go with each reading."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

RESP, HEART = 0, 1
HAS_RESP_BAND = block.RESP | block.MOTION | block.ANY_FRAMES
HAS_HEART_BAND = block.HEART | block.MOTION | block.ANY_FRAMES


def sound_bands(channels: int, fields: Sequence[int], bands: bytes) -> NDArray[np.float32]:
    """[RESP or HEART, sample] of what the core gave for a second. NaN where the radar gave no such band."""
    if not bands or fields[reading.RADAR] != reading.RADAR_OK:
        return np.full((2, DECIMATED_HZ), np.nan, np.float32)
    given = np.frombuffer(bands, "<i4").reshape(2, DECIMATED_HZ).astype(np.float32)
    for row, sources in ((RESP, HAS_RESP_BAND), (HEART, HAS_HEART_BAND)):
        if not channels & sources:
            given[row] = np.nan
    return given
