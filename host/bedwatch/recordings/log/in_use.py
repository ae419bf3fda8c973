"""Whether a log is being written. One whose board is unplugged can stay open for days without growing."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO


def lock(file: IO[bytes]) -> bool:
    """Until it is closed, or this process ends. False if another has it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some shared folders have no locks
            return not isinstance(error, BlockingIOError)
    return True


def is_written_to(path: Path) -> bool:
    """Releases up to 0.2.0 take no lock, but Linux shows which files are open for writing."""
    target = str(path.resolve())
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has ended, or is another user's
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    if os.readlink(link) == target and link.lstat().st_mode & 0o200:
                        return True
    return False
