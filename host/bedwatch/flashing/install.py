"""Puts a release on a board so that, wherever that is cut off, the board runs the old release or the new one.

Each release has a folder of its own, and main.py names the one in force. Replacing main.py is the only switch.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.flashing.files import BoardFiles, digest
from bedwatch.flashing.release import ROOT, Release

MAIN = "/main.py"

# Later releases must go on recognising this line.
_FIRST_LINE = 'import sys; sys.path.insert(0, "{folder}")  # bedwatch for {board}\n'
_OUR_FIRST_LINE = re.compile(r'import sys; sys\.path\.insert\(0, "(/bedwatch/[0-9a-f]{8})"\)  # bedwatch for (\S+)')
_RELEASE_NAME = re.compile(r"[0-9a-f]{8}")

Say = Callable[[str], None]


class Installed(NamedTuple):
    folder: str
    board: str


def installed(files: BoardFiles) -> Installed | None:
    found = _OUR_FIRST_LINE.match((files.read(MAIN, 256) or b"").decode(errors="replace"))
    return Installed(*found.groups()) if found else None


def main_source(release: Release) -> bytes:
    first_line = _FIRST_LINE.format(folder=release.folder, board=release.board)
    return (first_line + release.main).encode()


def main_parts(release: Release) -> tuple[str, str]:
    """What of main.py makes `firmware`, and its last line, which runs that."""
    load, _, run = main_source(release).decode().rstrip().rpartition("\n")
    return load, run


def stage(files: BoardFiles, release: Release, say: Say) -> None:
    """Fills the release's folder. What is there already, from an earlier try, is kept if it is right."""
    if files.kind(ROOT) == "file":
        raise BedwatchError(f"the board has a file {ROOT}, where the firmware's folder goes: rename it")
    running = installed(files)
    _remove_releases(files, keep={release.folder, running.folder if running else ""})
    present = files.digests(release.folder)
    wanted = {f"{release.folder}/{name}": data for name, data in release.files.items()}
    for stray in present.keys() - wanted.keys():
        files.remove(stray)
    missing = {path: data for path, data in wanted.items() if present.get(path) != digest(data)}
    if missing:
        say(f"writing {sum(map(len, missing.values())) / 1000:.0f} kB of firmware")
        twins = {content: path for path, content in files.digests(running.folder).items()} if running else {}
        for path, data in missing.items():
            files.write(path, data, twins.get(digest(data)))


def switch(files: BoardFiles, release: Release, say: Say) -> None:
    """Makes a staged release the one that runs, and removes the others."""
    main = main_source(release)
    if files.kind(MAIN) and not installed(files):
        say(f"your main.py is now {files.set_aside(MAIN, '_before_bedwatch')[1:]}")
    if files.read(MAIN, len(main) + 1) != main:
        files.write(MAIN, main)
    _remove_releases(files, keep={release.folder})


def _remove_releases(files: BoardFiles, keep: set[str]) -> None:
    for name in files.names(ROOT):
        if _RELEASE_NAME.fullmatch(name) and f"{ROOT}/{name}" not in keep:
            files.remove(f"{ROOT}/{name}")
