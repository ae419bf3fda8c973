"""Where a command's results and messages go."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bedwatch.errors import BedwatchError

_RECORDING_SUFFIXES = (".bwlog", ".edf", ".bdf", ".hea", ".dat", ".mat", ".truth.csv")


def note(text: str) -> None:
    print(f"bedwatch: {text}", file=sys.stderr)


@contextmanager
def replacing(path: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """A scratch path that becomes `path` once it is whole. It may replace an earlier result, but never a recording."""
    if path.is_dir():
        raise BedwatchError(f"{path} is a folder: name a file to write")
    if not path.parent.is_dir():
        raise BedwatchError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists():
        if not path.is_file():  # a pipe or a device
            yield path
            return
        if path.name.lower().endswith(_RECORDING_SUFFIXES) or any(p.exists() and path.samefile(p) for p in inputs):
            raise BedwatchError(f"{path} is a recording, and would be overwritten: choose another name")
    target = path.resolve()
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        if error.filename in (None, str(scratch)):
            raise BedwatchError(f"cannot write {path}: {error.strerror}") from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def text_output(path: Path | None, inputs: Iterable[Path]) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    with replacing(path, inputs) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        yield file
