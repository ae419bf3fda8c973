"""What each format's reader finds in an export, before it is checked and lined up."""

from collections.abc import Sequence
from typing import NamedTuple

from bedwatch.analysis.devices.stamps import Stamps
from bedwatch.analysis.timeline import Floats

# Beyond these are the placeholders for no reading: 0, 127, 255, 511, 65535.
POSSIBLE = {"interval": (0.2, 3), "hr": (20, 254), "spo2": (30, 100), "rr": (2, 99)}
ELAPSED = "time_s"  # the title for times that a reader has worked out itself


class Measure(NamedTuple):
    kind: str
    title: str
    values: Floats


class Found(NamedTuple):
    lines: Sequence[int]
    measures: list[Measure]
    times: dict[str, list[str] | Floats]  # by title: stamps, or numbers
    start: Stamps | None = None  # stated apart from the rows, whose times count from it
    titles: Sequence[str] = ()  # all the columns' titles, or the lines above a file that has none
    warnings: Sequence[str] = ()
