"""What only an RP2040 can show: the DMA sampler, its UART, hard interrupts, its watchdog and its USB port."""

import pytest

from bedwatch.checkup.equivalence import compare_replay
from bedwatch.device.link import Link
from bedwatch.flashing import board_settings, board_types
from bedwatch.protocol import unpack_fields
from bedwatch.sim.boards import emulated_board
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico
from bedwatch.sim.boards.emulator_sensors import attach_sensors
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health, wire
from firmware_host import IR, Host, delays_ms, light, ramp, slips, stopwatch

pytestmark = [pytest.mark.emulator, pytest.mark.slow]

ADC_FIFO_OVERFLOWED = 1 << 11


def boot(image, flash, *assignments, blocks=ramp, radar="two_band"):
    if assignments:
        contents = board_settings.updated(None, assignments, board_types.load("pico"))
        flash = emulated_board.with_files(flash, {board_settings.PATH: contents})
    pico = EmulatedPico(image, flash)
    pico.sensors = attach_sensors(pico, blocks, radar)
    emulated_board.boot(pico)
    host = Host(pico)
    host.listen(0.5)  # for USB to come up
    return host


@pytest.fixture(scope="module")
def installed(emulator_image):
    return emulator_image, emulated_board.installed_flash(emulator_image)


@pytest.fixture(scope="module")
def running(installed):
    return boot(*installed)


@pytest.fixture
def host(running):
    running.frames.clear()
    return running.start()


def hold_up(pico, seconds):
    """The processor stands still, as in a flash write, while the ADC and DMA carry on."""
    for _ in range(round(1000 * seconds)):
        pico.stall(0.001)


def test_dma_gives_both_bands_at_exactly_128_hz_across_its_ring(host):
    seconds = host.listen(5)
    assert len(slips(seconds)) == 5 * 128
    assert max(slips(seconds, 0) + slips(seconds, 1)) == 0
    assert (seconds[-1].block.flags, any(seconds[-1].health[: health.BUSY_US])) == (0, False)


def test_being_held_up_for_most_of_a_second_loses_no_radar_sample(host):
    hold_up(host.board, 0.9)  # from 0.25 s, so the first half second is collected 0.65 s late
    seconds = host.listen(2.1)
    assert (len(slips(seconds)), max(slips(seconds)), seconds[-1].health[health.RADAR_LOST]) == (3 * 128, 0, 0)


@pytest.mark.parametrize(("held_s", "gaps"), [(1.1, [0, 1, 0]), (2.9, [0, 1, 1, 0, 0])])
def test_an_overrun_is_a_counted_gap_and_shifts_nothing(host, held_s, gaps):
    seconds = host.listen(1)
    hold_up(host.board, held_s)
    seconds += host.listen(1)
    assert [second.block.flags & block.RADAR_GAP for second in seconds] == gaps
    assert (max(slips(seconds)), seconds[-1].health[health.RADAR_LOST]) == (0, 128 * sum(gaps))


@pytest.mark.parametrize("fault", ["a conversion is dropped", "DMA stops"])
def test_a_fault_that_would_exchange_the_bands_is_a_counted_gap(host, fault):
    mcu = host.board.mcu
    if fault == "DMA stops":
        for channel in mcu.dma.channels:
            channel.abort()
    else:
        mcu.adc._active_channel ^= 1
        mcu.adc.fcs |= ADC_FIFO_OVERFLOWED
    gap, good = host.listen(2)
    assert (gap.block.flags, good.block.flags, good.health[health.RADAR_LOST]) == (block.RADAR_GAP, 0, 128)
    assert max(slips([good], 0) + slips([good], 1)) == 0


def test_a_host_that_does_not_read_costs_frames_but_no_radar_sample(host):
    host.board.run(8)
    seconds = host.listen(2)
    assert 10 - len(seconds) == seconds[-1].health[health.FRAMES_DROPPED] > 2
    assert (max(slips(seconds)), seconds[-1].health[health.RADAR_LOST], host.board.resets) == (0, 0, 0)


def test_ctrl_c_stops_the_leds_the_adc_and_the_watchdog(host):
    pico = host.board
    pico.to_board += b"\x03"
    assert host.lines(20)[-1] == ">>> "
    assert (host.chip.leds_on, pico.resets) == (False, 0)
    assert not any(channel.active for channel in pico.mcu.dma.channels)
    pico.to_board += b"\x04"
    assert any(line.startswith("bedwatch 1 s") for line in host.lines(3))


def test_a_single_output_radar_and_an_afe4490_in_hard_interrupts(installed):
    host = boot(*installed, "radar=single", "oximeter=afe4490").start()
    seconds = host.listen(3)
    assert (seconds[-1].block.channels, seconds[-1].block.flags, host.faults) == (block.MOTION | block.RED_IR, 0, [])
    assert (max(slips(seconds)), any(unpack_fields(seconds[-1].block.radar)[1::2])) == (0, False)
    assert light(seconds[-1], 1) == pytest.approx([IR] * 50, rel=0.04)


@pytest.mark.parametrize("radar", ["x4", "xm125", "ld6002"])
def test_a_radar_on_the_uart_loses_no_frame(installed, radar):
    host = boot(*installed, f"radar={radar}", blocks=lambda: stopwatch(radar), radar=radar)
    host.read_every_us = 2000
    seconds = host.start().listen(6)[-2:]
    assert ([second.block.flags for second in seconds], host.faults) == ([0, 0], [])
    assert seconds[-1].health[health.RADAR_LOST] == seconds[-1].health[health.RADAR_FRAMES_LOST] == 0
    assert abs(delays_ms(seconds)).max() < 20


@pytest.mark.parametrize("radar", ["two_band", "x4"])
def test_the_heap_has_room_to_replay_frames_beside_any_radar(installed, radar):
    pico = boot(*installed, f"radar={radar}", blocks=Sleeper(radar=radar).read(20).blocks, radar=radar).board
    with Link(DirectPort(pico)) as link:
        link.start()
        comparison = compare_replay(Sleeper(radar="x4").events(2), link)
    assert (comparison.passed, comparison.seconds) == (True, 2)


def test_the_watchdog_reboots_a_board_that_hangs(installed):
    host = boot(*installed).start()
    hold_up(host.board, 8.1)
    host.listen(0.01)
    assert host.board.resets == 1
    assert any(line.startswith("bedwatch 1 s") for line in host.lines(3.5))
    assert len(host.of(wire.HELLO)) == 1
