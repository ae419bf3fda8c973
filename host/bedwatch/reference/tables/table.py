"""A look-up table, and its source code."""

import textwrap
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_BYTES_A_LINE = 28


class Table(NamedTuple):
    name: str
    meaning: str
    values: ArrayLike  # rounded, and never negative: viper does not sign-extend
    width: int = 2  # bytes: 1 for a ptr8, or 2 for a ptr16


def source(table: Table) -> str:
    values = np.rint(np.asarray(table.values, dtype=float)).ravel()
    most = 256**table.width - 1
    if values.min() < 0 or values.max() > most:
        raise ValueError(f"{table.name} spans {values.min()}..{values.max()}, outside 0..{most}")
    escaped = "".join(f"\\x{byte:02x}" for byte in values.astype(f"<u{table.width}").tobytes())
    lines = "".join(f'    b"{line}"\n' for line in textwrap.wrap(escaped, 4 * _BYTES_A_LINE))
    return f"\n# {table.meaning}\n{table.name} = {'table16' if table.width == 2 else ''}(\n{lines})\n"
