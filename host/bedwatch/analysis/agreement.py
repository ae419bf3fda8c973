"""How well readings agree with a reference."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.timeline import Floats, Mask

TOLERANCES = {"hr_bpm": 5, "rr_bpm": 2, "pulse_bpm": 5, "spo2_pct": 3}
# The paper's three methods, and ours.
METHODS = {"peak": "hr_peak_bpm", "hapa": "hr_hapa_bpm", "shapa": "hr_shapa_bpm", "bedwatch": "hr_bpm"}


class Pairs(NamedTuple):
    """The scored seconds. `measured` is NaN where there was no reading."""

    measured: Floats
    expected: Floats

    @classmethod
    def of(cls, measured: Floats, expected: Floats) -> "Pairs":
        scored = np.isfinite(expected)
        return cls(measured[scored], expected[scored])

    @classmethod
    def pooled(cls, each: Sequence["Pairs"]) -> "Pairs":
        return cls(np.concatenate([p.measured for p in each]), np.concatenate([p.expected for p in each]))

    def given(self) -> "Pairs":
        given = np.isfinite(self.measured)
        return Pairs(self.measured[given], self.expected[given])


class Agreement(NamedTuple):
    """Errors are measured minus expected, over the seconds that had a reading. None where none did."""

    scored: int
    coverage_pct: float | None = None
    mae: float | None = None
    within_pct: float | None = None
    bias: float | None = None
    lower_limit: float | None = None  # Bland and Altman's: the bias, less and plus 1.96 standard deviations
    upper_limit: float | None = None
    rmsne: float | None = None  # the paper's: each error divided by its truth, then the root mean square


def agreement(pairs: Pairs, tolerance: float) -> Agreement:
    measured, expected = pairs.given()
    scored, errors = len(pairs.expected), measured - expected
    if not len(errors):
        return Agreement(scored, 0.0 if scored else None)
    bias, spread = float(errors.mean()), 1.96 * float(errors.std())
    return Agreement(
        scored,
        coverage_pct=100 * len(errors) / scored,
        mae=float(abs(errors).mean()),
        within_pct=100 * float(np.mean(abs(errors) <= tolerance)),
        bias=bias,
        lower_limit=bias - spread,
        upper_limit=bias + spread,
        rmsne=float(np.sqrt(np.mean((errors / expected) ** 2))),
    )


def kappa(true: Mask, called: Mask) -> float:
    """Cohen's: 1 is full agreement, and 0 is what chance would give. NaN if both always say the same one thing."""
    by_chance = true.mean() * called.mean() + (1 - true.mean()) * (1 - called.mean())
    return float((np.mean(true == called) - by_chance) / (1 - by_chance)) if by_chance < 1 else math.nan
