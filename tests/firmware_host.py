"""A host for the firmware's tests, in step with a local board or an emulated Pico, and signals that show any slip."""

import itertools
import json
import math
import statistics
import struct

import numpy as np
import pytest

from bedwatch.frames import Frames
from bedwatch.protocol import Block, Frame, FrameSplitter, Second, unpack_fields
from bedwatch.runner import engine
from bedwatch.sim.scenes import FRAME_RADARS
from bedwatch_core import block, wire

needs_micropython = pytest.mark.skipif(not engine.has_micropython(), reason="MicroPython has no wheel here")

RED, IR = 90_000, 120_000
# From HELLO on, an allocation in the loop is a MemoryError. BUSY_US gives the heap's use, taken hourly.
LOCK_HEAP = """
import gc, micropython
from bedwatch_firmware.loop import Firmware
turn = Firmware.turn
def locked(self):
    if not self._streaming:
        return turn(self)
    if self.second % 3600 == 1:
        gc.collect()
        self.heap_bytes = gc.mem_alloc()
    micropython.heap_lock()
    try:
        turn(self)
    finally:
        micropython.heap_unlock()
send = Firmware._send_second
def send_with_heap(self, radar_channels):
    self.health[6] = self.heap_bytes
    send(self, radar_channels)
Firmware.heap_bytes = 0
Firmware.turn, Firmware._send_second = locked, send_with_heap
"""


def ramp():
    """The respiration band counts its own samples, and the heart band counts down. The finger has a pulse of 75."""
    for second in itertools.count():
        counts = [(128 * second + i) % 4096 for i in range(128)]
        radar = struct.pack("<256H", *(code << 4 for count in counts for code in (count, 4095 - count)))
        phases = [2 * math.pi * 1.25 * (second + i / 50) for i in range(50)]
        dips = [0.01 * math.sin(phase + 0.5 * math.sin(phase)) for phase in phases]  # rising faster than it falls
        light = struct.pack("<100i", *(round(v) for dip in dips for v in (RED * (1 - dip / 2), IR * (1 - dip))))
        yield Block(second, block.RESP | block.HEART | block.RED_IR, 0, radar, light)


def slips(seconds, slot=0):
    """How far, in samples, each sample of these seconds is from where a perfect sampler would have it."""
    counts = {
        128 * second.block.second + i: 4095 - (sample >> 4) if slot else sample >> 4
        for second in seconds
        for i, sample in enumerate(unpack_fields(second.block.radar)[slot::2])
    }
    offset = statistics.mode((count - n) % 4096 for n, count in counts.items())
    # An oversampled value may straddle the step from 4095 to 0, and then tells nothing.
    return [
        0 if (n + offset + 1) % 4096 < 2 else abs((count - n - offset + 2048) % 4096 - 2048)
        for n, count in counts.items()
    ]


def stopwatch(radar):
    """For a minute, I counts milliseconds from -30000 at every range, and Q is the range's distance."""
    channels, _, frame_hz, distances_mm, *_ = FRAME_RADARS[radar]
    times_s = np.arange(frame_hz) / frame_hz
    for samples in ramp():
        echo = np.add.outer(1000 * (samples.second + times_s) - 30_000, 1j * np.array(distances_mm))
        frames = Frames(distances_mm, times_s, echo).pack()
        yield samples._replace(channels=channels | block.RED_IR, radar=b"", frames=frames)


def frames_of(seconds):
    """Every frame of these seconds, as one, timed from the first HELLO."""
    parts = [(second.block.second, Frames.unpack(second.block.frames)) for second in seconds if second.block.frames]
    times_s = np.concatenate([n + frames.times_s for n, frames in parts])
    return Frames(parts[0][1].distances_mm, times_s, np.concatenate([frames.echo for _, frames in parts]))


def delays_ms(seconds):
    """From when each frame of a stopwatch was measured to the time that the board gave it, less the usual delay."""
    frames = frames_of(seconds)
    delays = 1000 * frames.times_s - frames.echo[:, 0].real
    return delays - np.median(delays)


def light(second, slot):
    return unpack_fields(second.block.oximeter, "i")[slot::2]


class Host:
    def __init__(self, board):
        self.board = board
        self.read_every_us = 1_000_000  # too seldom for a second that is larger than the port's buffer
        self.frames = []
        self.heard = b""
        self._splitter = FrameSplitter()
        self._sequence = itertools.count(1)
        board.port_open = True

    def send(self, kind, payload=b"", sequence=None):
        self.board.to_board += Frame(kind, next(self._sequence) if sequence is None else sequence, payload).encode()

    def start(self):
        """Leaves the clock a little past the start of second 0, so that listen(n) brings n seconds."""
        self.send(wire.START)
        self.listen(0.25)
        assert self.of(wire.HELLO)
        return self

    def listen(self, seconds):
        """Reads the port for this long, and returns the SECONDs that came."""
        first = len(self.frames)
        steps, rest_us = divmod(round(seconds * 1e6), self.read_every_us)
        for step in [self.read_every_us / 1e6] * steps + [rest_us / 1e6]:
            self.board.run(step)
            data = bytes(self.board.from_board)
            self.board.from_board.clear()
            self.heard += data
            self.frames += self._splitter.feed(data)
        return [Second.from_payload(frame.payload) for frame in self.frames[first:] if frame.kind == wire.SECOND]

    def lines(self, seconds):
        self.heard = b""
        self.listen(seconds)
        return self.heard.decode("ascii", "replace").splitlines()

    def of(self, kind):
        return [frame.payload for frame in self.frames if frame.kind == kind]

    @property
    def hello(self):
        return json.loads(self.of(wire.HELLO)[-1])

    @property
    def faults(self):
        return [payload.decode() for payload in self.of(wire.FAULT)]

    @property
    def chip(self):
        return self.board.sensors.oximeter
