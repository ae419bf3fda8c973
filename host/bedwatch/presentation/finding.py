"""One line of `doctor`."""

from typing import Literal, NamedTuple

Level = Literal["ok", "note", "FIX"]


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str
