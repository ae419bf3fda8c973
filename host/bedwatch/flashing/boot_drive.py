"""The drive that a blank RP2040 or RP2350 shows, as does any that is plugged in with BOOTSEL held."""

import os
import re
import string
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bedwatch.errors import BedwatchError

_CHIPS = {"RPI-RP2": "rp2040", "RP2350": "rp2350"}  # by Board-ID, which is also the drive's label
_LINUX_MOUNTS = Path("/proc/self/mounts")
_LINUX_LABELS = Path("/dev/disk/by-label")


class BootDrive(NamedTuple):
    path: Path  # a folder, or a device if the drive is not mounted
    chip: str

    @property
    def advice(self) -> str | None:
        return None if self.path.is_dir() else f"it is not mounted: run  udisksctl mount -b {self.path}"


def drive_at(folder: Path) -> BootDrive | None:
    with suppress(OSError):
        found = re.search(r"^Board-ID: *(\S+)", (folder / "INFO_UF2.TXT").read_text("latin-1"), re.MULTILINE)
        if found and found[1] in _CHIPS:
            return BootDrive(folder, _CHIPS[found[1]])
    return None


def boot_drives() -> list[BootDrive]:
    mounts = _mounts()
    drives = [drive for folder in mounts.values() if (drive := drive_at(folder))]
    for label, chip in _CHIPS.items():
        link = _LINUX_LABELS / label
        if link.exists() and str(link.resolve()) not in mounts:
            drives.append(BootDrive(link.resolve(), chip))
    return drives


def _mounts() -> dict[str, Path]:
    """Where a FAT drive may be, by device."""
    if sys.platform == "win32":
        return {letter: Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]}
    if not _LINUX_MOUNTS.exists():
        return {str(folder): folder for folder in Path("/Volumes").glob("*")}
    rows = (line.split() for line in _LINUX_MOUNTS.read_text(errors="surrogateescape").splitlines())
    return {
        device: Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), folder))
        for device, folder, kind, *_ in rows
        if kind in ("vfat", "msdos")
    }


def write_image(drive: BootDrive, image: Path) -> None:
    """The chip restarts as the last block arrives, and takes its drive away. Its files lie beyond the image."""
    if drive.advice:
        raise BedwatchError(f"found a board's boot drive, but {drive.advice}")
    data = image.read_bytes()
    try:
        with (drive.path / "micropython.uf2").open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if drive_at(drive.path):  # or else the error only says that the drive has gone, as it should
            raise BedwatchError(f"cannot write to the boot drive {drive.path}: {error.strerror}") from None
