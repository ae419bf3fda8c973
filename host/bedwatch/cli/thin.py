"""bedwatch thin: old logs without their raw samples."""

import argparse
import math
import time
from contextlib import suppress
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.errors import BedwatchError

EXAMPLE = "bedwatch thin ~/nights --older-than 30"


def _days(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (days := float(text)) < math.inf:
            return days
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of days, 0 or more")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="its .bwlog files, and those of its subfolders")
    parser.add_argument(
        "--older-than",
        type=_days,
        required=True,
        metavar="DAYS",
        help="only logs that ended this long ago; 0 is all but those being written",
    )


def run(args: argparse.Namespace) -> int:
    from bedwatch.presentation.names import printable
    from bedwatch.recordings import thinning

    count = freed = 0
    failed = False
    for path in _logs(args.folder):
        try:
            ended_s, size = thinning.ended_s(path), path.stat().st_size
            is_old = ended_s is not None and (not args.older_than or time.time() - ended_s >= 86400 * args.older_than)
            if is_old and thinning.thin(path):
                count, freed = count + 1, freed + size - path.stat().st_size
                print(printable(f"{path}: {size / 1e6:.2f} MB is now {path.stat().st_size / 1e6:.2f} MB"), flush=True)
        except (BedwatchError, OSError) as error:
            note(printable(f"{path} is left as it was: {getattr(error, 'strerror', None) or error}"))
            failed |= not isinstance(error, thinning.InUseError)
    note(f"thinned {count} log{'s' * (count != 1)}, which freed {freed / 1e6:.1f} MB")
    return int(failed)


def _logs(folder: Path) -> list[Path]:
    """The oldest first. A link may lead to someone's only copy elsewhere, so none is followed."""
    if not folder.is_dir():
        raise BedwatchError(f"{folder}: {'it is not a folder' if folder.exists() else 'there is no such folder'}")
    found = [
        path
        for path in folder.rglob("*.[bB][wW][lL][oO][gG]")
        if path.is_file()
        and not path.is_symlink()
        and not any(part[0] == "." for part in path.relative_to(folder).parts)
    ]
    return sorted(found, key=lambda path: path.stat().st_mtime)
