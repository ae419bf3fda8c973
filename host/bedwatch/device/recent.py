"""The last few minutes of a board's stream, written by one thread and read by others."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from bedwatch.device.stream import Status, Update
from bedwatch.frames import Frames, channel_names
from bedwatch.protocol import Block, Second
from bedwatch.readings import Reading
from bedwatch.samples import CHANNELS, one_second
from bedwatch_core import block

KEPT_S = 600


class Recent:
    def __init__(self) -> None:
        self.status = Status()
        self.latest = Reading(time_s=0)  # blank whenever the board is not being heard
        self.fitted = 0  # the newest block's channels
        self._frames = b""  # the newest that came: a radar that has gone silent keeps its channels
        self._seconds: deque[tuple[Reading, Second | None]] = deque(maxlen=KEPT_S)

    @property
    def channels(self) -> tuple[str, ...]:
        return (
            *self._frame_channels(self._frames),
            *(name for name, (bit, _) in CHANNELS.items() if self.fitted & bit),
        )

    def take(self, update: Update) -> None:
        if update.second:
            self.fitted = update.second.block.channels
            self._frames = update.second.block.frames or self._frames
        if update.reading:
            self._seconds.append((update.reading, update.second))
        newest = update.reading or self.latest
        self.latest = Reading(time_s=newest.time_s) if update.status.problem else newest
        self.status = update.status

    def seconds(self, count: int) -> list[tuple[Reading, Second | None]]:
        """The newest `count`, or as many as there are, oldest first."""
        return list(self._seconds.copy())[-count:]

    def samples(self, channel: str, count: int) -> NDArray[np.float64]:
        """A channel's counts in those seconds."""
        read = one_second if channel in CHANNELS else self._from_frames
        return np.concatenate([np.empty(0), *(read(channel, each and each.block) for _, each in self.seconds(count))])

    def _frame_channels(self, frames: bytes) -> list[str]:
        if not (frames and self.fitted & block.ANY_FRAMES):
            return []
        return ["phase"] if self.fitted & block.PHASE else channel_names(Frames.unpack(frames).distances_mm)

    def _from_frames(self, channel: str, samples: Block | None) -> NDArray[np.float64]:
        """As one_second(), with a sample for each frame."""
        names = self._frame_channels(samples.frames) if samples and not samples.flags & block.RADAR_GAP else []
        if samples and channel in names:
            return np.array(Frames.unpack(samples.frames).echo.view(np.float64)[:, names.index(channel)])
        return np.full(len(Frames.unpack(self._frames).times_s), np.nan)
