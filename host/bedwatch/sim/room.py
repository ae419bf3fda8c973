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
_FAINTEST_TARGET = 0.02  # of a chest's echo, for a radar that finds its own

Echo = np.typing.NDArray[np.complex128]


class Reflector(NamedTuple):
    """Each array has 128 samples a second."""

    distance_mm: Floats
    strength: Floats  # 1 for a chest


class Room:
    def __init__(self, radar: str, rng: np.random.Generator, noise: float) -> None:
        self._radar, self._rng, self._noise = FRAME_RADARS[radar], rng, noise
        self._clutter = self._complex_noise(_CLUTTER_COUNTS, 1)
        self._last_echo = np.zeros(1, np.complex128)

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
        sent = np.ones(len(at), bool)
        if radar.channels == block.PHASE:
            seen = sum(np.interp(at, samples, reflector.strength) for reflector in reflectors) > _FAINTEST_TARGET
            echo = self._phase_steps(echo) * np.reshape(seen, (-1, 1))
            sent[1::2] = np.asarray(seen)[1::2]  # with no target it sends zeros, at half the rate
        else:
            echo += self._clutter
            echo = echo.real + 1j * (echo * (1 + radar.imbalance) * np.exp(1j * radar.imbalance)).imag
        times_s, seconds = np.arange(radar.frame_hz) / radar.frame_hz, len(at) // radar.frame_hz
        return [
            Frames(radar.distances_mm, times_s[kept], second[kept])
            for second, kept in zip(np.split(echo, seconds), np.split(sent, seconds), strict=True)
        ]

    def _phase_steps(self, echo: Echo) -> Echo:
        """The module removes the clutter itself, and sends the turn of the echo since its last frame."""
        steps = np.angle(echo * np.vstack([self._last_echo, echo[:-1]]).conj())
        self._last_echo = echo[-1]
        return np.asarray(np.rint(steps * block.PHASE_PER_RADIAN), np.complex128)

    def _complex_noise(self, counts: float, frames: int) -> Echo:
        return self._rng.normal(0, counts, (frames, 2 * len(self._radar.distances_mm))).view(np.complex128)
