"""Which waves the terminal and the viewer draw, and how."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Block
from bedwatch.readings.waves import HEART, RESP
from bedwatch.samples import one_second
from bedwatch_core import block
from bedwatch_core.radar.bands import DECIMATED_HZ

WAVES = ("breathing", "heart", "pulse")
LEAD_S = 4  # that with_plain_beats() needs before the first second to be drawn

_CORNER_HZ, _POLES = 1.0, 6
_NO_WAVE = np.full(1, np.nan)


def _high_pass() -> NDArray[np.float64]:
    """Butterworth's, as taps, so that the server need not load scipy."""
    at = 1j * np.fft.rfftfreq(1024, 1 / DECIMATED_HZ) / _CORNER_HZ
    poles = np.exp(1j * np.pi * (2 * np.arange(_POLES) + _POLES + 1) / (2 * _POLES))
    taps = np.fft.irfft(np.prod(at[:, None] / (at[:, None] - poles), axis=1))[: LEAD_S * DECIMATED_HZ + 1]
    return np.asarray(taps - taps.mean())


_TAPS = _high_pass()


def with_plain_beats(bands: NDArray[Any]) -> NDArray[np.float64]:
    """[second, RESP or HEART, sample], with the breathing taken out of the heart band, where it is still the larger.

    The heart band is blank for LEAD_S from the start, and after any blank.
    """
    plain = np.array(bands, np.float64)
    heart = np.append(np.full(len(_TAPS) - 1, np.nan), plain[:, HEART])
    plain[:, HEART] = np.convolve(heart, _TAPS, "valid").round().reshape(-1, DECIMATED_HZ) if len(plain) else 0
    return plain


def with_analogue_heart(samples: Block, bands: NDArray[Any]) -> NDArray[Any]:
    """A board with an analogue radar sends no waves, so its heart band is decimated here as the core does it."""
    if not (samples.channels & block.HEART and len(samples.radar) == 4 * block.RADAR_HZ and np.isnan(bands[HEART, 0])):
        return bands
    filled = np.array(bands, np.float64)
    filled[HEART] = one_second("heart", samples).reshape(DECIMATED_HZ, -1).sum(axis=1)
    return filled


def of_second(samples: Block, bands: NDArray[Any]) -> list[NDArray[Any]]:
    """Each of WAVES: the converter's own samples if there are any, but the heart always from `bands`."""
    channels, breathing, heart, pulse = samples.channels, bands[RESP], bands[HEART], _NO_WAVE
    if channels & (block.RESP | block.MOTION) and samples.radar:
        breathing = one_second("resp" if channels & block.RESP else "motion", samples)
    if channels & block.RED_IR and samples.oximeter:
        pulse = -one_second("ir", samples)  # more blood lets less light through
    elif channels & block.PLETH and samples.oximeter:
        pulse = one_second("pleth", samples)
    return [wave if len(wave) else _NO_WAVE for wave in (breathing, heart, pulse)]
