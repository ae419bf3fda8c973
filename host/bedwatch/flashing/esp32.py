"""Putting MicroPython on an ESP32 with esptool, whose documentation also gives the image format."""

import hashlib
import re
import struct
import subprocess
import sys
from pathlib import Path

from bedwatch.errors import BedwatchError, import_extra
from bedwatch.flashing import board_types

USB_VENDOR = 0x303A
BOOT_LOADER_USB_IDS = {(USB_VENDOR, 0x1001), (USB_VENDOR, 0x0009)}  # USB-Serial/JTAG, and an S3's ROM on USB-OTG
BOOTLOADER_CALL_SINCE = (1, 23, 0)  # machine.bootloader() is absent up to 1.20, and hangs in 1.21 and 1.22
# Their only USB is the Serial/JTAG port, through which esptool resets them. They have no machine.bootloader(), and
# the watchdog's reset can make the port vanish.
RESET_BY_ESPTOOL = ("esp32c6",)

_CHIP_IDS = {0: "esp32", 2: "esp32s2", 5: "esp32c3", 9: "esp32s3", 12: "esp32c2", 13: "esp32c6", 18: "esp32p4"}
_MAGIC = 0xE9
_HEADER = struct.Struct("<BB10xH9xB")  # magic, segments, chip, whether a SHA-256 follows
_SEGMENT = struct.Struct("<4xI")  # its length
_PARTITION_TABLE_AT, _PARTITION_MAGIC = 0x8000, b"\xaa\x50"
_APPLICATION_AT = 0x10000
_TIMEOUT_S = 600


def check_image(path: Path, chip: str) -> None:
    """An image to be written at address 0 is a boot loader, a partition table and MicroPython."""
    image = path.read_bytes()
    if len(image) < _HEADER.size or image[0] != _MAGIC:
        raise BedwatchError(f"{path} is not an image for {chip}, which takes a .bin file")
    found = _CHIP_IDS.get(_HEADER.unpack_from(image)[2], "another chip")
    if found != chip:
        raise BedwatchError(f"{path} is an image for {found}, not for {chip}")
    if not image.startswith(_PARTITION_MAGIC, _PARTITION_TABLE_AT):
        raise BedwatchError(f"{path} has no partition table: take the .bin file, not the .app-bin")
    if not (_is_whole(image) and _is_whole(image[_APPLICATION_AT:])):
        raise BedwatchError(f"{path} is incomplete or damaged: download it again")
    if b"MicroPython" not in image:
        raise BedwatchError(f"{path} is an image for {chip}, but not of MicroPython")


def _is_whole(program: bytes) -> bool:
    try:
        magic, segments, _, has_digest = _HEADER.unpack_from(program)
        end = _HEADER.size
        for _ in range(segments):
            end += _SEGMENT.size + _SEGMENT.unpack_from(program, end)[0]
    except struct.error:
        return False
    end = (end | 15) + 1  # a checksum byte ends the last line of 16
    digest = hashlib.sha256(program[:end]).digest() if has_digest else b""
    return bool(magic == _MAGIC) and program.startswith(digest, end)


def check_esptool() -> None:
    import_extra("esptool", "esp32")


def write_image(port: str, chip: str, image: Path, forced: bool, erase: bool) -> None:
    """esptool refuses another chip and checks what it wrote. Without `erase`, the board keeps its files."""
    # Over native USB only the watchdog's reset ends a download mode that the BOOT button began, and only the hard
    # reset clears the flag by which machine.bootloader() has `forced` one.
    reset = "hard-reset" if forced or chip in RESET_BY_ESPTOOL else "watchdog-reset"
    write = ["write-flash", "--erase-all"] if erase else ["write-flash"]
    options = ["--chip", chip, "--port", port, "--after", reset, *write, "0", str(image.resolve())]
    try:
        result = subprocess.run(
            [sys.executable, "-P", "-m", "esptool", *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise BedwatchError(f"esptool did not finish in {_TIMEOUT_S} s: plug the board in afresh, and retry") from None
    if result.returncode and (other := re.search(r"This chip is (ESP32[-\w]*)", result.stdout)):
        known = board_types.for_chip(other[1].lower().replace("-", ""))
        advice = " or ".join(f"--board {board.name} for a {board.title}" for board in known)
        raise BedwatchError(
            f"nothing was written, since this board has an {other[1]} and not an {chip}: "
            + (f"flash again with {advice}" if known else "no board type has that chip")
        )
    if result.returncode:
        last_lines = "\n".join(result.stdout.strip().splitlines()[-4:])
        raise BedwatchError(f"esptool failed: hold BOOT, tap RESET, and flash again. It said:\n{last_lines}")
