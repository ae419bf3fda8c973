"""Reads the settings and builds what they ask for. Only the sampler and the driver in use are loaded."""

import errno

from bedwatch_board import BOARD
from bedwatch_core import block, settings
from bedwatch_core.viper import const, ptr32

from .link import Link
from .oximeters.probe import Probe
from .radars.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_INPUTS = {"two_band": ("resp", "heart"), "single": ("motion",), "iq": ("i", "q")}
_RX_BYTES = const(2560)  # 0.28 s of frames: the core's step, and the wait for a host that is not reading
_PACED_RX_BYTES = const(8192)  # a paced link takes half a second to send a second


def read_settings(problems: "list[str]") -> "dict[str, Any]":
    try:
        with open(settings.FILE, "rb") as file:
            chosen = settings.parse(file.read(settings.MOST_BYTES + 1))
    except (OSError, ValueError) as error:
        if error.args[:1] != (errno.ENOENT,):
            problems.append(f"{settings.FILE} is ignored, and the defaults are used: {error}")
        chosen = settings.check({"version": settings.VERSION})
    chosen.update(BOARD.get("fitted", {}))  # a ready-made sensor has no pins for any other
    return chosen


def range_mm(chosen: "dict[str, Any]") -> "list[int] | None":
    return settings.range_mm(chosen["range_m"])


def make_link(health: ptr32) -> Link:
    if not BOARD["console_baud"]:
        return Link(health)
    from .paced_link import PacedLink

    return PacedLink(health, BOARD["console_baud"])


def make_sampler(chosen: "dict[str, Any]", pins: "dict[str, int]", health: ptr32, problems: "list[str]") -> Sampler:
    radar = chosen["radar"]
    if radar == "none":
        return Sampler(0, health)
    inputs = [pins[role] for role in _INPUTS.get(radar, ())]
    try:
        if not inputs:
            return _uart_radar(radar, pins, range_mm(chosen), health)
        sampler = _analogue(block.MOTION if radar == "single" else block.RESP | block.HEART, inputs, health)
        if radar != "iq":
            return sampler
        from .radars.iq import Iq

        return Iq(sampler, health)
    except ValueError as error:
        what = f"GPIO {inputs} cannot be sampled" if inputs else f"UART {pins['uart']} cannot be opened"
        problems.append(f"the radar is off, because {what}: {error}")
        return Sampler(0, health)


def _analogue(channels: int, inputs: "list[int]", health: ptr32) -> Sampler:
    if BOARD["sampler"] == "dma":
        from .radars.sampler_dma import DmaSampler

        return DmaSampler(channels, health, inputs, BOARD["chip"])
    from .radars.sampler_timer import TimerSampler

    return TimerSampler(channels, health, inputs)


def _uart_radar(radar: str, pins: "dict[str, int]", range_mm: "list[int] | None", health: ptr32) -> Sampler:
    from .radars.serial_line import SerialLine

    tx_bytes = 512 if radar == "xm125" or BOARD["chip"] != "rp2040" else 64  # for the longest command
    line = SerialLine(pins, _PACED_RX_BYTES if BOARD["console_baud"] else _RX_BYTES, tx_bytes, BOARD["chip"])
    if radar == "x4":
        from .radars.x4 import X4

        return X4(health, line, range_mm)
    if radar == "xm125":
        from .radars.xm125 import Xm125

        return Xm125(health, line, range_mm)
    from .radars.ld6002 import Ld6002

    return Ld6002(health, line)


def make_probe(oximeter: str, swapped: bool, pins: "dict[str, int]", health: ptr32) -> "Probe | None":
    if oximeter == "none":
        return None
    if oximeter == "afe4490":
        from .oximeters.afe4490 import Afe4490
        from .oximeters.spi_bus import SpiBus

        return Probe(Afe4490(SpiBus(pins)), swapped, health)
    from .oximeters.i2c_bus import I2cBus
    from .oximeters.max30102 import Max30102

    return Probe(Max30102(I2cBus(pins)), swapped, health)
