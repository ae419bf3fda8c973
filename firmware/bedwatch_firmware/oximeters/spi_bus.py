"""An SPI bus with one device on it, and the line by which that device says that it has data."""

from machine import SPI, Pin

from bedwatch_core.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HZ = const(4_000_000)  # a quarter of what the AFE4490 allows, for the sake of jumper wires


class SpiBus:
    """`spi` and `select`, which is active low, are there after open()."""

    def __init__(self, pins: "dict[str, int]") -> None:
        self._pins = pins

    def open(self) -> None:
        """Also ends listen()."""
        pins = self._pins
        self._ready = Pin(pins["adc_ready"], Pin.IN, Pin.PULL_DOWN)
        self._ready.irq(None)
        self.select = Pin(pins["cs"], Pin.OUT, value=1)
        sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        self.spi = SPI(pins["spi"], _HZ, polarity=0, phase=0, sck=sck, mosi=mosi, miso=miso)

    def listen(self, on_ready: "Callable[[Pin], Any]") -> None:
        """`on_ready` may be called in a hard interrupt, so it must not allocate."""
        try:
            self._ready.irq(on_ready, Pin.IRQ_RISING, hard=True)
        except TypeError:  # ESP32 has none
            self._ready.irq(on_ready, Pin.IRQ_RISING)

    def describe(self) -> str:
        roles = ("sck", "mosi", "miso", "cs", "adc_ready")
        lines = ", ".join(f"{role.upper()} GPIO {self._pins[role]}" for role in roles)
        return f"SPI{self._pins['spi']} ({lines})"
