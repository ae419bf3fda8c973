"""A bedroom, as a radar with I and Q sees it: clutter, noise, and whatever moves, at the radar's own wavelength."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bedwatch.frames import Frames
from bedwatch.sim.body import Floats
from bedwatch.sim.scenes import FRAME_RADARS
from bedwatch_core import block

_ECHO_COUNTS = 5000  # of a chest
_CLUTTER_COUNTS = 4500  # rms, of I and of Q
_NOISE_COUNTS = 70


class Reflector(NamedTuple):
    """Each array has 128 samples a second."""

    distance_mm: Floats
    strength: Floats  # 1 for a chest


class Room:
    def __init__(self, radar: str, rng: np.random.Generator, noise: float) -> None:
        self._radar, self._rng, self._noise = FRAME_RADARS[radar], rng, noise
        self._clutter = self._complex_noise(_CLUTTER_COUNTS, 1)
        self._phase = 0.0

    def frames(self, reflectors: Sequence[Reflector]) -> list[Frames]:
        """For each of the whole seconds that the reflectors cover."""
        radar = self._radar
        samples = np.arange(len(reflectors[0].distance_mm))
        at = np.arange(len(samples) // block.RADAR_HZ * radar.frame_hz) * block.RADAR_HZ / radar.frame_hz
        echo = self._complex_noise(_NOISE_COUNTS * self._noise, len(at))
        for reflector in reflectors:
            distance_mm, strength = (np.interp(at, samples, series)[:, None] for series in reflector)
            if radar.pulse_mm:
                strength = strength * np.exp(-0.5 * ((distance_mm - radar.distances_mm) / radar.pulse_mm) ** 2)
            echo += _ECHO_COUNTS * strength * np.exp(-4j * np.pi * distance_mm / radar.wavelength_mm)
        if radar.channels == block.PHASE:  # the module removes the clutter itself, and its phase of noise is random
            phase = np.unwrap(np.append(self._phase, np.angle(echo)))[1:, None]
            self._phase = phase[-1, 0]
            echo = (np.rint(phase * block.PHASE_PER_RADIAN) + block.ZERO) % (1 << 16) - block.ZERO + 0j
        else:
            echo += self._clutter
            echo = echo.real + 1j * (echo * (1 + radar.imbalance) * np.exp(1j * radar.imbalance)).imag
        times_s = np.arange(radar.frame_hz) / radar.frame_hz
        return [Frames(radar.distances_mm, times_s, second) for second in np.split(echo, len(at) // radar.frame_hz)]

    def _complex_noise(self, counts: float, frames: int) -> np.typing.NDArray[np.complex128]:
        return self._rng.normal(0, counts, (frames, 2 * len(self._radar.distances_mm))).view(np.complex128)
