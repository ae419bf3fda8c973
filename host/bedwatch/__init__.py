"""bedwatch: an open bedside vital-signs sensor. Not a medical device.

What is in __all__ is public, as are the modules bedwatch.signal and bedwatch.rsp. docs/python-api.md is the manual.
"""

import importlib
from typing import TYPE_CHECKING

from bedwatch_core import __version__ as __version__

if TYPE_CHECKING:
    from bedwatch.device.board import Board, open_board
    from bedwatch.errors import BedwatchError
    from bedwatch.readings import Reading
    from bedwatch.readings.arrays import to_arrays
    from bedwatch.recordings import Annotation, Channel, Recording, open_recording

__all__ = [
    "Annotation",
    "BedwatchError",
    "Board",
    "Channel",
    "Reading",
    "Recording",
    "open_board",
    "open_recording",
    "to_arrays",
]

# Each is imported when it is first used, so that the command line starts without numpy.
_HOMES = {
    "Annotation": "recordings",
    "BedwatchError": "errors",
    "Board": "device.board",
    "Channel": "recordings",
    "Reading": "readings",
    "Recording": "recordings",
    "open_board": "device.board",
    "open_recording": "recordings",
    "to_arrays": "readings.arrays",
}
_TOOLKIT = ("rsp", "signal")

if not TYPE_CHECKING:  # a type checker would take any misspelt name for valid

    def __getattr__(name: str) -> object:
        if name in _TOOLKIT:
            return importlib.import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_TOOLKIT, "__version__"]
