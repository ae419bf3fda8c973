"""Whether the disk will hold another week of the folder's logs."""

import time
from collections.abc import Iterable

from bedwatch.recordings.log import room
from bedwatch.viewer.catalogue import Night
from bedwatch.viewer.folder import Folder

_IN_USE_S = 7 * 86400  # a bed that has logged nothing for longer has been given up


def room_warning(folder: Folder, nights: Iterable[Night]) -> str | None:
    """At the pace of each bed's newest log. `nights` come newest first."""
    paces: dict[str, float] = {}
    for night in nights:
        if night.spans and night.length_s and time.time() - night.files[-1].modified_s < _IN_USE_S:
            paces.setdefault(night.bed, sum(span.end_byte - span.first_byte for span in night.spans) / night.length_s)
    return warning_at(folder, sum(paces.values()))


def warning_at(folder: Folder, bytes_a_second: float) -> str | None:
    try:
        left = room.Room.at(folder.path)
    except OSError:  # the folder has gone
        return None
    return room.warning(0 if left.is_full else left.days(bytes_a_second) if bytes_a_second else None)
