"""One fixed gain a channel, from a file's units to the board's counts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bedwatch.recordings.source import Extent, Scale, Signal
from bedwatch_core.block import OXIMETER_FULL_SCALE, RADAR_FULL_SCALE, ZERO

_HEADROOM = 1 / 8  # of full scale, left beyond an extent so that its ends do not look clipped
_CONVERTER_TOPS = (4095, 65535)  # whole numbers within these are taken for a 12- or 16-bit converter's
_LEAST_USE = 1 / 8  # a 24-bit range that is used less than this is only a container, and would crush the signal
_LEAST_COUNTS = 1000  # a range that only just holds the samples is in counts if it ends above this, not in volts
_SMALL_CONVERTER = 32767  # a converter's range that ends below this is not an 18-bit oximeter's
_SMALL_TOPS = (1023, 4095)  # of a microcontroller's own converter
_PULSE_WINDOW_S = 8
_PULSE_HZ = (0.6, 4)


class Gain(NamedTuple):
    """counts = sample * factor + offset"""

    factor: float
    offset: float = 0.0


def range_around(extent: Extent) -> Scale:
    """The range that a file might have declared for these samples. Its ends are round, so that EDF can state them."""
    low, high, whole = extent
    for top in _CONVERTER_TOPS:
        if whole and low >= 0 and high <= top:
            return Scale(0, top, 1)
    margin = (high - low) * _HEADROOM / (1 - 2 * _HEADROOM) or abs(high)
    grid = 10.0 ** math.floor(math.log10(margin) - 0.5)
    grid = max(grid, 1) if whole else grid
    low, high = math.floor((low - margin) / grid) * grid, math.ceil((high + margin) / grid) * grid
    return Scale(low, high, 1 if whole else (high - low) / RADAR_FULL_SCALE)


def spread(signal: Signal, full_scale: int) -> Gain:
    """For a radar or a pleth, whose level means nothing: its range fills the board's."""
    scale = signal.scale
    if not scale or scale.steps > full_scale:
        extent = signal.extent
        if not scale or extent.high - extent.low < _LEAST_USE * (scale.high - scale.low):
            scale = range_around(extent)
    factor = (full_scale + 1) / (scale.high - scale.low + scale.step)  # so that a converter's bits are only shifted
    return Gain(factor, -scale.low * factor)


def shared(signals: Sequence[Signal]) -> Gain:
    """For I and Q, whose levels are the clutter's echo: zero stays zero, and 16-bit counts stay counts."""
    scale = signals[0].scale
    if scale and all(signal.scale == scale for signal in signals):
        least = round(scale.low / scale.step)
        if (zero := _zero_of_counts(least, least + scale.steps)) is not None:
            return Gain(1 / scale.step, least - scale.low / scale.step - zero)
    lows, highs, wholes = zip(*(signal.extent for signal in signals), strict=True)
    if all(wholes) and (zero := _zero_of_counts(min(lows), max(highs))) is not None:
        return Gain(1.0, -zero)
    return Gain(ZERO * (1 - 2 * _HEADROOM) / max(-min(lows), *highs))


def _zero_of_counts(least: float, most: float) -> int | None:
    """Of a signed or an unsigned 16-bit converter; None if the counts fit neither."""
    return next((zero for zero in (0, ZERO) if least - zero >= -ZERO and most - zero < ZERO), None)


def _pulses(signal: Signal) -> bool:
    """Whether a good share of its stretches hold a pulse's peak, far above the noise and the drift."""
    size = round(_PULSE_WINDOW_S * signal.rate_hz)
    if signal.rate_hz < 2 * _PULSE_HZ[1] or signal.count < size:
        return False
    hz = np.fft.rfftfreq(size, 1 / signal.rate_hz)
    band, votes = (hz >= _PULSE_HZ[0]) & (hz <= _PULSE_HZ[1]), []
    for start in np.linspace(0, signal.count - size, 40).astype(int).tolist():
        steps = np.diff(signal.read(start, start + size))
        power = np.abs(np.fft.rfft(steps * np.hanning(size - 1), size))[band] ** 2
        votes.append(power.max() > 30 * np.median(power))
    return bool(np.mean(votes) > 0.25)


def _shift_of_counts(signal: Signal) -> float:
    """Counts this small are a 10- or 12-bit converter's if they pulse, and an empty 18-bit probe's if not."""
    if (signal.read(0, 1000) > _SMALL_TOPS[-1]).any():  # spares most files a whole pass
        return 1.0
    top = next((top for top in _SMALL_TOPS if signal.extent.high <= top), None)
    return (OXIMETER_FULL_SCALE + 1) / (top + 1) if top and _pulses(signal) else 1.0


def light(signal: Signal) -> Gain:
    """Zero stays zero, since SpO2 and PI divide by the level; counts stay counts, since the level shows a finger."""
    scale, top = signal.scale, OXIMETER_FULL_SCALE + 1
    if scale and (scale.high <= top or signal.extent.high >= max(_LEAST_USE * scale.high, top)):
        if scale.low <= 0 < scale.high and not _SMALL_CONVERTER <= scale.high <= top:
            return Gain(OXIMETER_FULL_SCALE / scale.high)
        high, counts = scale.high, scale.step == 1 or scale.high >= _LEAST_COUNTS
    else:
        _, high, whole = signal.extent
        counts = whole or high >= _SMALL_CONVERTER
    if high <= 0 or (counts and high <= top):
        return Gain(_shift_of_counts(signal))
    return Gain(OXIMETER_FULL_SCALE * (1 - 2 * _HEADROOM) / high)


def range_of_light(extent: Extent) -> Scale:
    """As range_around(), for red or IR."""
    low, high, whole = extent
    if whole and low >= 0 and high <= OXIMETER_FULL_SCALE:
        return Scale(0, OXIMETER_FULL_SCALE, 1)
    if not whole and low >= 0 and high < _SMALL_CONVERTER:
        return Scale(0, top := high / (1 - 2 * _HEADROOM), top / RADAR_FULL_SCALE)
    return range_around(extent)


def light_as_pleth(signal: Signal) -> Gain:
    """One colour alone gives a pulse but no SpO2. A pulse dims the light, and raises a pleth."""
    return Gain(-light(signal).factor, OXIMETER_FULL_SCALE)
