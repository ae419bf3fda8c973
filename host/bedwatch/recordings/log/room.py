"""How long a disk has room for the logs."""

import shutil
from pathlib import Path
from typing import NamedTuple

WARNING_DAYS = 7

_MOST_RESERVE = 50 * 10**6
_ADVICE = "`bedwatch thin` makes old logs smaller"


class Room(NamedTuple):
    """Logging leaves a little of the disk free, so that `thin` can still write, and the computer still runs."""

    free_bytes: int
    reserve_bytes: int

    @classmethod
    def at(cls, folder: Path) -> "Room":
        usage = shutil.disk_usage(folder)
        return cls(usage.free, min(_MOST_RESERVE, usage.total // 20))

    @property
    def is_full(self) -> bool:
        return self.free_bytes < self.reserve_bytes

    @property
    def is_enough_to_begin(self) -> bool:
        """With a margin, or a disk that is nearly full would get a new log at every look."""
        return self.free_bytes >= 2 * self.reserve_bytes

    def days(self, bytes_a_second: float) -> float:
        return max(self.free_bytes - self.reserve_bytes, 0) / (86400 * bytes_a_second)


def warning(days: float | None) -> str | None:
    """`days` is 0 for a full disk, and None if it is not known."""
    if days is None or days >= WARNING_DAYS:
        return None
    if not days:
        return f"the disk is full, so nothing is being logged: {_ADVICE}"
    left = (
        f"{int(days)} more days" if days >= 2 else f"{int(24 * days)} more hours" if 24 * days >= 2 else "an hour or so"
    )
    return f"the disk has room for only {left} of logging: {_ADVICE}"
