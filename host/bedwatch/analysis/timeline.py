"""A whole recording's readings as arrays, and the spectrogram of its heart band."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bedwatch import readings
from bedwatch.protocol import Start
from bedwatch.recordings import Recording
from bedwatch.runner import engine
from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_HAS_HEART_BAND = block.HEART | block.MOTION | block.ANY_FRAMES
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


class Timeline:
    """Element i of a column is the reading at time_s = i + 1. No reading is NaN, or no word."""

    def __init__(self, recording: Recording) -> None:
        events = recording.events()  # which refuses less than a second
        self.seconds = math.floor(recording.duration_s + 1e-6)
        self.time_s = np.arange(1, self.seconds + 1, dtype=np.float64)
        self.channels = 0
        self._heart = np.full((self.seconds, DECIMATED_HZ), np.nan, np.float32)
        self._fields = np.full((self.seconds, reading.FIELDS), reading.ABSENT, np.uint16)
        for event, time_s, fields, bands in engine.fields_and_bands(events):
            if not isinstance(event, Start):
                self.channels |= event.block.channels
                self._fields[time_s - 1] = fields
                if event.block.channels & _HAS_HEART_BAND and fields[reading.RADAR] == reading.RADAR_OK:
                    self._heart[time_s - 1] = np.frombuffer(bands, np.int32)[DECIMATED_HZ:]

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
        return np.isin(self._fields[:, field], [code for code, word in known.items() if word in words])

    def seconds_by_word(self, column: str) -> dict[str, int]:
        _, known = readings.CODED[column]
        return {word: count for word in known.values() if (count := int(self.where(column, word).sum()))}

    def spectrogram(self, columns: int = 900, top_bpm: float = 300) -> Spectrogram | None:
        """A column stands at the middle of its 16 s windows. None without a heart band, or under one window."""
        if self.seconds < _WINDOW_S + _HOP_S or np.isnan(self._heart).all():
            return None
        windows = sliding_window_view(self._heart.ravel(), _WINDOW_S * DECIMATED_HZ)[:: _HOP_S * DECIMATED_HZ]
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
