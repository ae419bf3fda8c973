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
from bedwatch.recordings.log.days import night_of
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
        self._heard = datetime.now().astimezone()  # when the newest of those kept came
        self._is_lost = False
        self._scoring: threading.Thread | None = None

    def take(self, update: Update) -> None:
        self._is_lost = bool(update.status.problem)
        if not (update.reading and update.second and update.second.reading):
            return
        second, time_s, state = update.second, update.reading.time_s, update.reading.state
        if self._kept and time_s - self._kept[-1][0] >= (_UP_FOR_GOOD_S if self._told_s else LEAST_NIGHT_S):
            self._score(is_lost=True)
            self._forget()
        self._heard = datetime.now().astimezone()
        fields = array("H", logged.fields_of(second)).tobytes()
        self._kept.append((time_s, second.block.channels, fields, logged.waves_of(second)))
        self._in_bed_s += state not in (None, "empty")  # a night that was unclear is told as such
        self._empty_s = 0 if state in ("still", "pause") else self._empty_s + (state == "empty")
        if self._empty_s == UP_S:
            self._score(is_lost=False)
        elif self._empty_s >= _UP_FOR_GOOD_S:
            self._forget()

    def _forget(self) -> None:
        self._in_bed_s = self._told_s = 0
        self._kept.clear()

    def close(self) -> None:
        """Logging may be ended as the sleeper gets up."""
        self._score(self._is_lost)
        if self._scoring:
            self._scoring.join()

    def _score(self, is_lost: bool) -> None:
        """In a thread of its own, since the board must be read meanwhile."""
        if self._in_bed_s >= max(LEAST_NIGHT_S, self._told_s + UP_S):
            self._told_s, kept, end = self._in_bed_s, list(self._kept), self._heard
            earlier = self._scoring

            def score() -> None:
                if earlier:
                    earlier.join()  # or the older night could be the one that is retained
                self._tell(_scored(kept, end, is_lost))

            self._scoring = threading.Thread(target=score, name="last night")
            self._scoring.start()


def _scored(kept: list[_Kept], end: datetime, is_lost: bool) -> Night:
    from bedwatch.analysis.night import vacant  # these load scipy, which logging needs only now
    from bedwatch.analysis.timeline import Timeline
    from bedwatch.presentation import morning
    from bedwatch.presentation.digest import digest
    from bedwatch.presentation.figures import Figures
    from bedwatch.recordings import Recording
    from bedwatch.recordings.source import Annotation, Source

    zero_s = kept[0][0] - 1
    seconds = kept[-1][0] - zero_s
    start = (end - timedelta(seconds=seconds)).replace(microsecond=0)
    steps = (
        (Second(Block(0, channels)), time_s - zero_s, tuple(array("H", fields)), waves)
        for time_s, channels, fields, waves in kept
    )
    lost = [Annotation(seconds, 0, "link lost")] * is_lost
    source = Source(format="live", signals=[], duration_s=seconds, start=start, annotations=lost)
    recording = Recording(Path(), source, {}, None)
    figures = Figures(recording, Timeline.of_steps(steps, seconds))
    numbers, stay = digest(figures), figures.scoring.sleep.main
    hints = morning.hints(numbers, {})
    bedtime = start + timedelta(seconds=stay.bed_s) if stay else None
    has_left = stay and vacant(figures.timeline)[stay.up_s :].any()
    evening = night_of(start + (end - start) / 2)
    return {
        "date": evening.isoformat(),
        "summary": f"Night of {evening:%a} {evening.day} {evening:%b}: {morning.sentence(numbers, hints, {})}",
        "hints": [hint.mark for hint in hints],
        "bedtime": bedtime and bedtime.isoformat(),
        "rising": (start + timedelta(seconds=stay.up_s)).isoformat() if stay and has_left else None,
        **{name: numbers[name] for name in ("in_bed_h", *morning.FIGURES, "rmssd_ms", "pauses_hourly")},
    }
