"""The folder's nights: what is known of each, and which to compute next. Those that someone waits for come first."""

import math
import os
import shutil
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.presentation.morning import Usual
from bedwatch.presentation.names import printable
from bedwatch.viewer.cache import PAGE, ROW, Cache, read_json
from bedwatch.viewer.catalogue import AFRESH, Catalogue, Night
from bedwatch.viewer.folder import MOST_FILES, Folder
from bedwatch.viewer.mornings import Bed, by_bed
from bedwatch.viewer.room import room_warning
from bedwatch.viewer.tracks import Tracks, stored
from bedwatch.viewer.worker import Job, Outcome, Worker

_PATIENCE_S = 0.4  # of a page, while new logs are looked through
_LOOK_S = 60
_WANTED_S = 10  # after a page last asked for a night
_TRY_AGAIN_S = 30
_RECORDING_S = 10  # a log that has not grown for this long has stopped
_UNWATCHED_UPDATE_S = 1800  # of a night that is still being recorded
_LISTED_UPDATE_S = 180  # while the first page is open, and waits for the sleeper to get up
_WATCHED_UPDATE_S, _WATCHED_UPDATE_SHARE = 5, 0.002  # or that share of its length, since all of it is indexed again
_KEPT_IN_USE_S = 600


class UnknownNightError(BedwatchError):
    pass


class _Failure(NamedTuple):
    reason: str
    extent: float
    until_s: float


