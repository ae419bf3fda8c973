"""Reads our own log: as the events that the board sent, or as evenly spaced signals."""

import functools
import itertools
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedwatch.errors import BedwatchError
from bedwatch.protocol import OXIMETER_CHANNELS, RADAR_CHANNELS, Block, Event, FrameSplitter, Second, Start, setting
from bedwatch.readings.waves import sound_bands
from bedwatch.recordings import history, wall_clock
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import thinned
from bedwatch.recordings.log.index import Index, Span, frame_of
from bedwatch.recordings.runs import Runs
from bedwatch.recordings.source import Annotation, Samples, Scale, Signal, Source, check_duration
from bedwatch_core import block, wire
from bedwatch_core.radar.bands import DECIMATED_HZ, MID_SCALE

_WAVES = ("resp16", "heart16")
_LISTED_DAMAGE = 5
_LATE_SAMPLES = 2  # a first second that is short by no more than this is whole: the rest come with the next


def is_log(path: Path, head: bytes) -> bool:
    """Even one that has been renamed and has lost its beginning."""
    if path.suffix.lower() == log_format.SUFFIX or log_format.ANY_MAGIC.match(head):
        return True
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(head), 0))
        frames = FrameSplitter().feed(head + file.read(len(head)))
    return any(frame.kind in (wire.SECOND, log_format.THINNED) for frame in frames)


