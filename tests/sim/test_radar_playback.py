"""Playing a recording on a radar that measures at other times and ranges, and choosing the radar."""

import itertools

import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.frames import Frames
from bedwatch.protocol import Block
from bedwatch.sim.radars.pairing import radar_to_play
from bedwatch.sim.radars.playback import Playback
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from firmware_host import stopwatch


def test_each_range_gets_the_nearest_recorded_and_those_beyond_get_noise():
    recorded = [Frames.unpack(each.frames) for each in itertools.islice(stopwatch("xm125"), 3)]
    near, far, beyond = Playback(recorded.__getitem__).echo(1.99, [310, 1480, 1700])
    assert (near, far) == pytest.approx((-28_010 + 298j, -28_010 + 1499j), abs=1)
    assert abs(beyond) < 5


def test_a_gap_gives_no_echo():
    frames = Frames((0,), np.arange(8) / 16, np.ones((8, 1), complex))
    playback = Playback({0: frames}.get)
    assert [playback.echo(time_s, [0]) is None for time_s in (0.2, 0.8, 1.2)] == [False, True, True]


@pytest.mark.parametrize("radar", ["two_band", "single", "iq", "x4", "xm125", "ld6002", "none"])
def test_a_recording_is_played_by_the_radar_that_made_it(radar):
    assert radar_to_play(Sleeper(radar=radar).read(1).blocks(), None, "night.edf") == radar


def test_either_radar_with_ranges_plays_the_others_recording_though_it_begins_with_a_gap():
    blocks = itertools.chain([Block(0, block.ECHO, block.RADAR_GAP)], stopwatch("x4"))
    assert radar_to_play(blocks, "xm125", "night.edf") == "xm125"


def test_a_pairing_that_cannot_work_is_refused_with_the_reason():
    with pytest.raises(BedwatchError, match="holds I and Q at 21 ranges: use --radar xm125 or x4"):
        radar_to_play(stopwatch("xm125"), "ld6002", "night.edf")
