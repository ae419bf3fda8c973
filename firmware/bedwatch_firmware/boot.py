"""Loads the firmware so that the heap which is left over is in one piece."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .loop import Firmware

_COLLECT_EVERY_BYTES = 8192


def load() -> "Firmware":
    """MicroPython moves nothing, and collects only once its heap is full.

    By then the garbage of importing has spread the code all over it, and no hole is left for a buffer.
    """
    gc.threshold(_COLLECT_EVERY_BYTES)
    try:
        from .loop import Firmware

        return Firmware()
    finally:
        gc.threshold(-1)  # large functions' frames count towards it, so it would collect while streaming
