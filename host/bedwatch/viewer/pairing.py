"""Which nights a ring's or a strap's export belongs to."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from bedwatch.analysis.devices import reader as devices
from bedwatch.errors import BedwatchError
from bedwatch.live.names import label
from bedwatch.recordings import open_recording

_MOST_BYTES = 20 * 10**6  # of an export that is read while a page waits


class Dated(NamedTuple):
    """What a file that is no log says of itself."""

    is_export: bool
    start: str | None  # ISO 8601
    length_s: float


UNDATED = Dated(False, None, 0)


class Placed(NamedTuple):
    id: str
    name: str  # of its file, from the folder
    bed: str
    start: datetime | None
    length_s: float


def dated(path: Path) -> Dated:
    """Of recordings, only an EDF gives its times without being read whole."""
    is_export = devices.is_export(path)
    with suppress(BedwatchError):  # opening it will give the reason
        if is_export and path.stat().st_size <= _MOST_BYTES:
            start, seconds = devices.own_span(path)
            return Dated(True, start.isoformat() if start else None, seconds)
        if not is_export and path.suffix.lower() in (".edf", ".bdf") and (start := (edf := open_recording(path)).start):
            return Dated(False, start.isoformat(), edf.duration_s)
    return Dated(is_export, None, 0)


def nights_of(export: Placed, nights: Iterable[Placed]) -> list[Placed]:
    """Those that it overlaps, if they are of one bed. Its folder, or else a bed in its name, may say which."""
    found = [night for night in nights if _overlap(export, night)]
    found = [night for night in found if Path(night.name).parent == Path(export.name).parent] or found
    words = f"-{label(export.name, most=999).casefold()}-"
    found = [night for night in found if night.bed and f"-{label(night.bed).casefold()}-" in words] or found
    return found if len({night.bed for night in found}) == 1 else []


def _overlap(export: Placed, night: Placed) -> bool:
    if not (export.start and night.start):
        return False
    if export.start.tzinfo and night.start.tzinfo:
        leads = [export.start - night.start]
    else:  # each is as its own clock showed it, or in UTC this computer's
        leads = [theirs - ours for theirs in _on_the_wall(export.start) for ours in _on_the_wall(night.start)]
    return any(-export.length_s < lead.total_seconds() < night.length_s for lead in leads)


def _on_the_wall(moment: datetime) -> list[datetime]:
    zoned = [moment, moment.astimezone()] if moment.utcoffset() == timedelta(0) else [moment]
    return [each.replace(tzinfo=None) for each in zoned]
