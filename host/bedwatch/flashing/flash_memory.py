"""What a board's flash holds, asked at its prompt. Nothing is written."""

import binascii
from pathlib import Path

from bedwatch.device.repl import RawRepl
from bedwatch.flashing import board_types, uf2
from bedwatch.flashing.board_types import BoardType
from bedwatch.flashing.interpreter import Interpreter

_DIGEST_BYTES = 32
_BLOCK_BYTES = 4096
_LITTLEFS, _LITTLEFS_AT = b"littlefs", 8  # in either of a file system's first two blocks


def holds(repl: RawRepl, image: Path, chip: str) -> bool:
    """By its bytes, since two builds can have the same version, date and board."""
    if chip not in uf2.CHIPS.values():  # such an image ends with its application's SHA-256
        data = image.read_bytes().rstrip(b"\xff")
        repl.run(f"import esp; tail = bytearray({_DIGEST_BYTES}); esp.flash_read({len(data) - _DIGEST_BYTES}, tail)")
        return bool(repl.value("bytes(tail)") == data[-_DIGEST_BYTES:])
    runs: dict[int, bytearray] = {}
    start = end = -1
    for offset, page in sorted(uf2.read_uf2(image, chip).pages.items()):
        start = start if offset == end else offset
        runs.setdefault(start, bytearray()).extend(page)
        end = offset + len(page)
    repl.run("import binascii, uctypes")
    return all(
        repl.value(f"binascii.crc32({_mapped(offset, len(run))})") == binascii.crc32(run)
        for offset, run in runs.items()
    )


def has_files(repl: RawRepl) -> bool:
    repl.run("import os")
    return bool(repl.value("len(os.listdir('/'))"))


def hidden_type(repl: RawRepl, found: Interpreter) -> BoardType | None:
    """The type whose files lie unseen under an empty file system, as a Pico W's do once a Pico's image has started.

    That image formats only its own first two blocks, which come before those files. Any file written may land on them.
    """
    known = board_types.for_chip(found.chip)
    running = {board.name for board in known if board.model == found.model}
    for board in known:
        if board.files_offset and board.extends in running and not has_files(repl):
            repl.run("import uctypes")
            places = (board.files_offset + block + _LITTLEFS_AT for block in (0, _BLOCK_BYTES))
            if any(repl.value(f"bytes({_mapped(at, len(_LITTLEFS))})") == _LITTLEFS for at in places):
                return board
    return None


def _mapped(offset: int, length: int) -> str:
    return f"uctypes.bytearray_at({uf2.FLASH_START + offset}, {length})"
