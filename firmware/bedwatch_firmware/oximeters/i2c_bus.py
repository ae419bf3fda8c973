"""An I2C bus that can be freed when a device holds it (NXP UM10204, 3.1.16). Every failure is an OSError."""

from time import sleep_us

from machine import I2C, Pin

from bedwatch_core.viper import const

_HZ = const(400_000)
_TIMEOUT_US = const(20_000)  # on rp2 it covers a whole transfer, and the longest takes 5 ms
_CLEARING_CLOCKS = const(9)
_HALF_CLOCK_US = const(5)


class I2cBus:
    """`i2c` is there after open()."""

    def __init__(self, pins: "dict[str, int]") -> None:
        self._number, self._sda, self._scl = pins["i2c"], pins["sda"], pins["scl"]

    def open(self) -> None:
        sda = Pin(self._sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        scl = Pin(self._scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        sleep_us(_HALF_CLOCK_US)
        # A device that was cut off in mid-byte holds SDA low until it has been clocked to the byte's end.
        for _ in range(_CLEARING_CLOCKS):
            if not sda():
                _pulse(scl)
        if not (sda() and scl()):
            raise OSError("SDA or SCL is held low")
        _pulse(sda)  # a START and a STOP
        self.i2c = I2C(self._number, sda=sda, scl=scl, freq=_HZ, timeout=_TIMEOUT_US)

    def describe(self) -> str:
        place = f"I2C{self._number} (SDA GPIO {self._sda}, SCL GPIO {self._scl})"
        try:
            self.open()  # a scan of a stuck bus would time out at each address in turn
            found = ", ".join(hex(address) for address in self.i2c.scan())
        except (OSError, ValueError):
            return place
        return f"{place}, where {found or 'no address'} answers"


def _pulse(line: Pin) -> None:
    for level in (0, 1):
        line(level)
        sleep_us(_HALF_CLOCK_US)
