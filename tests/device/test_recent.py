import numpy as np
import pytest

from bedwatch.device.recent import Recent
from bedwatch.device.stream import Status, Update
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second
from bedwatch.readings import Reading
from bedwatch_core import block


def after(*blocks):
    recent = Recent()
    for each in blocks:
        recent.take(Update(Status(), Reading(time_s=each.second + 1), Second(each)))
    return recent


def frames(distances_mm):
    return Frames(
        distances_mm, np.array([0, 0.5]), np.array([[1 + 2j, 3 - 4j], [5 + 6j, 7 - 8j]])[:, : len(distances_mm)]
    ).pack()


@pytest.mark.parametrize(
    ("fitted", "distances_mm", "channels", "last"),
    [
        (block.ECHO, (400, 450), ("i_400mm", "q_400mm", "i_450mm", "q_450mm"), [-4, -8]),
        (block.ECHO, (0,), ("i", "q"), [2, 6]),
        (block.PHASE, (0,), ("phase",), [1, 5]),
    ],
)
def test_frames_are_channels_which_outlast_a_silent_radar(fitted, distances_mm, channels, last):
    recent = after(Block(0, fitted, frames=frames(distances_mm)), Block(1, fitted, block.RADAR_GAP))
    assert recent.channels == channels
    np.testing.assert_array_equal(recent.samples(channels[-1], 2), [*last, np.nan, np.nan])
