"""What a bed and its logs are called."""

import itertools
import re
from datetime import datetime
from pathlib import Path

from bedwatch.presentation.names import label
from bedwatch.recordings.log.format import SUFFIX


def port_label(port: str) -> str:
    """ttyACM0, COM3, 127-0-0-1-5000."""
    return label(re.split(r"[/\\]", port.partition("?")[0].rstrip("/"))[-1]) or "board"


def log_path(out: Path | None, bed: str, several: bool, now: datetime) -> Path:
    """`out` may be a file, which is the pattern for their names if there are several boards, or a folder."""
    if out and not out.is_dir():
        return out.with_name(f"{out.stem}-{bed}{out.suffix}") if several else out
    return unused((out or Path()) / f"{bed}-{now:%Y-%m-%d-%H%M%S}{SUFFIX}")


def unused(path: Path) -> Path:
    """With a number after its stem, if that name is taken."""
    numbered = (path.with_stem(f"{path.stem}-{copy}") for copy in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())
