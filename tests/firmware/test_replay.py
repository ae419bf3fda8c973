import itertools
import json
import struct
import zlib

import numpy as np
import pytest

from bedwatch.checkup.equivalence import compare_replay
from bedwatch.device.link import Link
from bedwatch.device.ports import Port
from bedwatch.errors import BedwatchError
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second, Start, join_sections, split_sections, unpack_fields
from bedwatch.runner import engine
from bedwatch.sim.boards.local_board import LocalBoard
from bedwatch.sim.boards.local_port import serving
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, reading, wire
from firmware_host import ramp

BLOCKS = list(itertools.islice(ramp(), 20))
HEADER, RADAR, LIGHT = BLOCKS[0].sections()
NO_ROOM = """
from bedwatch_core.radar.chain import Radar
def take_frames(self, *_): raise MemoryError("no room")
Radar.take_frames = take_frames
"""


def begin(host, trace=False, curve=None):
    host.send(wire.BEGIN_REPLAY, json.dumps({"spo2_curve": curve, "trace": trace}).encode())
    host.listen(0.1)
    return host


def replay(host, payload, sequence=None):
    host.frames.clear()
    host.send(wire.REPLAY, payload, sequence)
    while not (host.of(wire.REPLAYED) or host.faults) and host.board.now_s < 100:
        host.listen(0.01)
    return [frame.payload for frame in host.frames]


@pytest.mark.parametrize("interpreter", [None, "cpython"])
def test_replay_returns_every_stage_and_the_reading(plug_in, interpreter):
    host, core = begin(plug_in(interpreter=interpreter), trace=True), engine.InProcess()
    assert (host.hello["mode"], host.chip.leds_on) == ("replay", False)
    for samples in BLOCKS:
        fields = core.step(Second(samples))
        *stages, result = [split_sections(payload)[0] for payload in replay(host, join_sections(samples.sections()))]
        assert stages == [bytes(stage) for _, stage in core.monitor.stages]
        assert unpack_fields(result) == fields


@pytest.mark.parametrize("interpreter", [None, "cpython"])
def test_a_brief_trace_gives_each_stages_checksum_and_when_repeated_the_stages(plug_in, interpreter):
    host = begin(plug_in(interpreter=interpreter), trace="crc")
    (brief,) = replay(host, join_sections(BLOCKS[0].sections()), 100)
    *stages, _ = replay(host, join_sections(BLOCKS[0].sections()), 100)
    checksums = unpack_fields(split_sections(brief)[1], "I")
    assert checksums == tuple(zlib.crc32(split_sections(stage)[0]) for stage in stages)
    assert len(checksums) == len(engine.InProcess().monitor.stages)


@pytest.mark.parametrize("radar", ["two_band", "ld6002"])
def test_any_board_replays_frames_within_the_hosts_range(plug_in, radar):
    host, core = plug_in(radar=radar), engine.InProcess()
    host.send(wire.BEGIN_REPLAY, b'{"range_m": [0.5, 1.0], "trace": true}')
    host.listen(0.1)
    assert host.hello["settings"]["range_m"] == [0.5, 1.0]
    core.step(Start(range_m=[0.5, 1.0]))
    for samples in Sleeper(radar="x4").read(6).blocks():
        core.step(Second(samples))
        stages = [split_sections(payload)[0] for payload in replay(host, join_sections(samples.sections()))[:-1]]
        assert stages == [bytes(stage) for _, stage in core.monitor.stages]
    answer = replay(host, join_sections(Block(6, block.ECHO).sections()))[-1]
    assert unpack_fields(split_sections(answer)[0])[reading.RADAR] == reading.RADAR_GAP


def test_a_repeated_block_is_answered_again_and_not_stepped_again(plug_in):
    once, twice = begin(plug_in(), trace=True), begin(plug_in(), trace=True)
    for sequence, samples in enumerate(BLOCKS[:4], 100):
        payload = join_sections(samples.sections())
        assert replay(once, payload, sequence) == replay(twice, payload, sequence) == replay(twice, payload, sequence)


def test_every_byte_value_gets_through_both_ways(plug_in):
    host, core = begin(plug_in(), trace=True), engine.InProcess()
    samples = Block(0, block.RESP | block.HEART, radar=bytes(range(256)) * 2)
    core.step(Second(samples))
    stages = [split_sections(payload)[0] for payload in replay(host, join_sections(samples.sections()))[:-1]]
    assert stages == [bytes(stage) for _, stage in core.monitor.stages]


