"""The files that lie beside a recording, and are none themselves."""

from collections.abc import Sequence
from pathlib import Path


def without_companions(paths: Sequence[Path]) -> list[Path]:
    """Drops what `folder/*` sweeps up beside the recordings: truth files, and the other files of WFDB and XeThru."""
    given = set(paths)

    def is_companion(path: Path) -> bool:
        if path.name.startswith("xethru_") and not path.name.startswith("xethru_baseband_"):
            return any(each.name.startswith("xethru_baseband_") for each in given if each.parent == path.parent)
        has_header = path.suffix != ".hea" and path.with_suffix(".hea") in given
        return path.name.lower().endswith(".truth.csv") or (has_header and path.suffix in (".dat", ".mat", ".atr"))

    return [path for path in paths if not is_companion(path)] or list(paths)
