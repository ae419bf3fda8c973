import numpy as np

from bedwatch.reference.tables.table import Table

# Nats of evidence for each unit of a line's prominence, at these multiples of the candidate rate. Fitted by gradient
# descent through the tracker, with no harmonic counting against a rate and no half-way point for it, then rounded.
# The wave's 2.5 and 3.5 are stronger than fitted, which parts a very slow heart from its double sooner.
WEIGHTS = [
    # 0.5     1    1.5     2    2.5     3    3.5     4     5
    [+0.00, 0.34, -0.20, 0.28, -0.16, 0.28, -0.08, 0.18, 0.13],  # wave
    [-0.11, 0.45, -0.05, 0.19, -0.10, 0.00, -0.04, 0.07, 0.00],  # 5 Hz envelope
    [-0.14, 0.32, -0.10, 0.18, -0.06, 0.08, +0.00, 0.00, 0.00],  # 12 Hz envelope
]
CANDIDATES_BPM = np.arange(40, 200) * 60 / 64
USUAL_BPM = 78
USUAL_SPREAD = 0.373  # of the rate's logarithm: 40 and 180 stay possible, at a cost of 1.6 and 2.5 nats


def _prominence(power_over_floor: np.ndarray) -> np.ndarray:
    return np.asarray(32 * np.log1p(power_over_floor / np.e))


def tables() -> list[Table]:
    quarter_octaves = 2.0 ** ((np.arange(48) - 23.5) / 4)
    # Noise has exponential powers, whose geometric mean (the floor) is under their mean by Euler's constant.
    noise = -np.log(np.linspace(0, 1, 2001)[1::2]) * np.exp(np.euler_gamma)
    return [
        Table(
            "PROMINENCE",
            "ln(1 + power / (e floor)) in 1/32, for each quarter octave from 6 under the floor to 6 over it.",
            _prominence(quarter_octaves),
            width=1,
        ),
        Table("NOISE_PROMINENCE", "Its mean for noise.", [_prominence(noise).mean()], width=1),
        Table(
            "WEIGHTS", "128 + the weight in 1/128, for each trace's nine teeth.", 128 + 128 * np.array(WEIGHTS), width=1
        ),
        Table(
            "PRIOR_COST",
            "-ln of each candidate's prior, in 1/64.",
            64 * (np.log(CANDIDATES_BPM / USUAL_BPM) / USUAL_SPREAD) ** 2 / 2,
            width=1,
        ),
    ]
