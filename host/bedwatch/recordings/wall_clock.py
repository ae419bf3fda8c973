"""The time that the bedroom's clock showed, through a change to or from summer time."""

import itertools
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from bedwatch.recordings.source import Annotation

_CHANGE = re.compile(r"the clocks went (forward|back) by (\d{1,4}) minutes")


def annotations(zones: Iterable[tuple[int, timedelta | None]]) -> Iterator[Annotation]:
    """`zones` are leads over UTC, each with the time from which it holds. As annotations, they outlast an export."""
    for (_, before), (time_s, after) in itertools.pairwise(zones):
        if time_s > 0 and before is not None and after is not None and after != before:
            minutes = abs(after - before) // timedelta(minutes=1)
            yield Annotation(
                time_s, 0, f"the clocks went {'forward' if after > before else 'back'} by {minutes} minutes"
            )


def changes(noted: Iterable[Annotation]) -> list[tuple[float, int]]:
    """When, and by how many seconds."""
    found = ((each.time_s, match) for each in noted if (match := _CHANGE.fullmatch(each.text)))
    return [(time_s, (60 if match[1] == "forward" else -60) * int(match[2])) for time_s, match in found]


class WallClock(NamedTuple):
    start: datetime
    changes: list[tuple[float, int]]

    @classmethod
    def of(cls, start: datetime, noted: Iterable[Annotation]) -> "WallClock":
        return cls(start, changes(noted))

    def at(self, time_s: float) -> datetime:
        """With no zone."""
        changed_s = sum(by_s for from_s, by_s in self.changes if from_s <= time_s)
        return self.start.replace(tzinfo=None) + timedelta(seconds=float(time_s) + changed_s)
