"""From files to nights. A long log is cut at each noon, and logs that follow on from one another are joined."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from bedwatch.companions import without_companions
from bedwatch.errors import BedwatchError
from bedwatch.recordings.log import reader
from bedwatch.recordings.log.days import Day, Outline, night_of
from bedwatch.recordings.log.index import Span
from bedwatch.viewer import pairing
from bedwatch.viewer.cache import Cache, digest, read_json, sources, write_json
from bedwatch.viewer.folder import File, Folder
from bedwatch.viewer.pairing import UNDATED, Dated

AFRESH = "-afresh"  # after an id

_HEAD_BYTES = 1 << 16
_LONGEST_BREAK = timedelta(hours=1)  # such as a power cut
_MOST_OVERLAP = timedelta(seconds=30)  # by the drift of a board's crystal
_SETTLED_S = 2
_LONGEST_WAIT_S = 10  # for a file that is no log to settle


class Night(NamedTuple):
    """Or a whole file that is no log, and may be no recording."""

    id: str  # the same for as long as the file keeps its name, so that it can be bookmarked
    key: str  # in the cache: another for other contents, but the same as a log grows
    files: tuple[File, ...]
    spans: tuple[Span, ...] = ()
    start: datetime | None = None
    evening: date | None = None
    bed: str = ""
    length_s: float = 0
    is_export: bool = False  # of a ring or a strap, by itself
    devices: tuple[File, ...] = ()  # such exports that overlap it
    is_afresh: bool = False  # to be computed by this release, whichever logged it

    @property
    def paths(self) -> list[str]:
        return [file.path for file in (*self.files, *self.devices)]

    def afresh(self) -> "Night":
        return self._replace(id=self.id + AFRESH, key=self.key + AFRESH, is_afresh=True)

    @property
    def extent(self) -> float:
        """How far its log has grown."""
        return self.spans[-1].end_byte if self.spans else 0

    @property
    def idle_s(self) -> float:
        """How long ago it last grew."""
        has_ended = self.spans and self.extent < self.files[-1].size
        return float("inf") if has_ended else abs(time.time() - self.files[-1].modified_s)

    @property
    def is_half_written(self) -> bool:
        """Only a log can be read while it grows."""
        return not self.spans and self.idle_s < _SETTLED_S


@dataclasses.dataclass
class _Known:
    file: File  # as it last was
    edition: tuple[int, float]  # its size and time when it was first seen, or last changed other than by growing
    outline: Outline | None  # None if it is no log
    dated: Dated = UNDATED  # of any other file

    @property
    def is_read(self) -> bool:
        return not self.outline or self.outline.size >= self.file.size

    def is_beginning_of(self, file: File) -> bool:
        """Whether that is the same log, grown or not."""
        if not self.outline or (file != self.file and file.size <= self.file.size):
            return False
        return self.outline.is_beginning_of(Path(file.path))


class _Part(NamedTuple):
    known: _Known
    day: Day
    end_byte: int

    @property
    def evening(self) -> date:
        return night_of(self.day.start + self.day.length / 2)

    def follows(self, earlier: "_Part") -> bool:
        return -_MOST_OVERLAP <= self.day.start - earlier.day.end <= _LONGEST_BREAK and self.day.end > earlier.day.end


class Catalogue:
    """For one thread at a time."""

    def __init__(self, folder: Folder, cache: Cache) -> None:
        self.nights: dict[str, Night] = {}  # by id, the newest first
        self.unread = 0  # files that are yet to be looked through
        self.looked_s = 0.0  # when the folder was last listed, by time.monotonic()
        self._folder, self._cache = folder, cache
        self._files: list[File] = []
        self._known: dict[str, _Known] = {}
        self._unsettled_s: dict[str, float] = {}  # since when each half-written file has been so

    def refresh(self, patience_s: float) -> None:
        """Takes about that long at most, and leaves the rest for the next time."""
        self.looked_s = time.monotonic()
        deadline_s = self.looked_s + patience_s
        files = self._folder.recent_files() if self._folder.left_out else self._folder.files()
        if files == self._files and not (self.unread or self._unsettled_s):
            return
        self.unread = 0
        sizes = {file.path: file.size for file in files}
        if not self._files or any(sizes.get(file.path, -1) < file.size for file in self._files):
            self._cache.sweep()
        self._known = {file.path: self._known[file.path] for file in files if file.path in self._known}
        wanted = set(map(str, without_companions([Path(file.path) for file in files])))
        parts, wholes = [], []
        for file in sorted((file for file in files if file.path in wanted), key=lambda file: -file.modified_s):
            try:
                known = _Known(file, (0, 0), None) if file.refusal else self._read(file, deadline_s)
            except (OSError, BedwatchError):  # opening it will give the reason
                known = self._known[file.path] = _Known(file, (file.size, file.modified_s), None)
            if not known:
                self.unread += 1
            elif days := known.outline and known.outline.days():
                parts += [_Part(known, *each) for each in days]
            else:
                wholes.append(known)
        nights = [*map(self._of_parts, _joined(parts)), *self._of_wholes(wholes, files)]
        nights = self._with_devices(nights)
        nights.sort(key=lambda night: -(night.start.timestamp() if night.start else night.files[0].modified_s))
        self.nights, self._files = {night.id: night for night in nights}, files

    def _read(self, file: File, deadline_s: float) -> _Known | None:
        """None if there was no time to finish."""
        known = self._known.get(file.path) or self._recall(file)
        if known and known.file == file and known.is_read:
            self._known[file.path] = known
            return known
        path = Path(file.path)
        if not (known and known.is_beginning_of(file)):
            if time.monotonic() > deadline_s:
                return None
            with path.open("rb") as opened:
                is_log = reader.is_log(path, opened.read(_HEAD_BYTES))
            edition = file.size, file.modified_s
            known = _Known(file, edition, Outline()) if is_log else _Known(file, edition, None, pairing.dated(path))
        self._known[file.path], known.file = known, file
        while known.outline and not known.is_read:
            known.outline.read_more(path, file.size)  # once at least, so that a live log never drops off the list
            if not known.is_read and time.monotonic() > deadline_s:
                return None
        self._remember(known)
        return known

    def _recall(self, file: File) -> _Known | None:
        with suppress(TypeError, LookupError, ValueError):
            (size, modified_s), edition, outline, dated = read_json(self._cache.outline(file.path))["known"]
            earlier = file._replace(size=size, modified_s=modified_s)
            return _Known(earlier, tuple(edition), outline and Outline.from_json(outline), Dated(*dated))
        return None

    def _remember(self, known: _Known) -> None:
        if known.outline or known.dated != UNDATED:
            with suppress(OSError, BedwatchError):  # it only saves time
                self._cache.make("outlines")
                stamp, outline = (known.file.size, known.file.modified_s), known.outline and known.outline.as_json()
                noted = sources([known.file.path]) | {"known": (stamp, known.edition, outline, known.dated)}
                write_json(self._cache.outline(known.file.path), noted)

    def _with_devices(self, nights: list[Night]) -> list[Night]:
        """An export is no night of its own if most of it lies in other nights."""
        exports = [night for night in nights if night.is_export and not night.files[0].refusal]
        others = [_placed(night) for night in nights if exports and not night.is_export]
        worn: dict[str, list[File]] = {}  # by the night's id
        paired = set()
        for export in exports:
            shared = pairing.nights_of(_placed(export), others)
            for night, _ in shared:
                worn.setdefault(night.id, []).append(export.files[0])
            if shared and 2 * sum(seconds for _, seconds in shared) >= export.length_s:
                paired.add(export.files[0])
        return [
            night._replace(devices=tuple(files), key=self._cache.key(night.key, files))
            if (files := sorted(worn.get(night.id, ())))
            else night
            for night in nights
            if night.files[0] not in paired
        ]

    def _of_parts(self, parts: list[_Part]) -> Night:
        first = parts[0]
        spans = tuple(
            Span(
                Path(known.file.path),
                day.first_byte,
                end_byte,
                round((day.start - first.day.start).total_seconds()) - day.first_s,
            )
            for known, day, end_byte in parts
        )
        editions = [part.known.edition for part in parts]
        key = self._cache.key(spans[:-1], spans[-1]._replace(end_byte=0), editions)
        files = tuple(part.known.file for part in parts)
        length_s = (parts[-1].day.end - first.day.start).total_seconds()
        night_id = digest(first.known.file.name, first.day.first_byte)
        return Night(night_id, key, files, spans, first.day.start, first.evening, first.day.bed, length_s)

    def _of_wholes(self, wholes: list[_Known], files: list[File]) -> Iterator[Night]:
        namesakes: dict[str, list[File]] = {}  # a WFDB record is several files
        for file in files:
            namesakes.setdefault(file.path.rpartition(".")[0], []).append(file)
        unsettled_s, self._unsettled_s, now_s = self._unsettled_s, {}, time.monotonic()
        for file, (is_export, start, length_s) in ((known.file, known.dated) for known in wholes):
            others = sorted(namesakes[file.path.removesuffix(".hea")]) if file.path.endswith(".hea") else []
            night = Night(digest(file.name, 0), self._cache.key(file, others), (file,))
            night = night._replace(
                start=datetime.fromisoformat(start) if start else None, length_s=length_s, is_export=is_export
            )
            if night.is_half_written:
                self._unsettled_s[file.path] = unsettled_s.get(file.path, now_s)
                if now_s - self._unsettled_s[file.path] > _LONGEST_WAIT_S:
                    night = night._replace(files=(file._replace(refusal="it is still being written, and is no log"),))
            yield night


def _placed(night: Night) -> pairing.Placed:
    return pairing.Placed(night.id, night.files[0].name, night.bed, night.start, night.length_s)


def _joined(parts: list[_Part]) -> list[list[_Part]]:
    """Only within one folder, bed and day."""
    days: dict[object, list[list[_Part]]] = {}
    for part in sorted(parts, key=lambda part: (part.day.start, part.known.file.name)):
        nights = days.setdefault((part.known.file.name.rpartition("/")[0], part.day.bed, part.evening), [])
        if night := next((night for night in nights if part.follows(night[-1])), None):
            night.append(part)
        else:
            nights.append([part])
    return [night for nights in days.values() for night in nights]
