"""The boards that bedwatch knows: one TOML file each in boards/ (docs/hardware.md)."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch_core.settings import PIN_ROLES

MODULE = "bedwatch_board"  # what the firmware imports to learn which board it is on

_SAMPLERS = ("dma", "timer")
_ANALOGUE_ROLES = {"two_band": ("resp", "heart"), "single": ("motion",), "none": ()}
_BUSES = {"max30102": ("i2c", ("sda", "scl")), "afe4490": ("spi", ("sck", "mosi", "miso", "cs", "adc_ready"))}


class Analogue(NamedTuple):
    """The input that the radar's outputs must suit."""

    range_v: list[float]
    bias_v: float
    note: str


@dataclass(frozen=True)
class BoardType:
    name: str
    title: str
    chip: str
    sampler: str
    console_baud: int  # of a UART that gets a copy of the output; 0 for none
    tested: str
    image_name: str
    image_url: str
    image_offset: int | None  # where esptool writes it; None for a UF2
    pins: dict[str, int]
    choices: dict[str, Any]
    wiring: dict[str, str]
    analogue: Analogue

    def module_source(self) -> str:
        description = {key: getattr(self, key) for key in ("name", "chip", "sampler", "console_baud", "pins")}
        return f"BOARD = {description!r}\n"

    def check_pins(self, settings: Mapping[str, Any]) -> None:
        """Refuses checked settings whose sensors this board cannot serve on the pins that they would have."""
        pins = self.pins | settings["pins"]
        allowed = dict.fromkeys(_ANALOGUE_ROLES[settings["radar"]], self.choices["analogue"])
        places = dict.fromkeys(allowed, f"on a {self.title}")
        if settings["oximeter"] in _BUSES:
            bus, roles = _BUSES[settings["oximeter"]]
            buses = self.choices[bus]
            if str(pins[bus]) not in buses:
                raise BedwatchError(f"pins.{bus} must be one of {', '.join(buses)} on a {self.title}, not {pins[bus]}")
            allowed |= {role: buses[str(pins[bus])].get(role, self.choices["digital"]) for role in roles}
            places |= dict.fromkeys(roles, f"on a {self.title} with pins.{bus}={pins[bus]}")
        taken: dict[int, str] = {}
        for role, choices in allowed.items():
            pin = pins[role]
            if pin not in choices:
                listed = ", ".join(map(str, choices))
                raise BedwatchError(f"pins.{role} must be one of {listed} {places[role]}, not {pin}")
            if taken.setdefault(pin, role) != role:
                raise BedwatchError(f"pins.{taken[pin]} and pins.{role} are both {pin}: move one of them")


def load_all() -> dict[str, BoardType]:
    return {path.stem: read(path) for path in sorted(bundle.BOARDS.glob("*.toml"))}


def load(name: str) -> BoardType:
    known = load_all()
    if name not in known:
        raise BedwatchError(f"there is no board type {name!r}: choose one of {', '.join(known)}")
    return known[name]


def for_chip(chip: str) -> list[BoardType]:
    return [board for board in load_all().values() if board.chip == chip]


def read(path: Path) -> BoardType:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        image = table["image"]
        board = BoardType(
            name=path.stem,
            title=table["title"],
            chip=table["chip"],
            sampler=table["sampler"],
            console_baud=int(table.get("console_baud", 0)),
            tested=table["tested"],
            image_name=image["name"],
            image_url=image["url"],
            image_offset=image.get("offset"),
            pins={role: int(table["pins"][role]) for role in PIN_ROLES},
            choices={kind: table["choices"][kind] for kind in ("analogue", "digital", "i2c", "spi")},
            wiring=table["wiring"],
            analogue=Analogue(*(table["analogue"][key] for key in Analogue._fields)),
        )
    except KeyError as missing:
        raise BedwatchError(f"{path} lacks {missing}") from None
    except (TypeError, ValueError) as error:
        raise BedwatchError(f"{path} is not a board description: {error}") from None
    if board.sampler not in _SAMPLERS:
        raise BedwatchError(f"{path}: sampler must be one of {', '.join(_SAMPLERS)}, not {board.sampler!r}")
    return board
