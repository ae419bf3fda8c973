"""Random numbers in the shapes that the simulated variety needs."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from bedwatch.fitting.corpus import Floats

T = TypeVar("T")


class Draw:
    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def between(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def size(self, low: float, high: float, share: float = 1) -> float:
        """Even in its logarithm; or 0, but for this share of the draws."""
        return low * math.pow(high / low, self.rng.random()) * self.chance(share)

    def one_of(self, weights: Mapping[T, float]) -> T:
        shares = np.array(list(weights.values()))
        return list(weights)[self.rng.choice(len(shares), p=shares / shares.sum())]

    def noise(self, count: int, hz: float, slope: float, band_hz: tuple[float, float]) -> Floats:
        """Of power 1 / f**slope within the band, with a standard deviation of 1."""
        at_hz = np.fft.rfftfreq(count, 1 / hz)[1:]
        order = self.one_of({2: 2, 4: 1})
        gain = (
            at_hz ** (-slope / 2)
            / np.hypot(1, (band_hz[0] / at_hz) ** order)
            / np.hypot(1, (at_hz / band_hz[1]) ** order)
        )
        wave = np.fft.irfft(np.fft.rfft(self.rng.normal(size=count)) * np.append(0, gain), count)
        return np.asarray(wave / wave.std())
