"""One channel of a block, as an array."""

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import OXIMETER_CHANNELS, RADAR_CHANNELS, Block
from bedwatch_core import block

CHANNELS = RADAR_CHANNELS | OXIMETER_CHANNELS


def rate_hz(channel: str, samples: Block | None) -> float:
    if CHANNELS[channel][0] & block.ANY_ANALOGUE:
        return block.RADAR_HZ
    return samples.oximeter_millihertz / 1000 if samples and samples.oximeter_millihertz > 0 else block.OXIMETER_HZ


def one_second(channel: str, samples: Block | None) -> NDArray[np.float64]:
    """A channel's counts. NaN, for a second's length, unless all of them are there."""
    bit, slot = CHANNELS[channel]
    if samples and samples.channels & bit:
        if bit & block.ANY_ANALOGUE:
            data, word, lost = samples.radar, "<u2", samples.flags & block.RADAR_GAP
        else:
            data, word, lost = samples.oximeter, "<i4", samples.flags & block.OXIMETER_GAP
        if data and not lost:
            return np.frombuffer(data, word)[slot::2].astype(np.float64)
    return np.full(min(round(rate_hz(channel, samples)), block.RADAR_HZ), np.nan)
