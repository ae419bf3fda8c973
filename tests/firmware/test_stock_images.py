"""The settings that take most heap, booted on the stock images that differ most."""

import pytest

from bedwatch.checkup.equivalence import compare_replay
from bedwatch.device.link import Link
from bedwatch.device.repl import RawRepl
from bedwatch.flashing import images, trial
from bedwatch.flashing.interpreter import OLDEST
from bedwatch.sim.boards import emulated_board
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico
from bedwatch.sim.boards.emulator_sensors import attach_sensors
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health
from emulated import pico_w_image
from firmware_host import Host, delays_ms, stopwatch

pytestmark = [pytest.mark.emulator, pytest.mark.slow]


@pytest.fixture(params=["oldest", "newest", "pico_w"])
def image(request, emulator_image):
    if request.param == "oldest":
        oldest = (path for path in images.cached_images("rp2040") if images.version(path) == OLDEST)
        return next(oldest, None) or pytest.skip(f"no image of MicroPython {OLDEST} in {images.cache_folder()}")
    return pico_w_image() if request.param == "pico_w" else emulator_image


@pytest.mark.parametrize("radar", ["x4", "xm125", "ld6002"])
def test_a_uart_radar_and_an_afe4490_stream_with_heap_to_spare_and_to_replay(image, radar):
    pico = EmulatedPico(image, emulated_board.installed_flash(image, [f"radar={radar}", "oximeter=afe4490"]))
    attach_sensors(pico, lambda: stopwatch(radar), radar)
    emulated_board.boot(pico)
    assert pico.watchdog_armed
    host = Host(pico)
    host.read_every_us = 2000
    host.listen(0.5)  # for USB to come up
    seconds = host.start().listen(6)[-2:]
    assert ([second.block.flags for second in seconds], host.faults) == ([0, 0], [])
    assert seconds[-1].block.channels & block.RED_IR
    assert seconds[-1].health[health.RADAR_LOST] == seconds[-1].health[health.RADAR_FRAMES_LOST] == 0
    assert abs(delays_ms(seconds)).max() < 20

    link = Link(DirectPort(pico))
    comparison = compare_replay(Sleeper(radar="x4").events(1), link)
    assert (comparison.passed, comparison.seconds) == (True, 1)

    link.start()
    repl = RawRepl(link.port)
    repl.enter()
    repl.run(f"import gc; gc.collect(); bytearray({trial.SPARE_BYTES})")
    print(f"{host.hello['heap_bytes']} bytes in use, of {repl.value('gc.mem_alloc() + gc.mem_free()')}")
