"""A reading, and every stage, depends on the blocks since the last restart and on nothing else."""

import itertools
from array import array

import numpy as np
import pytest

from bedwatch.protocol import Second, Start
from bedwatch.runner import engine
from bedwatch.sim.scenes import FRAME_RADARS, Scene, Span
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block, buffers
from bedwatch_core.oximeter import fibrillation, upstrokes

RADARS = (0, block.RESP, block.HEART, block.MOTION, TWO_BANDS)
OXIMETERS = (0, block.RED_IR, block.PLETH)
KINDS = [radar | oximeter for radar, oximeter in itertools.product(RADARS, OXIMETERS)]
BUSY = Scene(heart_bpm=120, spans=[Span("moving", 5, 4), Span("pause", 50, 20)])


def state(part, path="monitor"):
    """Every value that `part` holds, by where it is."""
    if isinstance(part, array | bytearray):
        return {path: bytes(part)}
    members = enumerate(part) if isinstance(part, tuple | list) else getattr(part, "__dict__", {}).items()
    return {key: value for name, member in members for key, value in state(member, f"{path}.{name}").items()} or {
        path: part
    }


@pytest.mark.parametrize("channels", KINDS)
def test_a_restart_leaves_nothing_of_what_came_before(channels):
    used, fresh = engine.InProcess(), engine.InProcess()
    used.run(list(Sleeper(BUSY).events(65, channels)))
    for core in (used, fresh):
        core.run(list(Sleeper().events(1, 0)))
    assert state(used.monitor) == state(fresh.monitor)


@pytest.mark.parametrize("radar", FRAME_RADARS)
def test_a_restart_leaves_nothing_of_a_radars_frames(radar):
    used, fresh = engine.InProcess(), engine.InProcess()
    used.run([Start(range_m=[0.3, 1]), *list(Sleeper(BUSY, radar=radar).events(40))[1:]])
    for core in (used, fresh):
        core.run(list(Sleeper().events(1, 0)))
    assert state(used.monitor) == state(fresh.monitor)


def test_a_jump_in_time_leaves_nothing_either():
    used, fresh = engine.InProcess(), engine.InProcess()
    used.run(list(Sleeper(BUSY).events(65)))
    _, first = Sleeper().events(1, 0)
    for core in (used, fresh):
        core.step(Second(first.block._replace(second=99)))
    assert state(used.monitor) == state(fresh.monitor)


@pytest.mark.parametrize("channels", [TWO_BANDS | block.RED_IR, block.MOTION | block.PLETH, block.RED_IR, block.ECHO])
def test_what_is_left_in_working_space_and_in_unused_parts_of_a_block_changes_nothing(channels):
    events, rng = list(Sleeper(BUSY, radar="x4").events(45, channels)), np.random.default_rng(0)
    events[20] = Second(events[20].block._replace(flags=block.RADAR_GAP, radar=b"", frames=b""))
    clean, littered = engine.InProcess(), engine.InProcess()
    for event in events:
        clean.step(event)
        samples = littered._block
        for buffer in (buffers.SCRATCH, upstrokes.FOUND, fibrillation._grid, *vars(samples).values()):
            memoryview(buffer).cast("B")[:] = rng.bytes(len(bytes(buffer)))
        littered.step(event)
        assert isinstance(event, Start) or state(littered.monitor) == state(clean.monitor)
