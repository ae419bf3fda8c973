"""Generates the core's look-up tables:  python -m bedwatch.reference.tables"""

from pathlib import Path

from bedwatch import bundle
from bedwatch.reference.tables import fft, heart, wire
from bedwatch.reference.tables.table import module

_FILES = {"dsp/fft_tables.py": fft.tables, "radar/heart/heart_tables.py": heart.tables, "wire_tables.py": wire.tables}


def generate() -> dict[Path, str]:
    """What each table file should hold. Bytes, because a tuple of ints would take three times the board's RAM."""
    return {bundle.CORE / name: module(name, make(), __name__) for name, make in _FILES.items()}
