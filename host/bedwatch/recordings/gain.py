"""One fixed gain a channel, from a file's units to the board's counts."""

from typing import NamedTuple

from bedwatch.recordings.source import Signal
from bedwatch_core.block import OXIMETER_FULL_SCALE, RADAR_FULL_SCALE

HEADROOM = 1 / 8  # of full scale, left beyond an extent so that its ends do not look clipped
CONVERTER_TOPS = (4095, RADAR_FULL_SCALE)  # whole numbers within these are taken for a 12- or 16-bit converter's
_LEAST_COUNTS = 1000  # light in volts or as a fraction stays below this; light in counts does not
_SMALL_CONVERTER = 32767  # a declared range that ends below this is not an 18-bit oximeter's


class Gain(NamedTuple):
    """counts = sample * factor + offset"""

    factor: float
    offset: float = 0.0


def _spread(signal: Signal, full_scale: int, converter_ranges: tuple[int, ...] = ()) -> Gain:
    if signal.scale:
        low, high, step = signal.scale
        factor = (full_scale + 1) / (high - low + step)  # so that a converter's bits are only shifted
        return Gain(factor, -low * factor)
    low, high, whole = signal.extent()
    for top in converter_ranges:
        if whole and low >= 0 and high <= top:
            return Gain((full_scale + 1) / (top + 1))
    factor = full_scale * (1 - 2 * HEADROOM) / (high - low) if high > low else 0.0
    return Gain(factor, full_scale / 2 - (low + high) / 2 * factor)


def radar(signal: Signal) -> Gain:
    return _spread(signal, RADAR_FULL_SCALE, CONVERTER_TOPS)


def pleth(signal: Signal) -> Gain:
    return _spread(signal, OXIMETER_FULL_SCALE)


def light(signal: Signal) -> Gain:
    """Zero stays zero, since SpO2 and PI divide by the level; counts stay counts, since the level shows a finger."""
    if signal.scale:
        low, high, step = signal.scale
        whole = step == 1
        if low <= 0 < high and not _SMALL_CONVERTER <= high <= OXIMETER_FULL_SCALE + 1:
            return Gain(OXIMETER_FULL_SCALE / high)
    else:
        low, high, whole = signal.extent()
    if high <= 0 or (high <= OXIMETER_FULL_SCALE + 1 and (whole or high >= _LEAST_COUNTS)):
        return Gain(1.0)
    return Gain(OXIMETER_FULL_SCALE * (1 - 2 * HEADROOM) / high)


def light_as_pleth(signal: Signal) -> Gain:
    """One colour alone gives a pulse but no SpO2. A pulse dims the light, and raises a pleth."""
    return Gain(-light(signal).factor, OXIMETER_FULL_SCALE)
