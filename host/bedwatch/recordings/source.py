"""What each format's reader hands to Recording: signals that can be read a stretch at a time, and facts about them."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event

Samples = NDArray[np.float64]

MAX_FILE_BYTES = 32 * 10**9
MAX_DAYS = 100
MAX_JUMP_DAYS = 7  # a longer one is a clock being set, or a slip of the hand
MAX_RATE_HZ = 100_000
CHUNK_SAMPLES = 1 << 17  # how many are in memory at a time


class Annotation(NamedTuple):
    """Something that happened, in seconds from the start of the recording."""

    time_s: float
    duration_s: float
    text: str


class Scale(NamedTuple):
    """The range that a file declares for a signal, and the size of one count."""

    low: float
    high: float
    step: float

    @property
    def steps(self) -> int:
        return round((self.high - self.low) / self.step)


class Extent(NamedTuple):
    low: float
    high: float
    whole: bool  # every sample is a whole number


@dataclasses.dataclass(frozen=True)
class Signal:
    """Evenly spaced samples: number k was taken at k / rate_hz seconds."""

    name: str
    rate_hz: float
    count: int
    fetch: Callable[[int, int], Samples]  # samples start..stop, where 0 <= start < stop <= count; NaN in a gap
    unit: str = ""
    scale: Scale | None = None
    drift_s: float = 0  # the most by which that is untrue, for a log's oximeter, which has a clock of its own
    fetch_timed: Callable[[float, float], tuple[Samples, Samples]] | None = None  # timed(), if the file has the times

    def read(self, start: int, stop: int) -> Samples:
        """Any stretch at all: it is NaN outside the recording."""
        samples = np.full(stop - start, np.nan)
        first, last = max(start, 0), min(stop, self.count)
        if first < last:
            samples[first - start : last - start] = self.fetch(first, last)
        return samples

    def timed(self, start_s: float, stop_s: float) -> tuple[Samples, Samples]:
        """When each sample from start_s to before stop_s was really taken, and those samples."""
        if self.fetch_timed:
            return self.fetch_timed(start_s, stop_s)
        start, stop = samples_before([start_s, stop_s], self.rate_hz)
        return np.arange(start, stop) / self.rate_hz, self.read(start, stop)

    def chunks(self) -> Iterator[Samples]:
        for start in range(0, self.count, CHUNK_SAMPLES):
            yield self.fetch(start, min(start + CHUNK_SAMPLES, self.count))

    @functools.cached_property
    def extent(self) -> Extent:
        """It takes a pass over the whole signal."""
        low, high, whole = math.inf, -math.inf, True
        for chunk in self.chunks():
            if len(given := chunk[~np.isnan(chunk)]):
                low, high = min(low, float(given.min())), max(high, float(given.max()))
                whole = whole and bool((given == np.rint(given)).all())
        return Extent(low, high, whole) if low <= high else Extent(0, 0, True)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Source:
    format: str
    signals: Sequence[Signal]
    duration_s: float
    start: datetime | None = None
    annotations: Sequence[Annotation] = ()
    warnings: Sequence[str] = ()
    bed: str | None = None
    board: dict[str, Any] = dataclasses.field(default_factory=dict)
    events: Callable[[], Iterator[Event]] | None = None  # only a log holds the core's blocks as they were
    chosen: Mapping[str, str] | None = None  # the user's, where a column's number is not its signal's
    has_history: bool = False  # its annotations are ours, and include those of history.py
    is_thinned: bool = False  # a log, some of whose seconds have only their readings and waves


class Columns(Protocol):
    """What a text or array file's reader hands to columns.py, which finds the channels and the time."""

    titles: list[str]
    units: list[str]
    is_named: bool  # the titles are the file's own
    time_columns: list[int]
    rate_hz: float | None  # if the file states one

    @property
    def first_blank_line(self) -> int | None: ...

    def batches(self) -> Iterator[tuple[Sequence[int], Sequence[Any]]]:
        """Some rows at a time: their line numbers, and each column's cells."""

    def numbers(self, cells: Any, lines: Sequence[int]) -> Samples: ...

    def first_rows(self) -> list[list[str]]: ...

    def warnings(self) -> list[str]:
        """Of the last pass over the rows."""


def samples_before(time_s: Any, rate_hz: float) -> Any:
    """How many samples precede a time, or each of an array of times. The margin absorbs rounding in the product."""
    return np.ceil(np.multiply(time_s, rate_hz) - 1e-6).astype(np.int64)


def whole_seconds(duration_s: float) -> int:
    """The margin absorbs rounding in a duration that came from a count and a rate."""
    return math.floor(duration_s + 1e-6)


def check_duration(duration_s: float) -> None:
    if not duration_s <= MAX_DAYS * 86400:
        raise BedwatchError(f"it spans {duration_s / 86400:.5g} days, and the limit is {MAX_DAYS}")


def check_jump(jump_s: float, where: str) -> None:
    if jump_s > MAX_JUMP_DAYS * 86400:
        raise BedwatchError(
            f"{where}: the time jumps by {jump_s / 86400:.5g} days, and the limit is {MAX_JUMP_DAYS}: split it there"
        )


def check_rate(rate_hz: float, what: str) -> None:
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise BedwatchError(f"{what} is {rate_hz:g} Hz; it must be above 0 and at most {MAX_RATE_HZ} Hz")


def quoted(text: str) -> str:
    """Text from a file, made safe and short enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
