"""The firmware and the core, compiled for one board."""

import ast
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bedwatch import bundle
from bedwatch.flashing import board_types
from bedwatch.flashing.board_types import BoardType
from bedwatch.flashing.constants import folded
from bedwatch.flashing.mpy import MpyFormat, compiled
from bedwatch.runner import fingerprint

ROOT = "/bedwatch"


@dataclass(frozen=True)
class Release:
    board: str
    files: Mapping[str, bytes]  # by path within `folder`
    main: str  # what starts it, once `folder` is on the path

    @property
    def folder(self) -> str:
        """Named by its contents, so that two releases never share one."""
        return f"{ROOT}/{hashlib.sha256(repr(sorted(self.files.items())).encode()).hexdigest()[:8]}"


def core_source(core: Path) -> str:
    """The line by which a board, which has no source, can say which core it runs."""
    return f"CORE = {fingerprint.of_source(core)!r}\n"


def sources(board: BoardType) -> dict[str, str]:
    """By path on the board."""
    packages = bundle.CORE, bundle.FIRMWARE / "bedwatch_firmware"
    return {f"{board_types.MODULE}.py": board.module_source() + core_source(bundle.CORE)} | {
        file.relative_to(package.parent).as_posix(): file.read_text("utf-8")
        for package in packages
        for file in sorted(package.rglob("*.py"))
    }


def _is_only_a_docstring(source: str) -> bool:
    return all(isinstance(statement, ast.Expr) for statement in ast.parse(source).body)


def build(board: BoardType, mpy: MpyFormat) -> Release:
    # Tracebacks leave out the package, whose name the heap would hold once for each file.
    files = {
        path.removesuffix(".py") + ".mpy": compiled(path.split("/", 1)[-1], folded(path, source), mpy)
        for path, source in sources(board).items()
        if not _is_only_a_docstring(source)  # a folder is a package without it, and each module takes heap
    }
    return Release(board.name, files, (bundle.FIRMWARE / "main.py").read_text("utf-8"))
