"""What has been computed, outside the recordings' folder. Any of it may be deleted at any moment."""

import functools
import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

import bedwatch
from bedwatch.errors import BedwatchError
from bedwatch.runner import fingerprint

ROW = "row.json"  # a night's line in the list: a few hundred bytes, which outlast the rest
PAGE = "page.json"  # all of its page but the charts
SOURCES = "sources.json"  # the files that a night's results came from

_MOST_BYTES = 2 * 10**9
# The logs may be on the same disk, and a full disk ends a log. So the cache gives way long before that.
_SHRINK_AT_FREE_BYTES = 10**9
_LEAST_FREE_BYTES = 200 * 10**6
_ABANDONED_S = 86400
_UNNOTED_S = 60  # an entry that does not yet name its sources may be in the making


class NoRoomError(BedwatchError):
    pass


def default_folder() -> Path:
    return user_cache_path("bedwatch", appauthor=False) / "view"


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def read_json(path: Path) -> Any:
    """None if it is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def write_json(path: Path, value: Any) -> None:
    scratch = path.with_name(f"{path.name}.{os.getpid()}")
    scratch.write_text(json.dumps(value, allow_nan=False))
    scratch.replace(path)


def check_room(folder: Path, size: int) -> None:
    if shutil.disk_usage(folder).free - size < _LEAST_FREE_BYTES:
        raise NoRoomError(f"the disk of the cache, {folder}, is nearly full, and what is left is kept for the logs")


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._code = fingerprint.this_core(), _code()
        self.make("nights")

    def make(self, kind: str) -> Path:
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)  # these are health data
            (self.folder / kind).mkdir(exist_ok=True)
        except OSError as error:
            raise BedwatchError(f"cannot make the cache {self.folder}: {error.strerror}") from None
        return self.folder / kind

    def key(self, *identity: object) -> str:
        """Another core, or other code around it, has other keys."""
        return digest(self._code, identity)

    def night(self, key: str) -> Path:
        return self.folder / "nights" / key

    def outline(self, path: str) -> Path:
        return self.folder / "outlines" / f"{self.key(path)}.json"

    def scratch(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.make("scratch")))

    def is_disk_filling(self) -> bool:
        return self.folder.is_dir() and shutil.disk_usage(self.folder).free < _SHRINK_AT_FREE_BYTES

    def trim(self, in_use: set[str]) -> None:
        """Drops the charts of the nights that were least lately recorded or looked at, until the rest fit."""
        with suppress(OSError):  # it is being deleted
            nights = [_charts(night) for night in (self.folder / "nights").iterdir()]
            used = sum(size for _, size, _ in nights)
            room = min(_MOST_BYTES, used + shutil.disk_usage(self.folder).free - _SHRINK_AT_FREE_BYTES)
            for _, size, files in sorted(nights):
                if used > room and files and files[0].parent.name not in in_use:
                    used -= size
                    for file in files:
                        file.unlink()
            for scratch in self.folder.glob("scratch/*"):
                if time.time() - scratch.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(scratch)

    def sweep(self) -> None:
        """Drops what came from a file that has been deleted or replaced, and all that other code left."""
        for entry in (*self.folder.glob("nights/*"), *self.folder.glob("outlines/*")):
            with suppress(OSError):
                noted = read_json(entry / SOURCES if entry.is_dir() else entry)
                if not _is_current(noted) if noted else time.time() - entry.stat().st_mtime > _UNNOTED_S:
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def sources(paths: Iterable[str]) -> dict[str, Any]:
    """What to keep with a result, for sweep()."""
    return {"code": _code(), "inodes": {path: os.stat(path).st_ino for path in paths}}


def _is_current(noted: Any) -> bool:
    try:
        return bool(noted["code"] == _code() and sources(noted["inodes"])["inodes"] == noted["inodes"])
    except (FileNotFoundError, TypeError, LookupError):
        return False


@functools.cache
def _code() -> str:
    return digest(fingerprint.this_core(), fingerprint.of_source(Path(bedwatch.__file__).parent))


def _charts(night: Path) -> tuple[float, int, list[Path]]:
    files = [file for file in night.iterdir() if file.name not in (ROW, SOURCES)]
    return night.stat().st_mtime, sum(file.stat().st_size for file in files), files
