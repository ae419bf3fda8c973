"""The firmware and the core, compiled for one board."""

import functools
import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import mpy_cross

from bedwatch import board_types, bundle
from bedwatch.board_types import BoardType
from bedwatch.errors import BedwatchError
from bedwatch.toolchain.linker import Linker
from bedwatch.toolchain.mpy import MpyFormat, with_viper_code
from bedwatch.toolchain.thumb_optimiser import optimised

ROOT = "/bedwatch"

_TESTED_COMPILER = "MicroPython v1.29."


@dataclass(frozen=True)
class Release:
    board: str
    files: Mapping[str, bytes]  # by path within `folder`
    main: str  # what starts it, once `folder` is on the path
    linker: Linker

    @property
    def folder(self) -> str:
        """Named by its contents, so that two releases never share one."""
        return f"{ROOT}/{hashlib.sha256(repr(sorted(self.files.items())).encode()).hexdigest()[:8]}"


def sources(board: BoardType) -> dict[str, str]:
    """By module name."""
    packages = bundle.CORE, bundle.FIRMWARE / "bedwatch_firmware"
    return {board_types.MODULE: board.module_source()} | {
        f"{package.name}.{file.stem}": file.read_text("utf-8")
        for package in packages
        for file in sorted(package.glob("*.py"))
    }


def build(board: BoardType, mpy: MpyFormat) -> Release:
    linker = Linker(sources(board))
    main = (bundle.FIRMWARE / "main.py").read_text("utf-8")
    modules = linker.modules(main)
    files = {f"{name.replace('.', '/')}.mpy": compiled(name, source, mpy) for name, source in modules.items()}
    return Release(board.name, files, linker.script(main) + "\n", linker)


def compiled(name: str, source: str, mpy: MpyFormat) -> bytes:
    """By the newest mpy-cross if that writes the board's format, or else by the older one that comes with it."""
    mpy_cross.fix_perms()
    older = [sys.executable, "-P", "-m", "mpy_cross", "-b", f"{mpy.version}.{mpy.sub_version}"]
    with tempfile.TemporaryDirectory() as folder:
        source_file, result = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_file.write_text(source, "utf-8")
        options = [
            f"-march={mpy.architecture}",
            "-O3",
            "-s",
            name.removesuffix(".__init__").rpartition(".")[2],
            "-o",
            str(result),
            str(source_file),
        ]
        for command in ([mpy_cross.mpy_cross], older):
            run = subprocess.run([*command, *options], capture_output=True, text=True, errors="replace")
            if run.returncode and command is not older:
                raise BedwatchError(f"mpy-cross cannot compile {name} as {mpy}: {run.stderr.strip()}")
            if not run.returncode and _loads_on(data := result.read_bytes(), mpy):
                return with_viper_code(data, optimised) if command is not older and can_tighten(mpy) else data
    raise BedwatchError(f"mpy-cross cannot write this board's {mpy}: it needs a later bedwatch")


@functools.cache
def can_tighten(mpy: MpyFormat) -> bool:
    """Only for the chip on which the result can be tested, and the compiler whose output has been."""
    mpy_cross.fix_perms()
    version = subprocess.run([mpy_cross.mpy_cross, "--version"], capture_output=True, text=True).stdout
    return mpy.architecture == "armv6m" and version.startswith(_TESTED_COMPILER)


def _loads_on(data: bytes, mpy: MpyFormat) -> bool:
    _, version, features = data[:3]
    is_native = features >> 2
    return version == mpy.version and (not is_native or features & 3 == mpy.sub_version)
