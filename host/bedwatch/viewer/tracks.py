"""What the charts are drawn from: a row for each second, and every sample of the three waves."""

import errno
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.analysis.timeline import Timeline
from bedwatch.presentation.waves import LEAD_S, WAVES, of_second, with_analogue_heart, with_plain_beats
from bedwatch.protocol import Block
from bedwatch.viewer import cache
from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

_ROW = np.dtype(
    [
        ("fields", "<u2", reading.FIELDS),
        ("channels", "<u2"),
        ("bands", "<f4", (2, DECIMATED_HZ)),
        ("end", "<u4", len(WAVES)),  # of the second's samples, in each wave
        ("low", "<f4", len(WAVES)),
        ("high", "<f4", len(WAVES)),
    ]
)
_SAMPLE = np.dtype("<f4")  # which holds any count exactly
_FILES = ("seconds", *WAVES)

MOST_BYTES_A_SECOND = _ROW.itemsize + _SAMPLE.itemsize * (2 * block.RADAR_HZ + block.OXIMETER_CAPACITY)


class Moment(NamedTuple):
    """One second. The default is one in which nothing was recorded."""

    samples: Block = Block(0, 0)
    fields: tuple[int, ...] = (reading.ABSENT,) * reading.FIELDS
    bands: NDArray[Any] = np.full((2, DECIMATED_HZ), np.nan)  # [RESP or HEART, sample]


class Tracks(NamedTuple):
    rows: NDArray[Any]
    waves: list[NDArray[np.float32]]
    worn: tuple[tuple[str, str, NDArray[Any]], ...] = ()  # a column that is another device's, its source and its values

    @classmethod
    def of(cls, moments: Iterable[Moment], before: Sequence[Moment] = ()) -> "Tracks":
        each = list(moments)
        bands = [with_analogue_heart(moment.samples, moment.bands) for moment in (*before, *each)]
        plain = with_plain_beats(np.array(bands))[len(before) :]
        drawn = [of_second(moment.samples, own) for moment, own in zip(each, plain, strict=True)]
        rows, waves = np.zeros(len(each), _ROW), []
        rows["fields"] = [moment.fields for moment in each]
        rows["channels"] = [moment.samples.channels & 0xFFFF for moment in each]
        rows["bands"] = [moment.bands for moment in each]
        for i, seconds in enumerate(zip(*drawn, strict=True)):
            waves.append(wave := np.concatenate(seconds, dtype=_SAMPLE))
            rows["end"][:, i] = ends = np.cumsum([len(second) for second in seconds])
            starts = np.append(0, ends[:-1])
            rows["low"][:, i], rows["high"][:, i] = np.fmin.reduceat(wave, starts), np.fmax.reduceat(wave, starts)
        return cls(rows, waves)

    @classmethod
    def open(cls, folder: Path, seconds: int) -> "Tracks":
        """Only what is looked at is read. Raises OSError or ValueError unless that many seconds are there."""
        rows = np.asarray(np.memmap(folder / _FILES[0], _ROW, "r", shape=seconds))
        ends = rows["end"][-1].tolist()
        return cls(rows, [np.memmap(folder / name, _SAMPLE, "r", shape=n) for name, n in zip(WAVES, ends, strict=True)])

    def timeline(self, start: int = 0, stop: int | None = None) -> Timeline:
        rows = self.rows[start:stop]
        timeline = Timeline(rows["fields"], rows["bands"], int(np.bitwise_or.reduce(rows["channels"])))
        for column, source, values in self.worn:
            timeline = timeline.replacing(column, values[start:stop], source)
        return timeline

    def wearing(self, folder: Path, sources: Mapping[str, str]) -> "Tracks":
        """With the columns that save_worn() kept."""
        each = (
            (column, source, np.memmap(folder / column, "<f8", "r", shape=len(self.rows)))
            for column, source in sources.items()
        )
        return self._replace(worn=tuple(each))

    def samples(self, wave: int, start: int, stop: int) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The times and the samples of those seconds. Each second's are spread evenly over it."""
        edges = np.append(self.rows["end"][start - 1, wave] if start else 0, self.rows["end"][start:stop, wave])
        times_s = np.interp(np.arange(edges[0], edges[-1]), edges, np.arange(start, stop + 1))
        return times_s, np.asarray(self.waves[wave][edges[0] : edges[-1]])


def stored(folder: Path) -> tuple[dict[str, Any], Tracks] | None:
    """A night's page and its tracks, from the cache. None unless all of it is there."""
    try:
        page = cache.read_json(folder / cache.PAGE)
        return page, Tracks.open(folder, page["duration_s"]).wearing(folder, page["sources"])
    except (OSError, ValueError, TypeError, LookupError):
        return None


def save_worn(folder: Path, timeline: Timeline) -> None:
    for column in timeline.sources:
        (scratch := folder / f"{column}.new").write_bytes(timeline[column].astype("<f8").tobytes())
        scratch.replace(folder / column)


class Writer:
    """It never shortens a file, so what an earlier run wrote of the same night can be read meanwhile."""

    def __init__(self, folder: Path) -> None:
        self.seconds = 0
        self._folder = folder
        self._before: list[Moment] = []
        self._ends = np.zeros(len(WAVES), np.uint32)

    def append(self, moments: list[Moment]) -> None:
        """Raises FileNotFoundError if what it wrote before has been deleted."""
        rows, waves, _ = Tracks.of(moments, self._before)
        rows["end"] += self._ends
        flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
        for name, count, more in zip(_FILES, (self.seconds, *self._ends.tolist()), (rows, *waves), strict=True):
            with open(os.open(self._folder / name, flags, 0o600), "wb") as file:
                if file.seek(0, os.SEEK_END) < count * more.itemsize:
                    raise FileNotFoundError(errno.ENOENT, "it was deleted", str(self._folder / name))
                file.seek(count * more.itemsize)
                file.write(more.tobytes())
        self.seconds, self._ends = self.seconds + len(rows), rows["end"][-1]
        self._before = [*self._before, *moments][-LEAD_S:]
