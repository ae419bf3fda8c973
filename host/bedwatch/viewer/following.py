"""The beds that are being logged now, as their logs tell it. It works only when asked."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from bedwatch import readings
from bedwatch.analysis.range_profile import Follower
from bedwatch.errors import BedwatchError
from bedwatch.presentation import aim, words
from bedwatch.presentation.bands import LiveBands
from bedwatch.presentation.morning import Usual
from bedwatch.presentation.names import printable
from bedwatch.protocol import Second, Start
from bedwatch.readings import Reading
from bedwatch.recordings.log.tail import Tail, first_clock
from bedwatch.runner import logged
from bedwatch.viewer import charts, room
from bedwatch.viewer.folder import File, Folder
from bedwatch.viewer.tracks import Moment, Tracks
from bedwatch_core import block

STALE_S = 2.5  # after a second was logged

_DUE_S = 1.1  # when to ask for the next
_KEPT_S = 90  # for the waves' scale, which must outlast a pause
_JOINING_S = 40  # of a backlog: the waves that are shown, and time for the core to find the sleeper
_SHOWN_S = {"breathing": 30, "heart": 8, "pulse": 8}
_COLUMNS = 400
_STARTING_S = 60
_MOST_BEDS = 16
_FORGOTTEN_S = 7 * 86400


def _reading(second: Second) -> Reading:
    time_s = second.block.second + 1
    return (
        readings.from_fields(time_s, second.reading) if second.reading else readings.gap(time_s, second.block.channels)
    )


def _standing(vital: words.Vital, usually: Mapping[str, Usual]) -> str | None:
    """A sleeper's rates are held against their own nights, and not against the classes of an adult who is awake."""
    if not (name := {"hr_bpm": "hr_bpm", "pulse_bpm": "hr_bpm", "rr_bpm": "rr_bpm"}.get(vital.column)):
        return None
    return f"usually {vital.shown(usually[name].median)} at night" if name in usually else ""


class _Bed:
    def __init__(self, name: str, path: Path) -> None:
        self.tail = Tail(path, _KEPT_S)
        self._name = name
        self._bands, self._aimer = LiveBands(), Follower(Start())
        self._aimed = -1  # the last second that it was given
        self._breaks = self._first = 0  # as the tail counted when the bands began, and at which second
        self._shown: dict[str, Any] | None = None

    def read(self) -> None:
        if self.tail.read():
            self._shown = None

    @property
    def problem(self) -> str | None:
        if self.tail.problem:
            return f"the link to the board was lost: {printable(self.tail.problem)}"
        assert self.tail.clock
        if self.tail.seconds and self._fresh_for_s() > 0:
            return None
        last_s = self.tail.written_s if self.tail.seconds else self.tail.ended_s
        if not self.tail.seconds and time.time() - last_s < _STARTING_S:
            return "waiting for the board's first second"
        return f"nothing has been logged since {datetime.fromtimestamp(last_s):%a %d %b, %H:%M:%S}"

    @property
    def bytes_a_second(self) -> int:
        return len(self.tail.seconds[-1].payload()) if self.tail.seconds else 0

    def _fresh_for_s(self) -> float:
        return STALE_S - abs(time.time() - self.tail.written_s)

    def as_json(self, usual: Callable[[str], Mapping[str, Usual]]) -> dict[str, Any]:
        assert self.tail.clock
        names = {"bed": printable(self.tail.clock.bed), "file": printable(self._name)}
        if problem := self.problem:
            return names | {"problem": problem}
        self._shown = self._shown or self._readings(usual(names["bed"])) | self._waves()
        if self._shown["aim"]:  # which gives the distance itself
            self._shown["distance"] = None
        fresh_s = self._fresh_for_s()
        return (
            names | self._shown | {"fresh_for_s": round(fresh_s, 2), "due_in_s": round(fresh_s - STALE_S + _DUE_S, 2)}
        )

    def _readings(self, usually: Mapping[str, Usual]) -> dict[str, Any]:
        """The board's own, as in the terminal."""
        now, vitals = _reading(self.tail.seconds[-1]), []
        for vital in words.VITALS:
            value, (remark, is_notable) = getattr(now, vital.column), vital.remark(now, _standing(vital, usually))
            shown = None if value is None else vital.shown(value)
            vitals.append(
                {"title": vital.title, "value": shown, "unit": vital.unit, "remark": remark, "is_notable": is_notable}
            )
        beats = (("HRV", words.variability(now, ", ")), ("Rhythm", words.rhythm(now)))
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
            self._aimer, self._aimed = Follower(Start.of(hello)), -1
            self._first = seconds[-_JOINING_S:][0].block.second
        seconds = [second for second in seconds if second.block.second >= self._first]
        moments = [Moment(second.block, logged.fields_of(second)) for second in seconds]
        if seconds[-1].block.channels & (block.ANY_FRAMES | block.MOTION):
            bands = self._bands.of([(_reading(second), second) for second in seconds], hello)
            moments = [moment._replace(bands=each) for moment, each in zip(moments, bands, strict=True)]
        for second in seconds:
            if second.block.second > self._aimed:
                self._aimer.step(second)
        self._aimed = seconds[-1].block.second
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
        seen = self._aimer.seen()
        if not seen or not seen.distances_m.any():
            return None
        if board_m := _reading(self.tail.seconds[-1]).distance_m:  # having joined late, ours may be a neighbour of it
            seen = seen._replace(followed_m=float(seen.distances_m[abs(seen.distances_m - board_m).argmin()]))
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


class Following:
    """For one thread at a time."""

    def __init__(self, folder: Folder, usual: Callable[[str], Mapping[str, Usual]] = lambda _: {}) -> None:
        """`usual` gives a bed's, by its name."""
        self._folder, self._usual = folder, usual
        self._beds: dict[str, _Bed] = {}  # by path
        self._whose: dict[str, tuple[int, str | None]] = {}  # likewise: a file's size, and its bed if it is a log

    def beds(self) -> list[dict[str, Any]]:
        """Every log that is live; and for any other bed of the last week, why its newest log is not."""
        since_s = time.time() - _FORGOTTEN_S
        files = [file for file in self._folder.recent_files() if file.modified_s > since_s and not file.refusal]
        files = self._newest_of_each_bed(files)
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
        warning = room.warning_at(self._folder, sum(bed.bytes_a_second for bed in shown))
        notice = {"notice": warning} if warning else {}
        return sorted((bed.as_json(self._usual) | notice for bed in shown), key=lambda bed: (bed["bed"], bed["file"]))

    def _newest_of_each_bed(self, files: list[File]) -> list[File]:
        """And any other that is growing, since two boards may have one name. No other file takes up a place."""
        self._whose = {file.path: self._owner(file) for file in files}
        newest: dict[str, File] = {}
        growing = []
        for file in sorted(files, key=lambda file: abs(time.time() - file.modified_s)):
            bed = self._whose[file.path][1]
            if (
                bed is not None
                and newest.setdefault(bed, file) != file
                and abs(time.time() - file.modified_s) < _STARTING_S
            ):
                growing.append(file)
        return [*newest.values(), *growing][:_MOST_BEDS]

    def _owner(self, file: File) -> tuple[int, str | None]:
        size, bed = self._whose.get(file.path, (-1, None))
        if bed is None and size != file.size:
            with suppress(OSError, BedwatchError):
                bed = (clock := first_clock(Path(file.path))) and clock.bed
        return file.size, bed