class _Log:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._starts: list[tuple[Start, range]] = []  # each with its rows of the index
        self.times_s = np.array(index.seconds, np.int64)  # when each second begins
        self.annotations = list(index.link_events)
        self.board: dict[str, Any] = next((each.hello for each in index.stretches if each.hello), {})
        self.series = max(index.series.values(), key=lambda series: len(series.rows), default=None)
        if self.series and self.series.is_phase:
            self.annotations.append(Annotation(0, 0, history.OWN_PHASE))

        end_s, hello = 0, self.board
        stops = [stretch.first for stretch in index.stretches[1:]] + [len(index.seconds)]
        for stretch, stop in zip(index.stretches, stops, strict=True):
            rows = range(stretch.first, stop)
            earliest_s = end_s - (index.seconds[rows[0]] if rows else 0)
            if stretch.offset_s is None:
                offset_s = earliest_s + (stretch.tag - earliest_s) % (1 << 16)
            else:
                offset_s = max(stretch.offset_s, earliest_s)
            hello = stretch.hello or hello
            self.annotations += [Annotation(offset_s + at, 0, f"fault: {text}") for at, text in stretch.faults]
            if rows:
                start = Start.of(hello, offset_s)
                self._starts.append(
                    (start if stretch.hello else Start(offset_s, start.spo2_curve, start.range_m), rows)
                )
                self.times_s[rows.start : rows.stop] += offset_s
                end_s = offset_s + stretch.next_second
        self.duration_s = end_s
        check_duration(end_s)
        self.annotations += history.of_starts(start for start, _ in self._starts)
        self.annotations += history.of_flags(self.times_s, np.asarray(index.flags))

    def holes(self) -> list[Annotation]:
        ends_s = np.concatenate([[0], self.times_s + 1])
        missing_s = np.append(self.times_s, self.duration_s) - ends_s
        rows = sorted({*np.flatnonzero(missing_s).tolist(), *self._index.damage})
        words = (history.DAMAGED if row in self._index.damage else history.GAP for row in rows)
        return [Annotation(int(ends_s[row]), int(missing_s[row]), word) for row, word in zip(rows, words, strict=True)]

    def events(self) -> Iterator[Event]:
        for start, rows in self._starts:
            yield start
            yield from self._seconds(rows)

    def signals(self) -> Iterator[Signal]:
        channels, flags = np.asarray(self._index.channels), np.asarray(self._index.flags)
        for name, (bit, slot) in RADAR_CHANNELS.items():
            if (fitted := channels & bit != 0).any():
                counts = np.where(fitted & (flags & block.RADAR_GAP == 0), block.RADAR_HZ, 0)
                yield self._signal(name, slot, block.RADAR_HZ, counts, np.zeros_like(fitted), block.RADAR_FULL_SCALE)
        if self.series:
            yield from self.series.signals(self._timed_blocks, self.duration_s)
        for name, (bit, slot) in OXIMETER_CHANNELS.items():
            if (fitted := channels & bit != 0).any():
                counts = np.where(fitted, self._index.oximeter_counts, 0).astype(np.int64)
                after_loss = flags & (block.OXIMETER_GAP | block.OXIMETER_OFFLINE) != 0
                # A second that follows no other may hold only part of its samples.
                follows = (np.diff(self.times_s, prepend=-2) == 1) & (np.asarray(self._index.seconds) > 0)
                whole = counts[(counts > 0) & follows & ~after_loss]
                rate_hz = round(whole.mean(), 6) if len(whole) else block.OXIMETER_HZ  # by the radar's clock
                yield self._signal(name, slot, rate_hz, counts, after_loss, block.OXIMETER_FULL_SCALE)
        if any(self._index.thinned):
            for band, name in enumerate(_WAVES):
                count, fetch = self.duration_s * DECIMATED_HZ, functools.partial(self._thinned_wave, band)
                yield Signal(name, DECIMATED_HZ, count, fetch, "counts", Scale(0, 2 * MID_SCALE - 1, 1))

    def _thinned_wave(self, band: int, start: int, stop: int) -> Samples:
        first_s, end_s = start // DECIMATED_HZ, -(-stop // DECIMATED_HZ)
        rows, wave = (
            range(*self.times_s.searchsorted([first_s, end_s])),
            np.full((end_s - first_s, DECIMATED_HZ), np.nan),
        )
        for row, second in zip(rows, self._seconds(rows), strict=True):
            if second.thinned_by:
                wave[self.times_s[row] - first_s] = sound_bands(second.block.channels, second.reading, second.waves)[
                    band
                ]
        return wave.ravel()[start - first_s * DECIMATED_HZ :][: stop - start]

    def _signal(
        self, name: str, slot: int, rate_hz: float, counts: NDArray[np.int64], after_loss: NDArray[np.bool_], top: int
    ) -> Signal:
        """Samples lie end to end until some are lost; then the clock says where they go on."""
        stored = np.concatenate([[0], np.cumsum(counts)])
        runs = Runs(functools.partial(self._stored, name, slot, stored))
        rows = np.flatnonzero(counts)
        firsts = rows[(np.diff(self.times_s[rows], prepend=-2) != 1) | after_loss[rows]]
        drift_s = 0.0
        for first, stop in itertools.pairwise([*firsts, len(counts)]):
            start = round((self.times_s[first] + 1) * rate_hz) - int(counts[first])
            start = max(start if start > _LATE_SAMPLES else 0, runs.end + bool(runs.end))
            runs.add(start, int(stored[first]), int(stored[stop] - stored[first]))
            ends_s = (start + stored[first + 1 : stop + 1] - stored[first]) / rate_hz
            drift_s = max(drift_s, np.abs(ends_s - 1 - self.times_s[first:stop])[counts[first:stop] > 0].max())
        count = max(runs.end, round(self.duration_s * rate_hz))
        return Signal(name, float(rate_hz), count, runs.fetch, "counts", Scale(0, top, 1), drift_s)

    def _stored(self, name: str, slot: int, stored: NDArray[np.int64], start: int, stop: int) -> Samples:
        first, last = int(np.searchsorted(stored, start, "right")) - 1, int(np.searchsorted(stored, stop))
        rows = first + np.flatnonzero(np.diff(stored[first : last + 1]))
        blocks = (second.block for second in self._seconds(rows.tolist()))
        if name in RADAR_CHANNELS:
            pairs = np.frombuffer(b"".join(each.radar for each in blocks), "<u2")
        else:
            pairs = np.frombuffer(b"".join(each.oximeter for each in blocks), "<i4")
        return pairs[slot::2][start - stored[first] : stop - stored[first]].astype(np.float64)

    def _timed_blocks(self, rows: Sequence[int]) -> list[tuple[int, Block]]:
        return [(int(self.times_s[row]), each.block) for row, each in zip(rows, self._seconds(rows), strict=True)]

    def _seconds(self, rows: Sequence[int]) -> Iterator[Second]:
        index = self._index
        for path, own_rows in index.files:
            with path.open("rb") as file:
                wanted = rows[bisect_left(rows, own_rows.start) : bisect_left(rows, own_rows.stop)]
                for position, group in itertools.groupby(wanted, index.positions.__getitem__):
                    together = list(group)
                    file.seek(position)
                    try:
                        payload = frame_of(file.read(index.lengths[together[0]])).payload
                        seconds = (
                            thinned.unpack(payload) if index.thinned[together[0]] else [Second.from_payload(payload)]
                        )
                        yield from [seconds[index.thinned[row] - 1] for row in together]
                    except (ValueError, LookupError):
                        raise BedwatchError(f"{path}: it changed while it was being read") from None


