"""A bed's name, or other text from a board or a user, made safe for each place that it goes."""

import itertools
import re
import unicodedata
from datetime import datetime
from pathlib import Path

from bedwatch.recordings.log.format import SUFFIX

_LONGEST = 40


def printable(text: str) -> str:
    """One line, with nothing that a terminal would obey or that would reorder its neighbours."""
    return "".join(each if each.isprintable() else " " if each.isspace() else "?" for each in text)


def label(text: str, most: int = _LONGEST) -> str:
    """Letters and digits of any script, joined by hyphens: safe in a file's name and in a spreadsheet's cell."""
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in text)
    return "-".join(kept.split())[:most].rstrip("-")


def ascii_label(text: str) -> str:
    """Only a-z, 0-9 and hyphens, as Home Assistant wants in a topic. It may be empty."""
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return label(unaccented.lower())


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
