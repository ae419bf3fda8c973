"""The link of a board that copies its output to a UART, as the stock ESP32-S3 image does.

There a write waits for the UART with no callback running, which for a whole frame would cost ten samples. And it always
claims success, whatever became of the USB port's copy.
"""

from time import sleep_us, ticks_diff, ticks_ms

from bedwatch_core.viper import const, ptr8, ptr32

from .link import Link

_PIECE_BYTES = const(64)  # half the UART's FIFO
_BITS_A_BYTE = const(10)
_TIMED_OUT_MS = const(190)  # USB gives up on a host after 200 or 500 ms


class PacedLink(Link):
    def __init__(self, counters: ptr32, baud: int) -> None:
        super().__init__(counters)
        self._piece_us = _PIECE_BYTES * _BITS_A_BYTE * 1_000_000 // baud

    def _write(self, data: ptr8, count: int) -> bool:
        at = 0
        while at < count:
            began_ms = ticks_ms()
            self._output.write(data, at, min(_PIECE_BYTES, count - at))
            if ticks_diff(ticks_ms(), began_ms) > _TIMED_OUT_MS:
                return False
            sleep_us(self._piece_us)
            at += _PIECE_BYTES
        return True
