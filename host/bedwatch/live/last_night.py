"""Keeps a live bed's readings, and scores the night once the sleeper has got up."""

import threading
from array import array
from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from bedwatch.device.stream import Update
from bedwatch.presentation.morning import LEAST_NIGHT_S, UP_S
from bedwatch.protocol import Block, Second
from bedwatch.runner import logged

_KEPT_S = 18 * 3600
_UP_FOR_GOOD_S = 3600  # after which the next stay is another, as hindsight has it

Night = dict[str, Any]
_Kept = tuple[int, int, bytes, bytes]  # time_s, channels, the reading and the waves


class LastNight:
    """It works from memory, so that it goes on with a full disk, and with no log."""

    def __init__(self, tell: Callable[[Night], None]) -> None:
        self._tell = tell
        self._kept: deque[_Kept] = deque(maxlen=_KEPT_S)
        self._in_bed_s = self._empty_s = self._told_s = 0
        self._scoring: threading.Thread | None = None

    def take(self, update: Update) -> None:
        if not (update.reading and update.second and update.second.reading):
            return
        second, state = update.second, update.reading.state
        fields = array("H", logged.fields_of(second)).tobytes()
        self._kept.append((update.reading.time_s, second.block.channels, fields, logged.waves_of(second)))
        self._in_bed_s += state in ("still", "moving", "pause")
        self._empty_s = 0 if state in ("still", "pause") else self._empty_s + (state == "empty")
        if self._empty_s == UP_S:
            self._score()
        elif self._empty_s >= _UP_FOR_GOOD_S:
            self._in_bed_s = self._told_s = 0
            self._kept.clear()

    def close(self) -> None:
        """Logging may be ended as the sleeper gets up."""
        self._score()
        if self._scoring:
            self._scoring.join()

    def _score(self) -> None:
        """In a thread of its own, since the board must be read meanwhile."""
        if self._in_bed_s >= max(LEAST_NIGHT_S, self._told_s + UP_S):
            self._told_s, kept, now = self._in_bed_s, list(self._kept), datetime.now().astimezone()
            self._scoring = threading.Thread(target=lambda: self._tell(_scored(kept, now)), name="last night")
            self._scoring.start()


def _scored(kept: list[_Kept], end: datetime) -> Night:
    from bedwatch.analysis.timeline import Timeline  # these load scipy, which logging needs only now
    from bedwatch.presentation import morning
    from bedwatch.presentation.digest import digest
    from bedwatch.presentation.figures import Figures
    from bedwatch.recordings import Recording
    from bedwatch.recordings.source import Source

    zero_s = kept[0][0] - 1
    seconds = kept[-1][0] - zero_s
    start = (end - timedelta(seconds=seconds)).replace(microsecond=0)
    steps = (
        (Second(Block(0, channels)), time_s - zero_s, tuple(array("H", fields)), waves)
        for time_s, channels, fields, waves in kept
    )
    recording = Recording(Path(), Source(format="live", signals=[], duration_s=seconds, start=start), {}, None)
    figures = Figures(recording, Timeline.of_steps(steps, seconds))
    numbers, stay = digest(figures), figures.scoring.sleep.main
    hints = morning.hints(numbers, {})
    times = [(start + timedelta(seconds=at_s)).isoformat() for at_s in (stay.bed_s, stay.up_s)] if stay else [None] * 2
    return {
        "summary": morning.sentence(numbers, hints),
        "hints": [hint.mark for hint in hints],
        **dict(zip(("bedtime", "rising"), times, strict=True)),
        **{name: numbers[name] for name in ("in_bed_h", *morning.FIGURES, "rmssd_ms", "pauses_hourly")},
    }
