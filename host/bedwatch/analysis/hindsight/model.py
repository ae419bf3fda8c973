"""A logistic model of a night's minutes or epochs. bedwatch.fitting fits each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.hindsight.series import smoothed
from bedwatch.analysis.timeline import Floats, Mask


class Measures(NamedTuple):
    """Of each minute, or each epoch."""

    values: Mapping[str, Floats]
    known: Mask


class Model(NamedTuple):
    weights: Mapping[str, float]  # by the name of a measure
    bias: float
    threshold: float  # of the chance

    def chance(self, measures: Measures) -> Floats:
        """Averaged with that of its neighbours, since neither apnoea nor waking keeps to the clock."""
        odds = self.bias + sum(weight * measures.values[name] for name, weight in self.weights.items())
        return smoothed(0.5 + 0.5 * np.tanh(odds / 2), 1, measures.known)

    def says(self, measures: Measures) -> Mask:
        return np.asarray(measures.known & (self.chance(measures) > self.threshold))