def _damage_warning(index: Index, holes: list[Annotation]) -> str:
    damaged = [hole for hole in holes if hole.text == history.DAMAGED]
    places = ", ".join(f"{hole.time_s} s" for hole in damaged[:_LISTED_DAMAGE])
    more = f" and {len(damaged) - _LISTED_DAMAGE} more places" if len(damaged) > _LISTED_DAMAGE else ""
    missing_s = sum(hole.duration_s for hole in damaged)
    return (
        f"{sum(index.damage.values())} bytes are damaged, at {places}{more}:"
        f" {missing_s} s are missing there, and the rest was read"
    )


def whole(path: Path, head: bytes) -> Span:
    """All that follows its first line, if it has that."""
    if magic := log_format.ANY_MAGIC.match(head):
        log_format.check_version(int(magic[1]))
    return Span(path, magic.end() if magic else 0)


def read(path: Path, head: bytes) -> Source:
    span = whole(path, head)
    return read_spans([span], has_beginning=span.first_byte > 0)


def read_spans(spans: Sequence[Span], has_beginning: bool = True) -> Source:
    """As one log. They may be of several files, and come in the order of their times."""
    return source_of(Index(spans), has_beginning)


def source_of(index: Index, has_beginning: bool = True) -> Source:
    if not index.seconds:
        raise BedwatchError("the log holds no whole second" if has_beginning else "it is not a bedwatch log")
    log = _Log(index)
    holes = log.holes()
    warnings = [_damage_warning(index, holes)] if index.damage else []
    if not has_beginning and 0 not in index.damage:
        warnings.append("its beginning is missing; the rest was read")
    if index.cut_off:
        warnings.append(f"it is cut off after {log.duration_s} s, or is still being written; all before that was read")
    if log.series and (others_s := sum(len(each.rows) for each in index.series.values()) - len(log.series.rows)):
        warnings.append(
            f"for {others_s} s its radar had other ranges: those are in its readings, but not in its signals"
        )
    if set_s := index.clock_set_s:
        by = f"{'forward' if set_s > 0 else 'back'} by {timedelta(seconds=round(abs(set_s)))}"
        warnings.append(f"the computer's clock was set {by} after logging began, and all times go by the later clock")
    changes = list(wall_clock.annotations(index.zones))
    warnings += [f"{each.text} during it, and its times of day change with them" for each in changes]
    return Source(
        format="log",
        signals=list(log.signals()),
        duration_s=log.duration_s,
        start=index.start,
        annotations=log.annotations + holes + changes,
        warnings=warnings,
        bed=index.bed or setting(log.board, "bed") or None,
        board=log.board,
        events=log.events,
        has_history=True,
        is_thinned=any(index.thinned),
    )
