"""mpy-cross, as it comes: one module to one .mpy file, in the format that a board loads."""

import re
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import mpy_cross

from bedwatch.errors import BedwatchError

_OLDEST = (1, 28)


class MpyFormat(NamedTuple):
    version: int
    sub_version: int
    architecture: str | None  # None without a native code emitter

    def __str__(self) -> str:
        return f".mpy {self.version}.{self.sub_version} for {self.architecture}"

    def loads(self, data: bytes) -> bool:
        _, version, features = data[:3]
        is_native = features >> 2
        return version == self.version and (not is_native or features & 3 == self.sub_version)


def check_compiler() -> None:
    version = metadata.version("mpy-cross")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST:
        raise BedwatchError(
            f"mpy-cross {version} is too old, and can compile the core into code that crashes a board:"
            f' run  pip install "mpy-cross>={_OLDEST[0]}.{_OLDEST[1]}"'
        )


def compiled(name: str, source: str, mpy: MpyFormat) -> bytes:
    """`name` is the file's in tracebacks. The compilers that the package keeps for older formats are all too old."""
    check_compiler()
    mpy_cross.fix_perms()
    with tempfile.TemporaryDirectory() as folder:
        source_file, result = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_file.write_text(source, "utf-8")
        command = [mpy_cross.mpy_cross, f"-march={mpy.architecture}", "-s", name, "-o", str(result), str(source_file)]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if run.returncode:
            raise BedwatchError(f"mpy-cross cannot compile {name} as {mpy}: {run.stderr.strip()}")
        data = result.read_bytes()
    if not mpy.loads(data):
        raise BedwatchError(
            f"mpy-cross {metadata.version('mpy-cross')} cannot write this board's {mpy}: install the mpy-cross that has"
            " its MicroPython's version, or name the MicroPython that has mpy-cross's with --image"
        )
    return data
