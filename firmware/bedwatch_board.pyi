# `bedwatch flash` writes this module from a file in boards/.
from typing import Any

BOARD: dict[str, Any]
CORE: str  # the fingerprint of the core's source
