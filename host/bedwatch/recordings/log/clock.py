"""A log's CLOCK frames, which tie its seconds to the time of day. Every command takes its times from here."""

import json
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from bedwatch.recordings.log.format import check_version
from bedwatch.recordings.source import MAX_DAYS

_YEARS = range(1969, 3000)  # a computer that has lost the time starts from 1970, UTC
_STEP_S = 10  # between two frames: more than a crystal drifts or a frame is late
_UNVOUCHED_STEP_S = 120  # more than an emulated board falls behind
_ZONES_CHANGE_S = 900  # on a quarter of an hour, by UTC


class Clock(NamedTuple):
    log_start: datetime  # as the computer had it then. It tells the logs apart, where several are joined end to end
    offset_s: int
    time_s: int
    wall: datetime
    name: str | None  # of the bed
    hello: dict[str, Any]
    is_steady: bool | None  # the computer's clock was not set since the frame before. Up to 0.2.0, it is not known

    @classmethod
    def from_payload(cls, payload: bytes) -> "Clock":
        """Raises ValueError if it cannot be understood."""
        try:
            fields = json.loads(payload)
            check_version(fields["log"])
            start, wall = (_zoned(datetime.fromisoformat(fields[key])) for key in ("start", "wall"))
            offset_s, time_s, is_steady = int(fields["offset_s"]), int(fields["time_s"]), fields.get("steady")
            return cls(start, offset_s, time_s, wall, fields["bed"], dict(fields["hello"]), is_steady)
        except (TypeError, LookupError, OverflowError) as error:
            raise ValueError(error) from None

    @property
    def is_possible(self) -> bool:
        return self.log_start.year in _YEARS and self.wall.year in _YEARS and 0 <= self.time_s <= MAX_DAYS * 86400

    @property
    def bed(self) -> str:
        return bed_name(self.name, self.hello)

    @property
    def lead_s(self) -> float:
        """When the log's time 0 was, by this frame."""
        return self.wall.timestamp() - self.time_s


def step_s(lead_s: float, clock: Clock) -> float:
    """How far the computer's clock has been set since a frame with that lead, as a Raspberry Pi's is after it boots.

    The later time is the right one, for all of the log.
    """
    least_s = _UNVOUCHED_STEP_S if clock.is_steady is None else _STEP_S
    return clock.lead_s - lead_s if abs(clock.lead_s - lead_s) > least_s and not clock.is_steady else 0


def stepped(moment: datetime, by_s: float, clock: Clock) -> datetime:
    """A clock that was wrong by months may have been in the wrong season's zone too."""
    return (moment + timedelta(seconds=by_s)).astimezone(clock.wall.tzinfo)


class Timekeeper:
    """Follows the CLOCK frames of one log."""

    def __init__(self, first: Clock) -> None:
        self.log_start = self.start = first.log_start  # the second is time 0, by the right clock
        self.set_s = 0.0  # how far the computer's clock was set, in all
        self.zones = [(0, first.log_start.utcoffset())]  # each with the time from which it holds
        self._lead_s, self._time_s = first.log_start.timestamp(), 0

    def take(self, clock: Clock) -> None:
        """Not one that follows LINK_LOST: a log may be closed hours after its last second."""
        if not clock.is_possible:
            return
        if by_s := step_s(self._lead_s, clock):
            self.start, self.set_s = stepped(self.start, by_s, clock), self.set_s + by_s
            self.zones = [(0, clock.wall.utcoffset())]
        elif clock.wall.utcoffset() != self.zones[-1][1]:
            since_s = round(clock.wall.timestamp() % _ZONES_CHANGE_S)
            self.zones.append((max(clock.time_s - since_s, self._time_s), clock.wall.utcoffset()))
        self._lead_s, self._time_s = clock.lead_s, clock.time_s


def _zoned(moment: datetime) -> datetime:
    return moment if moment.tzinfo else moment.astimezone()


def bed_name(bed: str | None, hello: dict[str, Any]) -> str:
    """Its name; or else its board's, so that two unnamed beds are not taken for one."""
    return str(bed or (f"Board {hello['id']}" if hello.get("id") else ""))
