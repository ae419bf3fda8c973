"""MicroPython images: checked to be for a chip, and downloaded once into a cache."""

import http.client
import os
import re
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from platformdirs import user_cache_path

from bedwatch.errors import BedwatchError
from bedwatch.flashing import esp32, uf2

_MOST_BYTES = 32 << 20
_TIMEOUT_S = 30


def cache_folder() -> Path:
    return user_cache_path("bedwatch", appauthor=False) / "images"


def checked(path: Path, chip: str) -> Path:
    """`path`, once it is known to be a whole MicroPython image for `chip`."""
    if not path.is_file():
        raise BedwatchError(f"there is no image file {path}")
    if path.stat().st_size > _MOST_BYTES:
        raise BedwatchError(f"{path} is no MicroPython image: it is larger than {_MOST_BYTES >> 20} MB")
    if chip in uf2.CHIPS.values():
        uf2.read_uf2(path, chip)
    else:
        esp32.check_image(path, chip)
    return path


def mentions(image: Path, text: str) -> bool:
    """Whether a checked image holds this text, such as the board or the release that it was built for."""
    return text.encode() in _contents(image)


def version(image: Path) -> tuple[int, ...] | None:
    """Of the MicroPython in a checked image. A build from an untagged commit may not say."""
    found = re.search(rb"MicroPython v(\d+)\.(\d+)\.?(\d*)", _contents(image))
    return tuple(int(part or 0) for part in found.groups()) if found else None


def _contents(image: Path) -> bytes:
    data = image.read_bytes()
    return uf2.payload(data) if data.startswith(b"UF2") else data


def cached_images(chip: str) -> list[Path]:
    """Those for `chip`, whatever their board: the newest first, but a W's, which has less heap, after all others."""
    found = []
    for path in sorted(cache_folder().glob("[!.]*")):
        with suppress(BedwatchError, OSError):
            found.append(checked(path, chip))
    return sorted(found, key=lambda path: (not mentions(path, " W with "), version(path) or ()), reverse=True)


def cached_image(chip: str) -> Path | None:
    """Never downloads."""
    return next(iter(cached_images(chip)), None)


def downloaded(url: str, chip: str, say: Callable[[str], None]) -> Path:
    """The cached copy of `url`, which is fetched if it is missing or damaged."""
    path = cache_folder() / PurePosixPath(urlsplit(url).path).name
    with suppress(BedwatchError):
        return checked(path, chip)
    say(f"downloading {url}")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            scratch.write_bytes(response.read(_MOST_BYTES + 1))
        checked(scratch, chip).replace(path)
    except (OSError, http.client.HTTPException, BedwatchError) as error:
        reason = str(getattr(error, "reason", error)).replace(str(scratch), "what came")
        raise BedwatchError(f"cannot download {url} ({reason}): fetch it yourself, and name it with --image") from None
    finally:
        scratch.unlink(missing_ok=True)
    return path
