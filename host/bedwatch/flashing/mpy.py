"""mpy-cross, as it comes: one module to one .mpy file, in the format that a board loads."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import mpy_cross

from bedwatch.errors import BedwatchError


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


def compiled(name: str, source: str, mpy: MpyFormat) -> bytes:
    """By the newest mpy-cross if that writes the board's format, or else by the older one that comes with it.

    `name` is the file's in tracebacks.
    """
    mpy_cross.fix_perms()
    older = [sys.executable, "-P", "-m", "mpy_cross", "-b", f"{mpy.version}.{mpy.sub_version}"]
    with tempfile.TemporaryDirectory() as folder:
        source_file, result = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_file.write_text(source, "utf-8")
        options = [f"-march={mpy.architecture}", "-s", name, "-o", str(result), str(source_file)]
        for command in ([mpy_cross.mpy_cross], older):
            run = subprocess.run([*command, *options], capture_output=True, text=True, errors="replace")
            if run.returncode and command is not older:
                raise BedwatchError(f"mpy-cross cannot compile {name} as {mpy}: {run.stderr.strip()}")
            if not run.returncode and mpy.loads(data := result.read_bytes()):
                return data
    raise BedwatchError(f"mpy-cross cannot write this board's {mpy}: run  pip install --upgrade mpy-cross")
