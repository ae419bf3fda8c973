"""From the KEY=VALUE that a user types to the settings file on a board."""

import json
from collections.abc import Callable, Iterable
from decimal import Decimal, DecimalException
from typing import Any

from bedwatch.errors import BedwatchError
from bedwatch.flashing.board_types import BoardType
from bedwatch_core import settings

PATH = f"/{settings.FILE}"

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_MOST_COEFFICIENT_PCT = 1000


class UnreadableError(BedwatchError):
    """The file that the board already has is at fault, not the assignments."""


def updated(stored: bytes | None, assignments: Iterable[str], board: BoardType) -> bytes:
    """The new contents of the file. A key with no value goes back to its default."""
    try:
        values = settings.check({"version": settings.VERSION}) if stored is None else settings.parse(stored)
    except ValueError as error:
        raise UnreadableError(f"the board's {settings.FILE} cannot be used: {error}") from None
    values |= board.fitted  # as the firmware does
    for assignment in assignments:
        _assign(values, assignment)
    try:
        values = settings.check(board.fitted | values)
    except ValueError as error:
        raise BedwatchError(str(error)) from None
    board.check_fitted(values)
    board.check_pins(values)
    if values["range_m"] is None:
        del values["range_m"]  # release 0.1.0 refuses a file with a key that it does not know
    return json.dumps(values, indent=1, ensure_ascii=False).encode() + b"\n"


def for_usb_radar(assignments: Iterable[str]) -> dict[str, Any]:
    """Every setting of a radar for which this computer is the board."""
    values = settings.check({"version": settings.VERSION, "oximeter": "none"})
    for assignment in assignments:
        _assign(values, assignment)
    try:
        return settings.check(values)
    except ValueError as error:
        raise BedwatchError(str(error)) from None


def _assign(values: dict[str, Any], assignment: str) -> None:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise BedwatchError(f"a setting is written KEY=VALUE, as oximeter=none is, and not {assignment!r}")
    role = key.removeprefix("pins.")
    convert: Callable[[str], object]
    if role != key and role in settings.PIN_ROLES:
        values, key, convert = values["pins"], role, _pin
    elif key in _CONVERTERS:
        convert = _CONVERTERS[key]
    else:
        names = [*_CONVERTERS, *(f"pins.{role}" for role in settings.PIN_ROLES)]
        raise BedwatchError(f"there is no setting {key!r}: choose from {', '.join(names)}")
    if text:
        values[key] = convert(text)
    else:
        values.pop(key, None)


def _pin(text: str) -> int | str:
    """What is no number is left for settings.check to refuse."""
    digits = text.upper().removeprefix("GPIO").removeprefix("GP")
    return int(digits) if digits.isdecimal() and len(digits) < 10 else text


def _range(text: str) -> list[float]:
    try:
        ends_m = [round(float(part), 3) for part in text.strip("[]()").split(",")]
        settings.range_mm(ends_m)
    except ValueError:
        raise BedwatchError(
            f"range_m must be NEAR,FAR in metres, the nearer first, as 0.4,1.1 is, and not {text!r}"
        ) from None
    return ends_m


def _curve(text: str) -> list[int]:
    try:
        percents = [Decimal(part) for part in text.strip("[]()").split(",")]
        if len(percents) in (2, 3) and all(abs(percent) <= _MOST_COEFFICIENT_PCT for percent in percents):
            return [*(round(1000 * percent) for percent in percents), 0][:3]
    except DecimalException:
        pass
    raise BedwatchError(
        f"spo2_curve must be c0,c1 or c0,c1,c2 of SpO2 = c0 + c1 R + c2 R^2, in percent and each within "
        f"+-{_MOST_COEFFICIENT_PCT}, as 110,-25 is, and not {text!r}"
    )


_CONVERTERS: dict[str, Callable[[str], object]] = {
    "bed": str,
    "radar": lambda text: text.lower().replace("-", "_"),
    "range_m": _range,
    "oximeter": str.lower,
    "swap_red_ir": lambda text: _TRUTHS.get(text.lower(), text),
    "spo2_curve": _curve,
}
