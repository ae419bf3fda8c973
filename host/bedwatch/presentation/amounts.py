"""Lengths of time and shares in words, and the card that holds a figure."""

from typing import NamedTuple


class Card(NamedTuple):
    title: str
    value: str | None
    unit: str  # with no value, why there is none
    details: list[str]


def duration(seconds: float) -> str:
    whole = round(seconds)
    if whole >= 3600:
        return f"{whole // 3600} h {whole // 60 % 60:02} min"
    return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s") if whole >= 60 else f"{whole} s"


def minutes(seconds: float) -> str:
    """For an estimate, whose seconds would mean nothing."""
    return duration(60 * round(seconds / 60)) if seconds >= 60 else "under 1 min"


def share(pct: float) -> str:
    """Never rounds a little to none, or most to all."""
    return "under 1 %" if 0 < pct < 1 else "over 99 %" if 99 < pct < 100 else f"{pct:.0f} %"
