"""Packed files, and the limit on what they unpack to."""

import gzip
import zlib
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import MAX_FILE_BYTES

GZIP_SIGNATURE = b"\x1f\x8b"

# Samples pack to a tenth or so. A file that is far beyond that is refused long before it has filled the disk.
_MOST_RATIO = 100
_ALWAYS_ALLOWED_BYTES = 200 * 10**6


def check_unpacked(size: int, path: Path, most: int = MAX_FILE_BYTES) -> None:
    limit = min(most, max(_ALWAYS_ALLOWED_BYTES, _MOST_RATIO * path.stat().st_size))
    if size > limit:
        raise BedwatchError(f"it unpacks to over {limit / 1e9:.2g} GB, which is the limit for such a file of its size")


def unpack(path: Path, folder: Path) -> tuple[Path, list[str]]:
    """Returns the unpacked file, and any warnings."""
    target = folder / (path.stem.strip(".") or "recording")
    with gzip.open(path) as packed, target.open("wb") as file:
        try:
            while piece := packed.read1(1 << 20):
                check_unpacked(file.tell() + len(piece), path)
                file.write(piece)
        except EOFError:
            return target, ["it is cut off, and was unpacked as far as it goes"]
        except (gzip.BadGzipFile, zlib.error) as error:
            raise BedwatchError(f"it is damaged, and cannot be unpacked: {error}") from None
    return target, []
