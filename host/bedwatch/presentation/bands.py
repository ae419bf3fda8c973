"""A live board's 16 Hz waves. One of release 0.2.0 or earlier sends none, so the core computes them again here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Second, Start
from bedwatch.readings import Reading, from_fields
from bedwatch.readings.waves import sound_bands
from bedwatch.runner import engine
from bedwatch_core import block
from bedwatch_core.radar.bands import DECIMATED_HZ

_BLANK = np.full((2, DECIMATED_HZ), np.nan)


class LiveBands:
    """For one thread. It works only when asked, so a bed that nobody is watching costs nothing."""

    def __init__(self) -> None:
        self._core: engine.InProcess | None = None
        self._bands: dict[int, NDArray[np.float64]] = {}  # by time_s

    def of(self, seconds: Sequence[tuple[Reading, Second | None]], hello: Mapping[str, Any]) -> NDArray[np.float64]:
        """[second, RESP or HEART, sample] of a board's newest seconds. NaN where there is no wave."""
        self._bands = {
            reading.time_s: self._bands[reading.time_s]
            if reading.time_s in self._bands
            else self._step(reading, second, hello)
            for reading, second in seconds
        }
        return np.array([self._bands[reading.time_s] for reading, _ in seconds])

    def _step(self, reading: Reading, second: Second | None, hello: Mapping[str, Any]) -> NDArray[np.float64]:
        if not second or reading.radar != "ok":
            return _BLANK
        samples = second.block
        if second.waves:
            return sound_bands(samples.channels, second.reading, second.waves).astype(np.float64)
        if not self._core or not samples.second:
            self._core = self._core or engine.InProcess()
            self._core.step(Start(range_m=Start.of(hello).range_m))
        radar_only = samples._replace(channels=samples.channels & block.ANY_RADAR)
        ours = from_fields(reading.time_s, self._core.step(Second(radar_only)))
        # Having joined late, or being another release, this core may follow someone whom the board does not.
        echo = self._core.monitor.radar.echo
        followed_m = echo and (echo.distance_mm + 5) // 10 / 100  # its own reading has none until it is sure of someone
        if ours.radar != "ok" or reading.distance_m not in (ours.distance_m, followed_m):
            return _BLANK
        return np.frombuffer(self._core.bands(), np.int32).reshape(_BLANK.shape).astype(np.float64)
