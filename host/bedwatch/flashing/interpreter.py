"""Taking a board over at its prompt, whatever it was running, and learning which MicroPython it has."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from bedwatch.device.repl import Console, RawRepl
from bedwatch.errors import BedwatchError
from bedwatch.flashing.constants import folded
from bedwatch.flashing.mpy import MpyFormat

OLDEST = (1, 23, 0)  # the first with today's .mpy format

# By their codes in docs/reference/mpyfiles.rst. The core is written for these 32-bit ones.
_ARCHITECTURES = {
    4: "armv6m",
    5: "armv7m",
    6: "armv7em",
    7: "armv7emsp",
    8: "armv7emdp",
    10: "xtensawin",
    11: "rv32imc",
}
_FACTS = "[getattr(sys.implementation, key, 0) for key in ('name', 'version', '_machine', '_mpy')], sys.platform"


class Interpreter(NamedTuple):
    version: tuple[int, ...]
    machine: str  # "Raspberry Pi Pico with RP2040"
    chip: str  # "rp2040"
    mpy: MpyFormat

    @property
    def name(self) -> str:
        return "MicroPython v" + ".".join(map(str, self.version))

    @property
    def model(self) -> str:
        return self.machine.rpartition(" with ")[0]

    @property
    def built_for(self) -> str:
        """What any release's image for this board holds of `machine`. Newer ones write ESP32-C6 for ESP32C6."""
        return re.sub(r"(?<= with ESP32)-?[A-Z]\d$", "", self.machine)

    @property
    def suits(self) -> bool:
        return self.version >= OLDEST and self.mpy.architecture is not None


def onboard(script: str, package: str = "flashing") -> str:
    """The source of one of a package's scripts that run at a board's prompt."""
    file = Path(__file__).parents[1] / package / "onboard" / f"{script}.py"
    return folded(file.name, file.read_text("utf-8"))


def take_over(port: Console) -> RawRepl:
    """Stops the board's program and its watchdog, and gives a fresh interpreter."""
    repl = RawRepl(port)
    repl.enter()
    repl.run(onboard("calm_watchdog"))
    fresh_start(repl)
    return repl


def fresh_start(repl: RawRepl) -> None:
    repl.soft_reset()
    repl.run(onboard("calm_watchdog"))  # which the user's boot.py may have armed again


@contextmanager
def borrowed(repl: RawRepl) -> Iterator[RawRepl]:
    """Afterwards, come what may, the board runs its main.py again."""
    try:
        yield repl
    except BaseException:
        with suppress(BedwatchError):
            repl.enter()
            repl.leave()
        raise
    repl.leave()


def identify(repl: RawRepl) -> Interpreter:
    repl.run("import sys")
    (name, version, machine, mpy), platform = repl.value(f"({_FACTS})")
    if name != "micropython":
        raise BedwatchError(f"{repl.port.name} runs {name!a}, not MicroPython")
    model = str(machine or platform).rpartition(" with ")[2].lower().replace("-", "")
    chip = found[0] if (found := re.match(r"rp2\d+|esp32([chps]\d)?", model)) else model  # less any package's suffix
    mpy_format = MpyFormat(mpy & 0xFF, mpy >> 8 & 3, _ARCHITECTURES.get(mpy >> 10 & 15))
    return Interpreter(tuple(version[:3]), str(machine or platform), chip, mpy_format)
