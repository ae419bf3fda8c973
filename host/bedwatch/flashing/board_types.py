"""The boards that bedwatch knows: one TOML file each in boards/ (docs/hardware.md)."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch.flashing.interpreter import OLDEST, Interpreter
from bedwatch_core.settings import PIN_ROLES, VERSION, check

MODULE = "bedwatch_board"  # what the firmware imports to learn which board it is on

_SAMPLERS = ("dma", "timer")
_ANALOGUE_ROLES = {"two_band": ("resp", "heart"), "single": ("motion",), "iq": ("i", "q")}
_BUSES = {
    **dict.fromkeys(("x4", "xm125", "ld6002"), ("uart", ("tx", "rx"))),
    "max30102": ("i2c", ("sda", "scl")),
    "afe4490": ("spi", ("sck", "mosi", "miso", "cs", "adc_ready")),
}
_RANGING_RADARS = ("x4", "xm125")
# What a board whose sensors are fitted need not describe.
_UNUSED = {
    "sampler": "timer",
    "choices": {"analogue": [], "digital": [], "uart": {}, "i2c": {}, "spi": {}},
    "wiring": {},
    "analogue": {"range_v": [0.0, 3.3], "bias_v": 1.65, "note": ""},
}


class Factory(NamedTuple):
    """What a ready-made sensor is sold with."""

    firmware: str
    restore_url: str


class Analogue(NamedTuple):
    """The input that the radar's outputs must suit."""

    range_v: list[float]  # up to the converter's full scale
    bias_v: float
    note: str


@dataclass(frozen=True)
class BoardType:
    name: str
    extends: str | None
    title: str
    model: str | None  # as its own MicroPython names it
    chip: str
    least_micropython: tuple[int, ...]
    sampler: str
    console_baud: int  # of a UART that gets a copy of the output; 0 for none
    tested: str
    image_name: str
    image_url: str
    files_offset: int | None  # where in flash its image keeps files, if not where that of `extends` does
    no_other_image: bool  # than one built for `model`
    factory: Factory | None
    fitted: dict[str, str]  # the settings `radar` and `oximeter`, if its maker has chosen them
    pins: dict[str, int]
    choices: dict[str, Any]
    wiring: dict[str, str]
    analogue: Analogue

    def module_source(self) -> str:
        description = {key: getattr(self, key) for key in ("name", "chip", "sampler", "console_baud", "pins")}
        return f"BOARD = {description | ({'fitted': self.fitted} if self.fitted else {})!r}\n"

    def accepts(self, found: Interpreter) -> bool:
        is_built_for_it = found.model == self.model or not self.no_other_image
        return found.suits and found.version >= self.least_micropython and is_built_for_it

    @property
    def needs(self) -> str:
        build = f"built for the {self.model}" if self.no_other_image else "with native code"
        return f"a {self.title} needs v{'.'.join(map(str, self.least_micropython))} or later, {build}"

    def check_fitted(self, settings: Mapping[str, Any]) -> None:
        """Refuses checked settings that ask a ready-made sensor for what it does not have."""
        for key, sensor in self.fitted.items():
            if settings[key] != sensor:
                raise BedwatchError(f"a {self.title} has {key}={sensor}, and cannot take {key}={settings[key]}")
        if self.fitted and settings["range_m"] and settings["radar"] not in _RANGING_RADARS:
            raise BedwatchError(f"a {self.title} cannot keep to a range_m: its radar picks its own target")
        if absent := settings["pins"].keys() - self.pins.keys():
            raise BedwatchError(f"a {self.title} has no pins.{min(absent)}")

    def check_pins(self, settings: Mapping[str, Any]) -> None:
        """Refuses checked settings whose sensors this board cannot serve on the pins that they would have."""
        pins = self.pins | settings["pins"]
        allowed = dict.fromkeys(_ANALOGUE_ROLES.get(settings["radar"], ()), self.choices["analogue"])
        places = dict.fromkeys(allowed, f"on a {self.title}")
        for bus, roles in (_BUSES[sensor] for sensor in (settings["radar"], settings["oximeter"]) if sensor in _BUSES):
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


def choose(chip: str, named: BoardType | None, model: str | None = None, last_time: str | None = None) -> BoardType:
    """The type of a board, from as much as is known of it."""
    if named:
        if named.chip != chip:
            raise BedwatchError(f"--board {named.name} has an {named.chip}, but this board has an {chip}")
        return named
    known = {board.name: board for board in for_chip(chip)}
    own = [board for board in known.values() if model and board.model == model]
    if last_time in known:  # a Pico W that was flashed as a Pico becomes what it is
        return next((board for board in own if board.extends == last_time), known[last_time])
    choices = own or [board for board in known.values() if board.extends not in known]
    if not choices:
        raise BedwatchError(f"no board type has this board's chip, {chip!a}: `bedwatch boards` lists those known")
    if model and not own and all(choice.no_other_image for choice in choices):
        kinds = " or ".join(f"--board {choice.name} for a {choice.title}" for choice in choices)
        raise BedwatchError(f"no board type is a {model!a}: if its MicroPython is another board's, give {kinds}")
    if len(choices) > 1:
        raise BedwatchError(f"choose with --board: {', '.join(choice.name for choice in choices)} all have an {chip}")
    return choices[0]


def read(path: Path) -> BoardType:
    try:
        table = _table(path)
        image, fitted = table["image"], table.get("fitted", {})
        if fitted:
            check({"version": VERSION, **fitted})
            table = _merged(_UNUSED, table)
        board = BoardType(
            name=path.stem,
            extends=table.get("extends"),
            title=table["title"],
            model=table.get("model"),
            chip=table["chip"],
            least_micropython=max(OLDEST, _version(table.get("least_micropython", "0"))),
            sampler=table["sampler"],
            console_baud=int(table.get("console_baud", 0)),
            tested=table["tested"],
            image_name=image["name"],
            image_url=image["url"],
            files_offset=image.get("files_offset"),
            no_other_image=bool(image.get("no_other")),
            factory=Factory(**table["factory"]) if "factory" in table else None,
            fitted={key: fitted[key] for key in ("radar", "oximeter") if fitted},
            pins={role: int(table["pins"][role]) for role in (_roles(fitted) if fitted else PIN_ROLES)},
            choices={kind: table["choices"][kind] for kind in ("analogue", "digital", "uart", "i2c", "spi")},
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


def _roles(fitted: Mapping[str, str]) -> list[str]:
    buses = [_BUSES[sensor] for sensor in fitted.values() if sensor in _BUSES]
    return [*_ANALOGUE_ROLES.get(fitted["radar"], ()), *(role for bus, roles in buses for role in (bus, *roles))]


def _table(path: Path, heirs: tuple[Path, ...] = ()) -> dict[str, Any]:
    """A description, laid over the one that it extends."""
    table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    if "extends" not in table:
        return table
    base = path.with_name(f"{table['extends']}.toml")
    if base in heirs:
        raise ValueError(f"{base.stem} extends itself")
    if not base.is_file():
        raise ValueError(f"there is no {base.name} to extend")
    return _merged(_table(base, (*heirs, path)) | {"model": None}, table)  # a model names one type


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    tables = [key for key in over if isinstance(base.get(key), dict) and isinstance(over[key], dict)]
    return base | over | {key: _merged(base[key], over[key]) for key in tables}


def _version(text: object) -> tuple[int, ...]:
    if not isinstance(text, str) or not re.fullmatch(r"\d+(\.\d+){0,2}", text):
        raise ValueError(f'least_micropython must be a version in quotes, as "1.27" is, not {text!r}')
    return (*map(int, text.split(".")), 0, 0)[:3]
