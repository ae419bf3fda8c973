"""The user's settings for one board: a JSON object, checked alike by the board and the host (docs/hardware.md)."""

import json

from .viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = const(1)
FILE = "bedwatch_settings.json"
MOST_BYTES = const(2048)
PIN_ROLES = (
    "resp", "heart", "motion", "i", "q", "uart", "tx", "rx",
    "i2c", "sda", "scl", "spi", "sck", "mosi", "miso", "cs", "adc_ready",
)  # fmt: skip
RADARS = ("two_band", "single", "iq", "x4", "xm125", "ld6002", "none")

_MOST_BED_CHARACTERS = const(64)
_MOST_COEFFICIENT = const(1_000_000)  # in 0.001 %: what the core's 32-bit arithmetic has room for
_MOST_PIN = const(63)
_FARTHEST_M = const(60)


def parse(stored: bytes) -> "dict[str, Any]":
    """As check(), from the file's contents."""
    if len(stored) > MOST_BYTES:
        raise ValueError(f"the file is longer than {MOST_BYTES} bytes")
    try:
        given = json.loads(stored[3:] if stored[:3] == b"\xef\xbb\xbf" else stored)
    except Exception:  # each interpreter has its own ways to fail, such as RecursionError and TypeError
        raise ValueError("the file is not JSON in UTF-8")
    return check(given)


def check(given: object) -> "dict[str, Any]":
    """Every setting, with defaults for those not given. Raises a ValueError that says what is wrong."""
    if not isinstance(given, dict):
        raise ValueError("the file is not a JSON object")
    version = given.get("version")
    _require("version", version, _is_int(version, VERSION, VERSION), f"{VERSION} for this release")
    settings: dict[str, Any] = {
        "version": VERSION,
        "bed": "",
        "radar": "two_band",
        "range_m": None,
        "oximeter": "max30102",
        "swap_red_ir": False,
        "spo2_curve": None,
        "pins": {},
    }
    for key, value in given.items():
        _require_one_of("a setting's name", key, sorted(settings))
        settings[key] = value
    bed, swap, pins = settings["bed"], settings["swap_red_ir"], settings["pins"]
    is_name = isinstance(bed, str) and len(bed) <= _MOST_BED_CHARACTERS and all(_is_printable(c) for c in bed)
    _require("bed", bed, is_name, f"one line of text of up to {_MOST_BED_CHARACTERS} characters")
    _require_one_of("radar", settings["radar"], RADARS)
    _require_one_of("oximeter", settings["oximeter"], ("max30102", "afe4490", "none"))
    _require("swap_red_ir", swap, swap is True or swap is False, "true or false")
    check_curve(settings["spo2_curve"])
    range_mm(settings["range_m"])
    _require("pins", pins, isinstance(pins, dict), "an object that gives a number for each role")
    for role, pin in pins.items():
        _require_one_of("a pin's role", role, PIN_ROLES)
        _require("pins." + role, pin, _is_int(pin, 0, _MOST_PIN), f"a whole number from 0 to {_MOST_PIN}")
    return settings


def check_curve(curve: object) -> None:
    valid = curve is None or (
        isinstance(curve, list)
        and len(curve) == 3
        and all(_is_int(c, -_MOST_COEFFICIENT, _MOST_COEFFICIENT) for c in curve)
    )
    _require("spo2_curve", curve, valid, f"null, or three whole numbers of 0.001 % within +-{_MOST_COEFFICIENT}")


def range_mm(range_m: "Any") -> "list[int] | None":
    """Checks the setting, and gives it as the core takes it. A board's floats are good to far less than 1 mm."""
    if range_m is None:
        return None
    valid = isinstance(range_m, list) and len(range_m) == 2 and all(type(end) in (int, float) for end in range_m)
    wanted = f"null, or the nearest and the farthest distance in metres, from 0 to {_FARTHEST_M}"
    _require("range_m", range_m, valid and 0 <= range_m[0] < range_m[1] <= _FARTHEST_M, wanted)
    return [int(1000 * end + 0.25) for end in range_m]


def _is_int(value: object, least: int, most: int) -> bool:
    return type(value) is int and least <= value <= most


def _is_printable(character: str) -> bool:
    code = ord(character)
    return code >= 0x20 and not 0x7F <= code < 0xA0 and not 0xD800 <= code < 0xE000  # controls; half a character


def _require_one_of(name: str, value: object, choices: "tuple[str, ...] | list[str]") -> None:
    _require(name, value, value in choices, "one of " + ", ".join(choices))


def _require(name: str, value: object, holds: bool, wanted: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {wanted}, not {json.dumps(value)[:80]}")
