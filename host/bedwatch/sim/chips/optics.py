"""What the models of both oximeter chips share: the finger in front of them, and what can go wrong around them."""

from collections.abc import Callable

Clock = Callable[[], float]  # seconds
Light = Callable[[float], tuple[float, float]]  # red and IR at a time, in 18-bit counts at REFERENCE_MA

REFERENCE_MA = 12.8
FULL_SCALE = 1 << 18


class OximeterChip:
    """A model does nothing until it is spoken to, and then catches up with the clock."""

    def __init__(self, clock: Clock, light: Light) -> None:
        self.clock_error = 0.0  # 0.01 is an oscillator that runs 1 % fast
        self.swapped = False  # the red and IR LEDs are in each other's places
        self.transmission = 1.0  # of the finger
        self.ambient = 0.0  # as a fraction of full scale
        self._clock, self._light = clock, light
        self._plugged = True
        self.brown_out()

    @property
    def plugged(self) -> bool:
        return self._plugged

    @plugged.setter
    def plugged(self, plugged: bool) -> None:
        if plugged != self._plugged:
            self._plugged = plugged
            self.brown_out()

    @property
    def leds_on(self) -> bool:
        raise NotImplementedError

    def brown_out(self) -> None:
        """As at power-up."""
        raise NotImplementedError

    def _received(self, time_s: float, red_ma: float, ir_ma: float) -> tuple[float, float]:
        """Counts while the LED in the red one's place is lit with `red_ma`, and likewise for IR."""
        red, ir = self._light(time_s)
        if self.swapped:
            red, ir = ir, red
        gain = self.transmission / REFERENCE_MA
        return red * red_ma * gain, ir * ir_ma * gain