def test_frames_of_every_length_around_a_packet_or_a_read_are_taken(plug_in):
    host = plug_in()
    for padding in range(len(b"{}"), 129):
        host.send(wire.BEGIN_REPLAY, b"{}".ljust(padding))
        host.listen(0.01)
    assert len(host.of(wire.HELLO)) == 127


def test_replay_uses_the_hosts_curve_and_streaming_goes_back_to_the_boards(plug_in):
    host = begin(plug_in(spo2_curve=[1, 2, 3]), curve=[4, 5, 6])
    assert host.hello["settings"]["spo2_curve"] == [4, 5, 6]
    assert host.start().hello["settings"]["spo2_curve"] == [1, 2, 3]
    assert (len(host.listen(2)), host.chip.leds_on) == (2, True)


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"\xff\xff",
        join_sections([HEADER, RADAR]),
        join_sections([HEADER, RADAR, LIGHT, b""]),
        join_sections([HEADER, RADAR, LIGHT, struct.pack("<6H", 1, 2, 0, 4096, 0, 0)]),
        join_sections([HEADER, RADAR, LIGHT, struct.pack("<67H", 65, *[0] * 66)]),
        join_sections([HEADER, b"", b"", bytes(2 * block.FRAMES_CAPACITY + 2)]),
        join_sections([HEADER, RADAR, LIGHT])[:-1],
        join_sections([HEADER[:-4], RADAR, LIGHT]),
        join_sections([HEADER, RADAR + b"..", LIGHT]),
        join_sections([HEADER, RADAR, LIGHT[:-8]]),
        join_sections([struct.pack("<5i", 0, 8, 0, 97, 50_000), b"", bytes(8 * 97)]),
        join_sections([struct.pack("<5i", 0, 8, 0, -1, 50_000), b"", b""]),
        join_sections([struct.pack("<5i", 2**30, 8, 0, 0, 50_000), b"", b""]),
        join_sections([HEADER, RADAR, LIGHT[:-4] + struct.pack("<i", 2**18)]),
        join_sections([HEADER, RADAR, LIGHT[:-4] + struct.pack("<i", -1)]),
    ],
    ids=lambda payload: len(payload),
)
def test_a_block_of_another_shape_or_range_is_refused(plug_in, payload):
    host = begin(plug_in())
    (answer,) = replay(host, payload)
    assert answer.startswith(b"replay refused: ")
    replay(host, join_sections([HEADER, RADAR, LIGHT]))
    assert [frame.kind for frame in host.frames] == [wire.REPLAYED]


@pytest.mark.parametrize(
    "options", [b'{"range_m": [2, 1]}', b"", b"[]", b"\xff", b'{"spo2_curve": [1]}', b'{"spo2_curve": [1e3, 0, 0]}']
)
def test_bad_options_are_refused_and_streaming_goes_on(plug_in, options):
    host = plug_in().start()
    host.send(wire.BEGIN_REPLAY, options)
    assert (len(host.listen(2)), len(host.faults)) == (2, 1)


def test_a_board_with_no_heap_for_replay_says_so_and_streaming_goes_on(plug_in):
    host = plug_in(preamble=NO_ROOM).start()
    host.send(wire.BEGIN_REPLAY, b"{}")
    assert (len(host.listen(2)), host.faults) == (2, ["replay refused: too little heap (no room)"])


def test_verify_passes_on_why_a_board_cannot_replay():
    with LocalBoard() as board:
        (main := board.folder / "main.py").write_text(NO_ROOM + main.read_text())
        with serving(board, False) as url, Link(Port(url)) as link:
            link.start()
            with pytest.raises(BedwatchError, match="too little heap"):
                compare_replay(Sleeper().events(1), link)


def test_the_largest_block_is_replayed(plug_in):
    host, core = begin(plug_in(), trace=True), engine.InProcess()
    echo = np.random.default_rng(0).normal(0, 4000, (40, 64, 2)).view(complex)[..., 0]
    frames = Frames(np.arange(300, 1580, 20), np.arange(40) / 40, echo).pack()
    assert len(frames) == 2 * block.FRAMES_CAPACITY
    samples = BLOCKS[0]._replace(channels=block.ECHO | block.RED_IR, frames=frames)
    core.step(Second(samples))
    stages = [split_sections(payload)[0] for payload in replay(host, join_sections(samples.sections()))[:-1]]
    assert stages == [bytes(stage) for _, stage in core.monitor.stages]


def test_a_board_that_is_left_in_replay_goes_back_to_its_bed(plug_in):
    host = begin(plug_in())
    assert host.lines(590) == []
    assert host.lines(12)[0].startswith("bedwatch 1 s")
