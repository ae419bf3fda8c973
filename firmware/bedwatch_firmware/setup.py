"""Reads the settings and builds what they ask for. Only the sampler and the driver in use are loaded."""

import errno

from bedwatch_board import BOARD
from bedwatch_core import block, settings
from bedwatch_core.viper import ptr32

from .link import Link
from .oximeters.probe import Probe
from .radars.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def read_settings(problems: "list[str]") -> "dict[str, Any]":
    try:
        with open(settings.FILE, "rb") as file:
            return settings.parse(file.read(settings.MOST_BYTES + 1))
    except (OSError, ValueError) as error:
        if error.args[:1] != (errno.ENOENT,):
            problems.append(f"{settings.FILE} is ignored, and the defaults are used: {error}")
        return settings.check({"version": settings.VERSION})


def make_link(health: ptr32) -> Link:
    if not BOARD["console_baud"]:
        return Link(health)
    from .paced_link import PacedLink

    return PacedLink(health, BOARD["console_baud"])


def make_sampler(radar: str, pins: "dict[str, int]", health: ptr32, problems: "list[str]") -> Sampler:
    if radar == "two_band":
        channels, inputs = block.RESP | block.HEART, [pins["resp"], pins["heart"]]
    else:
        channels, inputs = block.MOTION, [pins["motion"]]
    try:
        if radar != "none" and BOARD["sampler"] == "dma":
            from .radars.sampler_dma import DmaSampler

            return DmaSampler(channels, health, inputs, BOARD["chip"])
        if radar != "none":
            from .radars.sampler_timer import TimerSampler

            return TimerSampler(channels, health, inputs)
    except ValueError as error:
        problems.append(f"the radar is off, because GPIO {inputs} cannot be sampled: {error}")
    return Sampler(0, health)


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
