"""Each night among the others of its bed: whether it counts, what is usual, and which is last night. No I/O."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from bedwatch.presentation import morning
from bedwatch.presentation.morning import Digest, Hint, Usual

Entry = dict[str, Any]  # a night's, in the list

_MISSED_DAYS = 7  # a bed that has logged nothing for longer has been given up
_DAWN = timedelta(hours=5)  # from when "last night" means the one that is ending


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
        return morning.usual(self._digests[:end])

    def marks(self, entry: Entry) -> Entry:
        """What the list adds to a night."""
        hints = self._hints(entry) if "figures" in entry else []
        return {"counts": self._counted.get(entry["date"]) is entry, "marks": [hint.mark for hint in hints]}

    def lead(self, entry: Entry, more: Sequence[Hint] = ()) -> Entry:
        """What leads a night's page."""
        hints, night = [*more, *self._hints(entry)], entry["figures"]
        tiles = morning.tiles(night, usually := self._usual_for(entry))
        if _is_under_way(entry):
            sentence = "This night is still being recorded, so its figures are not final."
        else:
            sentence = morning.sentence(night, hints, usually)
        return {"sentence": sentence, "hints": [hint.text for hint in hints], "tiles": [t._asdict() for t in tiles]}

    def neighbours(self, night_id: str) -> Entry:
        ids = [None, *(entry["id"] for entry in self._entries), None]
        at = ids.index(night_id) if night_id in ids else None
        return {"previous": at and ids[at + 1], "next": at and ids[at - 1]}

    def morning(self, now: datetime) -> Entry | None:
        """The newest night that is over, even if it failed. With none, the newest recording, so that a trial shows."""
        last = (now - _DAWN).date() - timedelta(days=1)
        if not (ready := [entry for entry in self._entries if "figures" in entry]):
            return None
        over = [each for each in ready if self._counted.get(each["date"]) is each or _spans_a_past_night(each, last)]
        entry = max(over, key=lambda e: (e["date"], self._counted.get(e["date"]) is e), default=ready[0])
        is_last = bool(over) and entry["date"] >= last.isoformat()
        to_go = max(morning.LEAST_NIGHTS - len(self._dates) + (self._counted.get(entry["date"]) is entry), 0)
        named = {key: entry[key] for key in ("id", "bed", "date", "files")}
        news = [*self._since(entry, ready), *self._silence(last)]
        return named | self.lead(entry, news) | {"is_last_night": is_last, "nights_to_go": to_go}

    def _usual_for(self, entry: Entry) -> dict[str, Usual]:
        return self.usual(entry["date"]) if entry["date"] and not _is_under_way(entry) else {}

    def _hints(self, entry: Entry) -> list[Hint]:
        return morning.hints(entry["figures"], self._usual_for(entry))

    def _since(self, shown: Entry, ready: Sequence[Entry]) -> Iterator[Hint]:
        """What the other recordings of that night, and any later ones, have to add."""
        told = {hint.mark for hint in self._hints(shown)}
        if (stopped := ready[0]["figures"]["stopped"]) and "sensor stopped" not in told:
            told.add("sensor stopped")
            yield Hint("sensor stopped", f"{stopped}. Check its cable.")
        for entry in ready if shown["date"] else ():
            is_other = entry is not shown and (entry["date"] or "") >= shown["date"]
            for hint in self._hints(entry) if is_other else ():
                if hint.mark not in told:
                    told.add(hint.mark)
                    yield hint._replace(text=f"From the recording that began at {entry['start'][11:16]}: {hint.text}")

    def _silence(self, last: date) -> Iterator[Hint]:
        if (latest := self._entries[0])["date"] and len(self._dates) > 1 and not latest["is_recording"]:
            missed = (last - date.fromisoformat(latest["date"])).days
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


def _spans_a_past_night(entry: Entry, last: date) -> bool:
    """Whatever it saw: a short night, an empty bed or nothing clear."""
    is_past = entry["date"] and entry["date"] <= last.isoformat()
    is_slept_in = entry["is_recording"] and entry["figures"]["is_in_bed"] and _is_under_way(entry)
    return bool(is_past and entry["duration_s"] >= morning.LEAST_NIGHT_S and not is_slept_in)
