"""A whole recording's readings as arrays, and the spectrogram of its heart band."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bedwatch import readings
from bedwatch.protocol import Start
from bedwatch.readings import Reading
from bedwatch.readings.waves import HEART, sound_bands
from bedwatch.recordings import Recording
from bedwatch.recordings.source import whole_seconds
from bedwatch.runner import engine, logged
from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_NOTES = {"spo2_pct": "spo2_note", "pulse_bpm": "pulse_note"}
_WINDOW_S, _HOP_S = 16, 2
_PADDED_POINTS = 1024
_MOST_WINDOWS_A_COLUMN = 16  # more would not change the picture


class Spectrogram(NamedTuple):
    """Each column is in dB over its own median, so that gain does not show. NaN where there was no signal."""

    db: Floats  # [frequency, time]
    start_s: float
    end_s: float
    top_bpm: float


def runs(mask: Mask, bridge_s: int = 0) -> list[tuple[int, int]]:
    """(start, end) of each run of True. Runs no more than `bridge_s` apart are one."""
    at = np.flatnonzero(mask)
    breaks = np.flatnonzero(np.diff(at) > bridge_s + 1)
    return list(
        zip(np.append(at[:1], at[breaks + 1]).tolist(), (np.append(at[breaks], at[-1:]) + 1).tolist(), strict=True)
    )


def spread(values: Floats, width: int) -> tuple[Floats, Floats, Floats]:
    """The lowest, the median and the highest of each `width` values in turn. NaN where all of them are."""
    grid = np.sort(np.append(values, np.full(-len(values) % width, np.nan)).reshape(-1, width))  # NaN sorts last
    rows, last = np.arange(len(grid)), np.maximum(np.isfinite(grid).sum(axis=1) - 1, 0)
    return grid[:, 0], grid[rows, last // 2], grid[rows, last]


class Timeline:
    """Element i of a column is the reading at time_s = i + 1. No reading is NaN, or no word."""

    def __init__(self, fields: NDArray[np.uint16], bands: NDArray[np.float32], channels: int) -> None:
        """The arrays have a row for each second. `bands` is [second, RESP or HEART, sample]."""
        self.seconds = len(fields)
        self.time_s = np.arange(1, self.seconds + 1, dtype=np.float64)
        self.channels = channels
        self.bands = bands
        self.sources: dict[str, str] = {}  # the other device that a column comes from, by its file's name
        self._fields = np.asfortranarray(fields)  # which is read a column at a time

    @classmethod
    def of(cls, recording: Recording) -> "Timeline":
        """From what was logged, where this core would compute the same."""
        steps = () if recording.format == "device" else recording._steps(logged.of_this_core)
        return cls.of_steps(steps, whole_seconds(recording.duration_s))

    @classmethod
    def of_steps(cls, steps: Iterable[engine.Step], seconds: int) -> "Timeline":
        fields = np.full((seconds, reading.FIELDS), reading.ABSENT, np.uint16)
        waves, channels = np.full((len(fields), 2, DECIMATED_HZ), np.nan, np.float32), 0
        for event, time_s, result, bands in steps:
            if not isinstance(event, Start):
                channels |= event.block.channels
                fields[time_s - 1] = result
                waves[time_s - 1] = sound_bands(event.block.channels, result, bands)
        return cls(fields, waves, channels)

    def part(self, start_s: int, stop_s: int) -> "Timeline":
        part = Timeline(self._fields[start_s:stop_s], self.bands[start_s:stop_s], self.channels)
        part.sources = self.sources
        return part

    def replacing(self, column: str, values: Floats, source: str) -> "Timeline":
        """With another device's SpO2 or pulse, and so without the probe's notes on its own."""
        (field, places), note = readings.SCALED[column], readings.CODED[_NOTES[column]][0]
        other = Timeline(self._fields.copy("F"), self.bands, self.channels)
        other._fields[:, field] = np.where(np.isnan(values), reading.ABSENT, np.rint(values * 10**places))
        other._fields[:, note] = reading.ABSENT
        other.sources = self.sources | {column: source}
        return other

    def readings(self) -> Iterator[Reading]:
        blank = [reading.ABSENT] * reading.FIELDS
        for time_s, row in enumerate(self._fields, 1):
            fields = row.tolist()
            yield readings.gap(time_s, self.channels) if fields == blank else readings.from_fields(time_s, fields)

    @property
    def has_radar(self) -> bool:
        return bool(self.channels & block.ANY_RADAR)

    @property
    def has_oximeter(self) -> bool:
        return bool(self.channels & block.ANY_OXIMETER)

    @property
    def has_only_pleth(self) -> bool:
        return self.channels & block.ANY_OXIMETER == block.PLETH

    def __getitem__(self, column: str) -> Floats:
        field, places = readings.SCALED[column]
        values = self._fields[:, field]
        return np.where(values == reading.ABSENT, np.nan, values / 10**places)

    def where(self, column: str, *words: str) -> Mask:
        field, known = readings.CODED[column]
        found = np.zeros(self.seconds, bool)
        for code, word in known.items():
            if word in words:
                found |= self._fields[:, field] == code
        return found

    def situations(self) -> tuple[list[Reading], NDArray[np.intp]]:
        """An example of each combination of words that occurs, with or without a pulse; and which is each second's."""
        keys = (self._fields[:, reading.PULSE] == reading.ABSENT).astype(np.int64)
        for field, _ in readings.CODED.values():
            keys = keys << 8 | self._fields[:, field] & 0xFF
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        _, examples, which = np.unique(keys[firsts], return_index=True, return_inverse=True)
        found = [readings.from_fields(0, self._fields[second].tolist()) for second in firsts[examples]]
        return found, np.repeat(which, np.diff(firsts, append=self.seconds))

    def seconds_by_word(self, column: str) -> dict[str, int]:
        _, known = readings.CODED[column]
        return {word: count for word in known.values() if (count := int(self.where(column, word).sum()))}

    def spectrogram(self, columns: int = 900, top_bpm: float = 300) -> Spectrogram | None:
        """A column stands at the middle of its 16 s windows. None without a heart band, or under one window."""
        heart = self.bands[:, HEART]
        if self.seconds < _WINDOW_S + _HOP_S or np.isnan(heart).all():
            return None
        windows = sliding_window_view(heart.ravel(), _WINDOW_S * DECIMATED_HZ)[:: _HOP_S * DECIMATED_HZ]
        bpm_a_bin = 60 * DECIMATED_HZ / _PADDED_POINTS
        bins = round(top_bpm / bpm_a_bin)
        edges = np.linspace(0, len(windows), min(columns, len(windows)) + 1).round().astype(int)
        db = np.full((bins + 1, len(edges) - 1), np.nan)
        for column, group in enumerate(np.split(windows, edges[1:-1])):
            slopes = np.diff(group[:: math.ceil(len(group) / _MOST_WINDOWS_A_COLUMN)])  # evens out the harmonics
            slopes = slopes[slopes.std(axis=1) > 0]  # neither a gap nor flat
            if len(slopes):
                power = (
                    abs(np.fft.rfft(slopes * np.hanning(slopes.shape[1]), _PADDED_POINTS)[:, : bins + 1]) ** 2 + 1e-9
                )
                db[:, column] = 10 * np.log10((power / np.median(power, axis=1, keepdims=True)).mean(axis=0))
        start_s = (_WINDOW_S - _HOP_S) / 2
        return Spectrogram(db, start_s, start_s + _HOP_S * len(windows), bins * bpm_a_bin)
