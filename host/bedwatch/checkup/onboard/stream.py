"""The board's side of bedwatch.checkup.bench: the heap is locked, so that to allocate is to fail."""

import gc

import micropython

from bedwatch_firmware.loop import Firmware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

allocated = [0]  # bytes a second


def locked(turn: "Callable[[], None]", seconds: "Callable[[], int]") -> None:
    """Calls turn() until it raises. Should it allocate, it goes on unlocked, and the bytes are counted."""
    micropython.heap_lock()
    try:
        while True:
            turn()
    except MemoryError:
        pass
    finally:
        micropython.heap_unlock()
    gc.collect()
    before, since = gc.mem_alloc(), seconds()
    gc.disable()
    try:
        while True:
            turn()
    finally:
        allocated[0] = max(1, (gc.mem_alloc() - before) // max(1, seconds() - since))
        gc.enable()


def stream() -> None:
    """Until Ctrl-C."""
    firmware = Firmware()
    try:
        firmware.begin(True)
        locked(firmware.turn, lambda: firmware.second)
    finally:
        firmware.stop()
