"""The beds that are being logged now, as their logs tell it. It works only when asked."""

import time
from datetime import datetime
from pathlib import Path
from typing import Any

from bedwatch import readings
from bedwatch.checkup import aim
from bedwatch.errors import BedwatchError
from bedwatch.live.bands import LiveBands
from bedwatch.live.names import printable
from bedwatch.protocol import Second, Start
from bedwatch.readings import Reading
from bedwatch.recordings.log.tail import Tail
from bedwatch.viewer import charts
from bedwatch.viewer.folder import Folder
from bedwatch.viewer.tracks import Moment, Tracks
from bedwatch.views import words
from bedwatch_core import block

STALE_S = 2.5  # after a second was logged

_DUE_S = 1.1  # when to ask for the next
_KEPT_S = 90  # for the waves' scale, which must outlast a pause
_JOINING_S = 40  # of a backlog: the waves that are shown, and time for the core to find the sleeper
_SHOWN_S = {"breathing": 30, "heart": 8, "pulse": 8}
_COLUMNS = 400
_MOST_LOGS = 16
_FORGOTTEN_S = 7 * 86400


def _reading(second: Second) -> Reading:
    time_s = second.block.second + 1
    return (
        readings.from_fields(time_s, second.reading) if second.reading else readings.gap(time_s, second.block.channels)
    )


class _Bed:
    def __init__(self, name: str, path: Path) -> None:
        self.tail = Tail(path, _KEPT_S)
        self._name = name
        self._bands = LiveBands()
        self._breaks = self._first = 0  # as the tail counted when the bands began, and at which second
        self._shown: dict[str, Any] | None = None

    def read(self) -> None:
        if self.tail.read():
            self._shown = None

    @property
    def problem(self) -> str | None:
        if self.tail.problem:
            return f"the link to the board was lost: {printable(self.tail.problem)}"
        if not self.tail.seconds:
            return "waiting for the board's first second"
        if self._fresh_for_s() <= 0:
            return f"nothing has been logged since {datetime.fromtimestamp(self.tail.written_s):%a %d %b, %H:%M:%S}"
        return None

    def _fresh_for_s(self) -> float:
        return STALE_S - abs(time.time() - self.tail.written_s)

    def as_json(self) -> dict[str, Any]:
        assert self.tail.clock
        names = {"bed": printable(self.tail.clock.bed), "file": printable(self._name)}
        if problem := self.problem:
            return names | {"problem": problem}
        self._shown = self._shown or self._readings() | self._waves()
        fresh_s = self._fresh_for_s()
        return (
            names | self._shown | {"fresh_for_s": round(fresh_s, 2), "due_in_s": round(fresh_s - STALE_S + _DUE_S, 2)}
        )

    def _readings(self) -> dict[str, Any]:
        """The board's own, as in the terminal."""
        now, vitals = _reading(self.tail.seconds[-1]), []
        for vital in words.VITALS:
            value, (remark, is_notable) = getattr(now, vital.column), vital.remark(now)
            shown = None if value is None else vital.shown(value)
            vitals.append(
                {"title": vital.title, "value": shown, "unit": vital.unit, "remark": remark, "is_notable": is_notable}
            )
        beats = (("HRV", words.variability(now)), ("Rhythm", words.rhythm(now)))
        return {
            "state": words.state(now),
            "distance": words.distance(now),
            "vitals": vitals,
            "beats": [f"{title}: {text or words.why_no_beats(now)}" for title, text in beats if now.probe != "absent"],
        }

    def _waves(self) -> dict[str, Any]:
        assert self.tail.clock
        seconds, hello = list(self.tail.seconds), self.tail.clock.hello
        if self._breaks != self.tail.breaks:
            self._breaks, self._bands = self.tail.breaks, LiveBands()
            self._first = seconds[-_JOINING_S:][0].block.second
        seconds = [second for second in seconds if second.block.second >= self._first]
        moments = [Moment(second.block, _padded(second.reading)) for second in seconds]
        if seconds[-1].block.channels & (block.ANY_FRAMES | block.MOTION):
            bands = self._bands.of([(_reading(second), second.block) for second in seconds], hello)
            moments = [moment._replace(bands=each) for moment, each in zip(moments, bands, strict=True)]
        tracks = Tracks.of(moments)
        waves = [
            chart
            | {"from_s": (from_s := len(moments) - _SHOWN_S[chart["name"]]), "to_s": len(moments)}
            | {"window": charts.window(tracks, [chart], from_s, len(moments), _COLUMNS)}
            for chart in charts.layout(tracks)
            if chart["kind"] == "wave"
        ]
        return {"waves": waves, "aim": self._aim(Start.of(hello).range_m)}

    def _aim(self, gate: aim.Gate) -> dict[str, Any] | None:
        seen = self._bands.profile()
        if not seen or not seen.distances_m.any():
            return None
        ranges = [
            {
                "distance_m": distance_m,
                "echo": round(echo, 2),
                "movement": round(movement, 2),
                "breathing": round(breathing, 2),
                "remark": aim.remark(seen, gate, distance_m),
            }
            for distance_m, echo, movement, breathing in aim.bars(seen)
        ]
        return {
            "ranges": ranges,
            "advice": [{"level": each.level, "text": each.text} for each in aim.advice(seen, gate)],
        }


def _padded(fields: tuple[int, ...]) -> tuple[int, ...]:
    """Another release's board sends fewer fields, or more."""
    blank = Moment().fields
    return (*fields, *blank)[: len(blank)]


class Following:
    """For one thread at a time."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._beds: dict[str, _Bed] = {}  # by path

    def beds(self) -> list[dict[str, Any]]:
        """Every log that is live; and for any other bed of the last week, why its newest log is not."""
        since_s = time.time() - _FORGOTTEN_S
        files = [file for file in self._folder.recent_files() if file.modified_s > since_s and not file.refusal]
        files = sorted(files, key=lambda file: abs(time.time() - file.modified_s))[:_MOST_LOGS]
        self._beds = {file.path: self._beds.get(file.path) or _Bed(file.name, Path(file.path)) for file in files}
        live = []
        stopped: dict[str, _Bed] = {}
        for bed in self._beds.values():
            try:
                bed.read()
            except (OSError, BedwatchError):  # its row among the nights says why
                continue
            if not (clock := bed.tail.clock) or max(clock.wall.timestamp(), bed.tail.written_s) < since_s:
                continue
            if bed.problem:
                stopped.setdefault(clock.bed, bed)
            else:
                live.append((clock.bed, bed))
        shown = [bed for _, bed in live] + [bed for name, bed in stopped.items() if name not in dict(live)]
        return sorted((bed.as_json() for bed in shown), key=lambda bed: (bed["bed"], bed["file"]))
