"""Which nights a ring's or a strap's export belongs to."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from bedwatch.analysis.devices import reader as devices
from bedwatch.errors import BedwatchError
from bedwatch.presentation.names import label
from bedwatch.recordings import open_recording

_MOST_BYTES = 20 * 10**6  # of an export that is read while a page waits
_SAME_HOUSEHOLD_DAYS = 7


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
            start, seconds, _ = devices.own_span(path)
            return Dated(True, start.isoformat() if start else None, seconds)
        if not is_export and path.suffix.lower() in (".edf", ".bdf") and (start := (edf := open_recording(path)).start):
            return Dated(False, start.isoformat(), edf.duration_s)
    return Dated(is_export, None, 0)


def nights_of(export: Placed, nights: Iterable[Placed]) -> list[tuple[Placed, float]]:
    """Those that it overlaps, and by how many seconds, unless it could be another sleeper's.

    Any bed that was logged that week may be its wearer's. Its folder, or else a bed in its name, may say which.
    """
    if not export.start:
        return []
    day, folder = export.start.toordinal(), export.name.rpartition("/")[0]
    near = [each for each in nights if each.start and abs(each.start.toordinal() - day) <= _SAME_HOUSEHOLD_DAYS]
    near = [night for night in near if night.name.rpartition("/")[0] == folder] or near
    words = f"-{label(export.name, most=999).casefold()}-"
    near = [night for night in near if night.bed and f"-{label(night.bed).casefold()}-" in words] or near
    if len({night.bed for night in near}) > 1:
        return []
    return [(night, shared_s) for night in near if (shared_s := _shared_s(export, night)) > 0]


def _shared_s(export: Placed, night: Placed) -> float:
    assert export.start and night.start  # noqa: PT018
    if export.start.tzinfo and night.start.tzinfo:
        leads = [export.start - night.start]
    else:  # each is as its own clock showed it, or in UTC this computer's
        leads = [theirs - ours for theirs in _on_the_wall(export.start) for ours in _on_the_wall(night.start)]
    leads_s = [lead.total_seconds() for lead in leads]
    return max(min(lead_s + export.length_s, night.length_s) - max(lead_s, 0) for lead_s in leads_s)


def _on_the_wall(moment: datetime) -> list[datetime]:
    zoned = [moment, moment.astimezone()] if moment.utcoffset() == timedelta(0) else [moment]
    return [each.replace(tzinfo=None) for each in zoned]
