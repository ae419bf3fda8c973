"""The board's side of bedwatch.checkup.bench: the heap is locked, so that to allocate is to fail."""

import gc
from time import ticks_diff, ticks_us

import micropython

from bedwatch_core import block
from bedwatch_firmware.loop import Firmware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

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


driver_us = [0, 0, 0]  # in all, in the worst second, and how many seconds


def watch(sampler: "Any") -> None:
    """Times the radar's driver, in each second that it delivers."""
    listen, take, spent_us = sampler.listen, sampler.take, [0]

    def timed_listen() -> None:
        began_us = ticks_us()
        listen()
        spent_us[0] += ticks_diff(ticks_us(), began_us)

    def timed_take(pairs: object) -> object:
        began_us = ticks_us()
        is_whole = take(pairs)
        if is_whole or not sampler.channels:
            spent_us[0] += ticks_diff(ticks_us(), began_us)
            driver_us[0] += spent_us[0]
            driver_us[1] = max(driver_us[1], spent_us[0])
            driver_us[2] += 1
        spent_us[0] = 0
        return is_whole

    sampler.listen, sampler.take = timed_listen, timed_take


def stream(firmware: Firmware) -> None:
    """Until Ctrl-C."""
    watch(firmware._sampler)
    try:
        firmware.begin(True)
        while not firmware.second or firmware.samples.header[block.FLAGS] & block.RADAR_GAP:
            firmware.turn()  # while a radar is set up, an old MicroPython allocates its UART's buffers
        locked(firmware.turn, lambda: firmware.second)
    finally:
        firmware.stop()
