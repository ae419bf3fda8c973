"""Drivers on their own under CPython, for what neither simulated board has: an RP2350, and time within a transfer."""

import importlib
import sys
import time
from array import array
from collections import defaultdict
from types import SimpleNamespace

import pytest

from bedwatch import bundle
from bedwatch.sim.chips.max30102 import Max30102
from bedwatch_core import block, health

# The lowest bit and the width of each field of an RP2350's DMA control register.
CTRL = {"enable": (0, 1), "high_pri": (1, 1), "size": (2, 2), "inc_read": (4, 1), "inc_write": (6, 1)}
CTRL |= {"ring_size": (8, 4), "ring_sel": (12, 1), "chain_to": (13, 4), "treq_sel": (17, 6)}
BYTE_S = 23e-6  # on I2C at 400 kHz


@pytest.fixture
def load(monkeypatch):
    """Imports a firmware module, with `modules` in place of MicroPython's."""

    def load(name, **modules):
        for module, members in modules.items():
            monkeypatch.setitem(sys.modules, module, SimpleNamespace(**members))
        return importlib.import_module(f"bedwatch_firmware.{name}")

    monkeypatch.syspath_prepend(bundle.FIRMWARE)
    for name in ("sleep_ms", "sleep_us", "ticks_ms", "ticks_add", "ticks_diff"):
        monkeypatch.setattr(time, name, lambda *_: 0, raising=False)
    before = set(sys.modules)
    yield load
    for name in set(sys.modules) - before:
        if name.startswith("bedwatch_firmware"):
            del sys.modules[name]


class Dma:
    """rp2.DMA as MicroPython 1.24 and 1.25 have it on an RP2350: the default chain_to is at the RP2040's bit 11."""

    registers = ()

    def __init__(self, channel):
        self.channel, self.ctrl = channel, 0

    def pack_ctrl(self, **fields):
        value = 0x3F << 17 | 1 << 6 | 1 << 4 | 2 << 2 | 1 | self.channel << 11
        for name, field in fields.items():
            at, width = CTRL[name]
            value = value & ~((1 << width) - 1 << at) | field << at
        return value

    def config(self, ctrl, **_):
        self.ctrl = ctrl

    def active(self, _):
        pass

    def fields(self):
        return [
            self.ctrl >> CTRL[n][0] & (1 << CTRL[n][1]) - 1 for n in ("enable", "chain_to", "ring_size", "ring_sel")
        ]


@pytest.mark.parametrize("first", range(15))
def test_dma_on_any_channels_of_an_rp2350_has_no_ring_and_starts_no_other_channel(load, first):
    fill, rewind = channels = Dma(first), Dma(first + 1)
    module = load(
        "radars.sampler_dma",
        rp2={"DMA": iter(channels).__next__},
        machine={"ADC": id, "Pin": id, "mem32": defaultdict(int)},
        uctypes={"addressof": len},
    )
    sampler = module.DmaSampler(block.RESP | block.HEART, [0] * health.WORDS, [26, 27], "rp2350")
    sampler.start()
    assert (fill.fields(), rewind.fields()) == ([1, first + 1, 0, 0], [1, first + 1, 0, 0])
    sampler.stop()
    assert (fill.fields(), rewind.fields()) == ([0, first, 0, 0], [0, first + 1, 0, 0])


class Bus:
    """Each byte takes its time. The chip's nth sample has a red count of n."""

    def __init__(self):
        self.now_s, self.started_s, self.i2c = 0.0, 0.0, self
        self.chip = Max30102(lambda: self.now_s, lambda time_s: (round(50 * (time_s - self.started_s)), 0))

    def open(self):
        pass

    def writeto_mem(self, address, register, data):
        self.now_s += 3 * BYTE_S
        assert self.chip.start(address, False)
        assert all(map(self.chip.write, (register, *data)))
        if register == 0x09:
            self.started_s = self.now_s

    def readfrom_mem_into(self, address, register, target):
        self.now_s += 3 * BYTE_S
        assert self.chip.start(address, False)
        assert self.chip.write(register)
        assert self.chip.start(address, True)
        for at in range(len(target)):
            target[at] = self.chip.read()
            self.now_s += BYTE_S


@pytest.fixture(params=[None, 1], ids=["a sound counter", "a counter that always reads 1"])
def max30102(load, request):
    """Makes a started chip, and returns a function that polls it at a time for (red counts, lost)."""
    module = load("oximeters.max30102", machine={"I2C": None, "Pin": None})

    def make():
        bus = Bus()
        bus.chip.overflows_stuck_at = request.param
        driver = module.Max30102(bus)
        driver.start(64)

        def poll(time_s):
            bus.now_s, pairs = bus.started_s + time_s, array("i", [0] * 96)
            return list(pairs[: 2 * driver.read(pairs, 0) : 2]), driver.lost

        return poll

    make.is_stuck = bool(request.param)
    return make


def test_a_max30102s_samples_are_counted_by_its_pointers(max30102):
    poll = max30102()
    assert [poll(0.01), poll(0.51), poll(0.515)] == [([], 0), (list(range(1, 26)), 0), ([], 0)]


def test_a_max30102s_losses_are_counted_only_by_a_counter_that_can_be_believed(max30102):
    assert max30102()(0.81) == (list(range(1, 33)), -1 if max30102.is_stuck else 8)


def test_a_fifo_that_fills_at_any_byte_of_a_poll_gives_every_sample_once(max30102):
    first_counts = set()
    for early_bytes in range(30):
        poll = max30102()
        (first, _), (second, _) = poll(0.64 - early_bytes * BYTE_S), poll(0.81)
        assert first + second == list(range(1, 41))
        first_counts.add(len(first))
    assert first_counts == {31, 32}
