"""UF2, the file format that a Raspberry Pi boot drive takes (github.com/microsoft/uf2). No I/O but reading the file."""

import struct
from dataclasses import dataclass
from pathlib import Path

from bedwatch.errors import BedwatchError

BLOCK = struct.Struct("<8I476sI")  # two magic words, flags, address, size, number, count, family, data, magic
MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
HAS_FAMILY = 0x2000
FLASH_START = 0x1000_0000
FLASH_BYTES = 16 << 20  # the most that either chip addresses on one select line
CHIPS = {0xE48BFF56: "rp2040", 0xE48BFF59: "rp2350", 0xE48BFF5A: "rp2350"}  # by family; the last is RISC-V
_ABSOLUTE_FAMILY = 0xE48BFF57  # an RP2350 image may open with one such block, for that chip's erratum E10


@dataclass(frozen=True)
class Uf2:
    chip: str
    pages: dict[int, bytes]  # by offset into flash


def payload(image: bytes) -> bytes:
    return b"".join(data[:length] for *_, length, _, _, _, data, _ in BLOCK.iter_unpack(image))


def read_uf2(path: Path, chip: str) -> Uf2:
    """The image at `path`, once it is known to be whole, MicroPython, and for `chip`."""
    size = path.stat().st_size
    if not 0 < size <= 2 * FLASH_BYTES or size % BLOCK.size:
        raise BedwatchError(f"{path} is not a whole UF2 image: its {size} bytes are not a run of 512-byte blocks")
    pages: dict[int, bytes] = {}
    families, counts = set(), set()
    for index, fields in enumerate(BLOCK.iter_unpack(path.read_bytes())):
        start0, start1, flags, address, length, _, count, family, data, end = fields
        if (start0, start1, end) != MAGIC or length > len(data):
            raise BedwatchError(f"{path} is not a UF2 image, or is damaged at byte {index * BLOCK.size}")
        if family != _ABSOLUTE_FAMILY:
            families.add(family if flags & HAS_FAMILY else 0)
            counts.add(count)
            pages[address - FLASH_START] = data[:length]
    found = {CHIPS.get(family, "another chip") for family in families}
    if found != {chip}:
        raise BedwatchError(f"{path} is an image for {' and '.join(sorted(found)) or 'no chip'}, not for {chip}")
    if counts != {len(pages)}:
        raise BedwatchError(f"{path} is incomplete: it has {len(pages)} of its {max(counts)} blocks")
    if min(pages) != 0 or max(pages) >= FLASH_BYTES or b"MicroPython" not in b"".join(pages.values()):
        raise BedwatchError(f"{path} is a UF2 image, but not of MicroPython")
    return Uf2(chip, pages)
