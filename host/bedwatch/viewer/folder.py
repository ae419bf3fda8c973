"""The files that the viewer may read: those in the folder that it was given, and no others."""

import heapq
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.recordings.log.format import SUFFIX

MOST_FILES = 10_000

_MOST_WALKED = 1_000_000
_LEAST_REST_S = 0.9
_RESTS_A_WALK = 300  # so that watching even a large folder takes 0.3 % of a core


class File(NamedTuple):
    name: str  # from the folder
    path: str
    size: int = 0
    modified_s: float = 0
    refusal: str = ""  # why it will not be read


class Folder:
    """Or one file."""

    def __init__(self, path: Path, cache: Path) -> None:
        self.path = path.resolve()
        self._cache = str(cache.resolve())
        self.left_out = 0  # files, for which there was no room
        self._walked: list[File] = []
        self._due_s = 0.0
        if not self.path.exists():
            raise BedwatchError(f"{path}: there is no such file or folder")
        self.files()

    def files(self) -> list[File]:
        began_s, began_cpu_s = time.monotonic(), time.thread_time()
        walked = list(self._walk())
        self.left_out = max(len(walked) - MOST_FILES, 0)
        self._walked = heapq.nlargest(MOST_FILES, walked, _worth) if self.left_out else walked
        self._due_s = began_s + max(_LEAST_REST_S, _RESTS_A_WALK * (time.thread_time() - began_cpu_s))
        return self._walked

    def recent_files(self) -> list[File]:
        """As files(), but perhaps a moment old."""
        return self.files() if time.monotonic() >= self._due_s else self._walked

    def _walk(self) -> Iterator[File]:
        if not self.path.is_dir():
            yield _file(self.path.name, str(self.path))
            return
        folders, count = [("", str(self.path))], 0
        while folders:
            prefix, folder = folders.pop()
            try:
                with os.scandir(folder) as listing:
                    entries = [each for each in listing if not each.name.startswith(".") and each.path != self._cache]
            except OSError as error:
                yield File(prefix or self.path.name, folder, refusal=str(error.strerror))
                continue
            if (count := count + len(entries)) > _MOST_WALKED:
                raise BedwatchError(f"{self.path} holds over {_MOST_WALKED} files: name the folder of your recordings")
            outside = {each.name for each in entries if each.is_symlink() and not self._holds(each.path)}
            for entry in entries:
                name = prefix + entry.name
                if entry.name in outside:
                    yield File(name, entry.path, refusal="it is a link that leads out of the folder")
                elif entry.is_dir(follow_symlinks=False):
                    folders.append((name + "/", entry.path))
                elif outside and _may_open(entry, outside):
                    yield File(
                        name, entry.path, refusal="it is read with its neighbours, and one leads out of the folder"
                    )
                elif not (entry.is_symlink() and os.path.isdir(entry.path)):  # whose files are listed where they are
                    yield _file(name, entry.path)

    def _holds(self, link: str) -> bool:
        return Path(os.path.realpath(link)).is_relative_to(self.path)


def _may_open(entry: os.DirEntry[str], neighbours: set[str]) -> bool:
    """A WFDB header may name any file beside it. A XeThru recording takes its rate from XeThru's other files."""
    path = Path(entry.path)
    if path.suffix.lower() in (".hea", ".dat", ".mat") and os.path.lexists(path.with_suffix(".hea")):
        return True
    return path.suffix.lower() == ".dat" and any(name.lower().startswith("xethru_") for name in neighbours)


def _worth(file: File) -> tuple[bool, bool, float]:
    """A crowd of empty or other files must not push the nights out."""
    return file.size > 0, file.name.lower().endswith(SUFFIX), file.modified_s


def _file(name: str, path: str) -> File:
    try:
        status = os.stat(path)
    except OSError as error:
        return File(name, path, refusal=str(error.strerror))
    if not stat.S_ISREG(status.st_mode):
        return File(name, path, refusal="it is not an ordinary file")
    return File(name, path, status.st_size, status.st_mtime, "" if status.st_size else "it is empty")
