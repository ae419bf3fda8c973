"""Where a command's results and messages go."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bedwatch.errors import BedwatchError

STANDARD_OUTPUT = "-"


def note(text: str) -> None:
    print(f"bedwatch: {text}", file=sys.stderr)


@contextmanager
def text_output(path: Path | None, inputs: Iterable[Path]) -> Iterator[TextIO]:
    from bedwatch.recordings.replacing import replacing

    if path is None or str(path) == STANDARD_OUTPUT:
        yield sys.stdout
        return
    with replacing(path, inputs) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if path.suffix.lower() in (".bwlog", ".edf", ".bdf"):
            raise BedwatchError(f"this writes text, and {path} is a name for a recording: see `bedwatch export`")
        yield file
