"""Each night among the others of its bed: whether it counts, what is usual, and which is last night. No I/O."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from bedwatch.presentation import morning
from bedwatch.presentation.morning import Digest, Hint, Usual
from bedwatch.recordings.log.days import night_of

Entry = dict[str, Any]  # a night's, in the list

_MISSED_DAYS = 7  # a bed that has logged nothing for longer has been given up


class Bed:
    def __init__(self, entries: Sequence[Entry]) -> None:
        """`entries` are one bed's, newest first."""
        self._entries = entries
        self._counted: dict[str, Entry] = {}  # by date, oldest first. Of several, the longest in bed counts
        for entry in sorted(filter(_is_whole_night, entries), key=lambda e: (e["date"], e["figures"]["in_bed_h"] or 0)):
            self._counted[entry["date"]] = entry
        self._dates = list(self._counted)
        self._digests: list[Digest] = [entry["figures"] for entry in self._counted.values()]

    def usual(self, before: str | None = None) -> dict[str, Usual]:
        end = len(self._dates) if before is None else bisect_left(self._dates, before)
        return morning.usual(self._digests[max(end - morning.USUAL_NIGHTS, 0) : end])

    def marks(self, entry: Entry) -> Entry:
        """What the list adds to a night."""
        hints = self._hints(entry) if "figures" in entry else []
        return {"counts": self._counted.get(entry["date"]) is entry, "marks": [hint.mark for hint in hints]}

    def lead(self, entry: Entry, more: Sequence[Hint] = ()) -> Entry:
        """What leads a night's page."""
        hints, night = [*more, *self._hints(entry)], entry["figures"]
        tiles = morning.tiles(night, self._usual_for(entry))
        if _is_under_way(entry):
            sentence = "This night is still being recorded, so its figures are not final."
        else:
            sentence = morning.sentence(night, hints)
        return {"sentence": sentence, "hints": [hint.text for hint in hints], "tiles": [t._asdict() for t in tiles]}

    def neighbours(self, night_id: str) -> Entry:
        ids = [None, *(entry["id"] for entry in self._entries), None]
        at = ids.index(night_id) if night_id in ids else None
        return {"previous": at and ids[at + 1], "next": at and ids[at - 1]}

    def morning(self, now: datetime) -> Entry | None:
        """The newest night that is over. Failing any, the newest recording, so that a first trial shows."""
        ready = [entry for entry in self._entries if "figures" in entry]
        over = (entry for entry in ready if self._counted.get(entry["date"]) is entry or _is_failed_night(entry))
        if not (entry := next(over, ready[0] if ready else None)):
            return None
        is_last = bool(entry["date"]) and date.fromisoformat(entry["date"]) >= night_of(now) - timedelta(days=1)
        to_go = max(morning.LEAST_NIGHTS - len(self._dates) + self.marks(entry)["counts"], 0)
        named = {key: entry[key] for key in ("id", "bed", "date", "files")}
        news = list(self._news(entry, ready[0], now))
        return named | self.lead(entry, news) | {"is_last_night": is_last and _is_long(entry), "nights_to_go": to_go}

    def _usual_for(self, entry: Entry) -> dict[str, Usual]:
        return self.usual(entry["date"]) if entry["date"] and not _is_under_way(entry) else {}

    def _hints(self, entry: Entry) -> list[Hint]:
        return morning.hints(entry["figures"], self._usual_for(entry))

    def _news(self, shown: Entry, newest: Entry, now: datetime) -> Iterator[Hint]:
        """Of the sensor, since the night that is shown."""
        if newest is not shown and newest["figures"]["stopped"]:
            yield Hint("sensor stopped", f"{newest['figures']['stopped']}, after this night. Check its cable.")
        elif (latest := self._entries[0])["date"] and len(self._dates) > 1 and not latest["is_recording"]:
            missed = (night_of(now) - date.fromisoformat(latest["date"])).days - 1
            if 0 < missed <= _MISSED_DAYS:
                nights = "last night" if missed == 1 else f"for the last {missed} nights"
                yield Hint("sensor stopped", f"Nothing was logged {nights}. Check that the sensor is on.")


def by_bed(entries: Sequence[Entry]) -> dict[str, Bed]:
    grouped: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry["status"] != "failed":
            grouped.setdefault(entry["bed"], []).append(entry)
    return {name: Bed(own) for name, own in grouped.items()}


def _is_under_way(entry: Entry) -> bool:
    return bool(entry["is_recording"] and not entry["figures"]["has_got_up"])


def _is_whole_night(entry: Entry) -> bool:
    """Trials, naps and empty beds are not."""
    return bool(entry["date"] and "figures" in entry and entry["figures"]["is_night"] and not _is_under_way(entry))


def _is_failed_night(entry: Entry) -> bool:
    """Someone may have slept there, unseen."""
    return bool(not entry["is_recording"] and entry["figures"]["unclear_s"] >= morning.LEAST_NIGHT_S)


def _is_long(entry: Entry) -> bool:
    return bool(entry["duration_s"] >= morning.LEAST_NIGHT_S and not _is_under_way(entry))