class Library:
    """Its methods are for any thread."""

    def __init__(self, folder: Folder, cache: Cache) -> None:
        self._cache, self._catalogue, self._worker = cache, Catalogue(folder, cache), Worker()
        self._folder = folder
        self._usual: dict[str, dict[str, Usual]] = {}  # by bed
        self._listed_s = self._usual_s = -math.inf
        self._rows: dict[str, Any] = {}  # this and the next three: by a night's key
        self._failures: dict[str, _Failure] = {}
        self._wanted_s: dict[str, float] = {}
        self._computing: dict[str, Job] = {}
        self._shares: dict[Job, float] = {}
        self._downloads: dict[Job, Future[Path]] = {}
        self._lock, self._changed, self._closing = threading.RLock(), threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="nights", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._changed.set()
        self._worker.interrupt()
        self._thread.join()

    def listing(self) -> dict[str, Any]:
        with self._lock:
            self._listed_s = time.monotonic()
            self._refresh()
            beds = by_bed(entries := self._entries())
            mornings = [found for bed in beds.values() if (found := bed.morning(datetime.now()))]
            return {
                "nights": [
                    entry | (beds[entry["bed"]].marks(entry) if entry["bed"] in beds else {}) for entry in entries
                ],
                "unread_files": self._catalogue.unread,
                "notices": self._notices(),
                "mornings": sorted(mornings, key=lambda each: (not each["is_last_night"], not each["hints"])),
            }

    def page(self, night_id: str) -> dict[str, Any]:
        """All but its charts; or how far that has got."""
        with self._lock:
            self._refresh()
            if night_id not in self._catalogue.nights and self._catalogue.unread:
                return {"status": "waiting", "progress": 0, "files": []}
            night = self._want(night_id)
            entry = self._entry(night, (self._fetch(night) or [None])[0])
            bed = by_bed(self._entries()).get(entry["bed"], Bed([]))
            return (
                entry | bed.neighbours(night_id.removesuffix(AFRESH)) | (bed.lead(entry) if "figures" in entry else {})
            )

    def usual(self, bed: str) -> dict[str, Usual]:
        """For the live page, which asks each second."""
        with self._lock:
            if time.monotonic() - self._usual_s > _LOOK_S:
                self._usual = {name: each.usual() for name, each in by_bed(self._entries()).items()}
                self._usual_s = time.monotonic()
            return self._usual.get(bed, {})

    def tracks(self, night_id: str) -> tuple[dict[str, Any], Tracks] | None:
        """A night's page and its tracks; None unless they are ready."""
        with self._lock:
            return self._fetch(self._want(night_id))

    def download(self, night_id: str, suffix: str) -> tuple[Night, Future[Path]]:
        """The file's folder is the caller's to remove."""
        with self._lock:
            self._refresh()
            night = self._want(night_id)
            if refusal := night.files[0].refusal:
                raise BedwatchError(refusal)
            job = Job(night, self._cache.night(night.key), self._cache.scratch(), f"download{suffix}")
            self._downloads[job] = Future()
            self._changed.set()
            return night, self._downloads[job]

    def _entries(self) -> list[dict[str, Any]]:
        entries = [self._entry(night, self._row(night)) for night in self._catalogue.nights.values()]
        return sorted(entries, key=lambda night: (night["date"] or "", night["start"] or ""), reverse=True)

    def _notices(self) -> list[str]:
        crowd = f"{self._folder.left_out} older files are left out, since the limit is {MOST_FILES}" * bool(
            self._folder.left_out
        )
        return [text for text in (room_warning(self._folder, self._catalogue.nights.values()), crowd) if text]

    def _nights(self) -> list[Night]:
        """With any that someone has asked to have computed afresh."""
        nights = self._catalogue.nights.values()
        return [*nights, *(night.afresh() for night in nights if night.key + AFRESH in self._wanted_s)]

    def _refresh(self) -> None:
        self._catalogue.refresh(_PATIENCE_S)
        self._changed.set()

    def _want(self, night_id: str) -> Night:
        if not (night := self._catalogue.nights.get(night_id.removesuffix(AFRESH))):
            raise UnknownNightError("there is no such night: its file may have been renamed or removed")
        night = night.afresh() if night_id.endswith(AFRESH) else night
        self._wanted_s[night.key] = time.monotonic()
        return night

    def _row(self, night: Night) -> Any:
        if night.key not in self._rows:
            self._rows[night.key] = read_json(self._cache.night(night.key) / ROW)
        return self._rows[night.key]

    def _fetch(self, night: Night) -> tuple[dict[str, Any], Tracks] | None:
        """From the cache. If any of it has gone, it is to be computed again."""
        folder = self._cache.night(night.key)
        computed = stored(folder)
        with suppress(OSError):
            if computed:
                os.utime(folder)  # which keeps it in the cache
            else:
                self._changed.set()
                (folder / PAGE).unlink()  # it stands for all of the folder
        return computed

    def _failure(self, night: Night) -> str:
        failure = self._failures.get(night.key)
        holds = failure and failure.extent == night.extent and time.monotonic() < failure.until_s
        return night.files[0].refusal or (failure.reason if failure and holds else "")

    def _entry(self, night: Night, computed: dict[str, Any] | None) -> dict[str, Any]:
        reason, job = self._failure(night), self._computing.get(night.key)
        entry = {
            "bed": night.bed,
            "date": night.evening and night.evening.isoformat(),
            "start": night.start and night.start.isoformat(),
            **(computed or {}),
            "id": night.id,
            "files": [printable(file.name) for file in dict.fromkeys(night.files)],
            "devices": [printable(file.name) for file in night.devices],
            "status": "ready" if computed else "failed" if reason else "waiting",
            "reason": printable(reason) or None,
            "progress": job and round(self._shares.get(job, 0), 3),
            "is_recording": bool(night.spans) and night.idle_s < _RECORDING_S,
            "is_behind": bool(computed and computed["extent"] != night.extent),
        }
        return entry | {"bed": printable(entry["bed"])}

    def _is_due(self, night: Night, is_wanted: bool) -> bool:
        if self._failure(night) or night.is_half_written:
            return False
        row = self._row(night)
        if not row or (is_wanted and not (self._cache.night(night.key) / PAGE).exists()):
            return True
        if row["extent"] == night.extent:
            return False
        watched_s = max(_WATCHED_UPDATE_S, _WATCHED_UPDATE_SHARE * row["duration_s"])
        age_s = abs(time.time() - row["computed_s"])
        had_stopped = night.idle_s - (time.monotonic() - self._catalogue.looked_s) > _RECORDING_S
        unwatched_s = _LISTED_UPDATE_S if time.monotonic() - self._listed_s < _LOOK_S else _UNWATCHED_UPDATE_S
        return had_stopped or age_s > (watched_s if is_wanted else unwatched_s)

    def _asked_within(self, seconds: float) -> set[str]:
        return {key for key, asked_s in self._wanted_s.items() if time.monotonic() - asked_s < seconds}

    def _next_job(self) -> Job | None:
        if self._downloads:
            return next(iter(self._downloads))
        wanted, nights = self._asked_within(_WANTED_S), self._nights()
        keys = {night.key for night in nights}
        for key in self._computing.keys() - keys:
            self._end(self._computing[key], Outcome())
        for by_key in (self._rows, self._failures, self._wanted_s):
            for key in by_key.keys() - keys:
                del by_key[key]
        # A job that has begun goes on, or two pages that take turns to ask would each undo the other's work.
        for night in sorted(nights, key=lambda night: (night.key not in wanted, night.key not in self._computing)):
            if night.key not in self._computing and self._is_due(night, night.key in wanted):
                self._computing[night.key] = Job(night, self._cache.night(night.key), self._cache.scratch())
            if night.key in self._computing:
                return self._computing[night.key]
        return None

    def _end(self, job: Job, outcome: Outcome) -> None:
        key = job.night.key
        self._rows.pop(key, None)
        self._shares.pop(job, None)
        if not job.download:
            del self._computing[key]
            if outcome.failure:
                until_s = math.inf if outcome.is_lasting else time.monotonic() + _TRY_AGAIN_S
                self._failures[key] = _Failure(outcome.failure, job.night.extent, until_s)
        elif (future := self._downloads.pop(job)).set_running_or_notify_cancel():
            if outcome.is_done:
                future.set_result(job.scratch / job.download)
                return
            future.set_exception(BedwatchError(outcome.failure or "the viewer has ended"))
        shutil.rmtree(job.scratch, ignore_errors=True)

    def _step(self, is_time_to_look: bool) -> bool:
        """Returns whether there was anything to do."""
        with self._lock:
            if is_time_to_look or self._catalogue.unread:
                self._catalogue.refresh(_PATIENCE_S / 4)
            job = self._next_job()
        if job:
            self._cache.make("nights")
            job.scratch.mkdir(parents=True, exist_ok=True)
            outcome = self._worker.advance(job)
            with self._lock:
                self._shares[job] = outcome.share
                if outcome.is_done or outcome.failure:
                    self._end(job, outcome)
        if (job and outcome.is_done) or (is_time_to_look and self._cache.is_disk_filling()):
            with self._lock:
                in_use = {*self._computing, *self._asked_within(_KEPT_IN_USE_S)}
                in_use |= {night.key for night in self._catalogue.nights.values() if night.idle_s < _KEPT_IN_USE_S}
            self._cache.trim(in_use)
        return bool(job or self._catalogue.unread)

    def _work(self) -> None:
        looked_s = -math.inf
        while not self._closing:
            self._changed.clear()
            if is_time_to_look := time.monotonic() - looked_s >= _LOOK_S:
                looked_s = time.monotonic()
            try:
                is_busy = self._step(is_time_to_look)
            except Exception as error:  # the cache cannot be written, or the folder is past its limit
                self._fail_all(
                    str(error) if isinstance(error, OSError | BedwatchError) else f"internal error: {error!r}"
                )
                is_busy = False
            if not is_busy and not self._closing:
                self._changed.wait(_LOOK_S)
        self._worker.close()
        self._fail_all("the viewer has ended")

    def _fail_all(self, reason: str) -> None:
        with self._lock:
            for job in [*self._downloads, *self._computing.values()]:
                self._end(job, Outcome(failure=reason))
            for night in self._nights():
                if not self._failure(night):
                    self._failures[night.key] = _Failure(reason, night.extent, time.monotonic() + _TRY_AGAIN_S)
