"""Where the files that go on to a board are: inside the wheel, or beside the package in a checkout."""

from pathlib import Path

import bedwatch_core

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

CORE = Path(bedwatch_core.__file__).resolve().parent
FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "boards"
