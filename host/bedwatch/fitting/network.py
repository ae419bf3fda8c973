"""Fits a tiny network, and writes it as the table that bedwatch_core.decision.infer reads."""

import struct
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from bedwatch.fitting.corpus import Floats
from bedwatch_core.decision import EVEN

Integers = NDArray[np.int64]

PER_NAT = 16
_ZERO = 1 << 15
_TAILS_PCT = 0.2, 99.8  # of an input, beyond which it is clipped
_SCHEDULE = (0.01, 5000), (0.003, 5000), (0.0005, 2000)  # learning rates, and about how many steps at each
_BATCH = 512


class Examples(NamedTuple):
    measures: Integers  # [example, measure]
    labels: NDArray[np.bool_]  # [example, output]
    weights: Floats

    def where(self, chosen: NDArray[np.bool_]) -> "Examples":
        return Examples(self.measures[chosen], self.labels[chosen], self.weights[chosen])


class Network(NamedTuple):
    """Each input is clipped to its span and scaled to 0..255. The layers take those, and give nats."""

    inputs: Sequence[int]
    lows: Integers
    spans: Integers
    layers: list[tuple[Floats, Floats]]  # weights [input, unit], and biases

    def scaled(self, measures: Integers) -> Integers:
        return np.asarray(np.clip(255 * (measures[:, self.inputs] - self.lows) // self.spans, 0, 255))

    def odds(self, measures: Integers) -> Floats:
        values = self.scaled(measures).astype(float)
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights + biases, 0)
        return np.asarray(values @ self.layers[-1][0] + self.layers[-1][1])

    def recalibrated(self, slope: float, offset: float) -> "Network":
        weights, biases = self.layers[-1]
        return self._replace(layers=[*self.layers[:-1], (slope * weights, slope * biases + offset)])

    def table(self) -> bytes:
        data = bytes([len(self.inputs)])
        for each in zip(self.inputs, self.lows + _ZERO, self.spans, strict=True):
            data += struct.pack("<BHH", *each)
        most = np.full(len(self.inputs), 255)
        for weights, biases, shift in self._in_integers():
            if (most @ abs(weights)).max() >= 1 << 30:
                raise ValueError("a sum of this network could overflow")
            most = ((most @ np.maximum(weights, 0)) >> shift) + np.maximum(biases, 0)
            data += bytes([len(biases), shift])
            for own, bias in zip(weights.T, biases, strict=True):
                data += bytes((own + 128).tolist()) + struct.pack("<H", bias + _ZERO)
        return data + b"\0"

    def _in_integers(self) -> list[tuple[Integers, Integers, int]]:
        """A hidden unit may be scaled at will if the next layer undoes it, so each uses the whole of a byte."""
        layers, counts = [], np.ones(len(self.inputs))  # of each value, in one of its own units
        for n, (weights, biases) in enumerate(self.layers, 1):
            weights = weights / counts[:, None]
            if n < len(self.layers):
                shift, offset = 6, 0
                counts = (127 / 2**shift) / np.maximum(abs(weights).max(axis=0), abs(weights).max() / 8)
            else:
                counts, offset = np.full(len(biases), PER_NAT), EVEN
                shift = int(np.log2(127 / PER_NAT / abs(weights).max()))
            exact = weights * counts * 2**shift
            rounded = np.rint(exact)
            # The mean of each input is taken as mid scale, at which the rounding of its weight is made good.
            biases = biases * counts + (128 * (exact - rounded).sum(axis=0) / 2**shift if n == 1 else 0)
            layers.append((rounded.astype(int), np.rint(biases + 0.5).astype(int) + offset, shift))
        return layers


def fit(examples: Examples, inputs: Sequence[int], hidden: Sequence[int], decay: float, seed: int = 0) -> Network:
    """With no hidden layer, it is a logistic fit."""
    lows, highs = np.percentile(examples.measures[:, inputs], _TAILS_PCT, axis=0, method="nearest").astype(int)
    network = Network(inputs, lows, np.maximum(highs - lows, 1), [])
    scaled = network.scaled(examples.measures)
    mean, spread = scaled.mean(axis=0), np.maximum(scaled.std(axis=0), 24)
    model = MLPClassifier(tuple(hidden), alpha=decay, batch_size=min(_BATCH, len(scaled)), random_state=seed)
    labels = examples.labels if examples.labels.shape[1] > 1 else examples.labels[:, 0]
    standard, weights = (scaled - mean) / spread, examples.weights / examples.weights.mean()
    for pace, steps in _SCHEDULE:
        epochs = max(round(steps * _BATCH / max(len(scaled), _BATCH)), 1)
        model.set_params(learning_rate_init=pace, max_iter=epochs, n_iter_no_change=1 << 30, warm_start=True)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(standard, labels, sample_weight=weights)
    (first, first_biases), *others = zip(model.coefs_, model.intercepts_, strict=True)
    return network._replace(layers=[(first / spread[:, None], first_biases - mean / spread @ first), *others])
