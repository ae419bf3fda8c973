"""A log's CLOCK frames, which tie its seconds to the time of day."""

import json
from datetime import datetime
from typing import Any, NamedTuple

from bedwatch.recordings.log.index import check_version
from bedwatch.recordings.source import MAX_DAYS

_YEARS = range(1969, 3000)  # a computer that has lost the time starts from 1970, UTC


class Clock(NamedTuple):
    log_start: datetime  # which tells the logs apart, where several have been joined end to end
    time_s: int
    wall: datetime
    bed: str  # its name; or else its board's, so that two unnamed beds are not taken for one
    hello: dict[str, Any]

    @classmethod
    def from_payload(cls, payload: bytes) -> "Clock | None":
        """None if it cannot be understood."""
        try:
            fields = json.loads(payload)
            check_version(fields["log"])
            start, wall = (_zoned(datetime.fromisoformat(fields[key])) for key in ("start", "wall"))
            hello, time_s = dict(fields["hello"]), int(fields["time_s"])
            if start.year in _YEARS and wall.year in _YEARS and 0 <= time_s <= MAX_DAYS * 86400:
                return cls(start, time_s, wall, bed_name(fields["bed"], hello), hello)
        except (ValueError, TypeError, LookupError, OverflowError):
            pass
        return None


def _zoned(moment: datetime) -> datetime:
    return moment if moment.tzinfo else moment.astimezone()


def bed_name(bed: str | None, hello: dict[str, Any]) -> str:
    return str(bed or (f"Board {hello['id']}" if hello.get("id") else ""))
