import numpy as np

from bedwatch.reference.tables.table import Table

# Nats of evidence for each unit of a line's prominence, at these multiples of the candidate rate: at 75 a minute, and
# their change for each 64 candidates. Fitted by gradient descent through the tracker, on recorded and simulated hearts,
# with no harmonic counting against a rate of 75 and no half-way point for it.
TEETH = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 7, 8]
WEIGHTS = [
    [+0.00, 0.38, -0.33, 0.25, -0.28, 0.18, -0.07, 0.14, -0.19, 0.13, 0.27, 0.24],  # wave
    [-0.03, 0.78, -0.13, 0.31, -0.33, 0.00, -0.23, 0.00, -0.20, 0.00, 0.07, 0.08],  # 5 Hz envelope
    [-0.09, 0.38, -0.13, 0.31, -0.20, 0.09, -0.11, 0.00, -0.13, 0.00, 0.17, 0.11],  # 12 Hz envelope
]
SLOPES = [
    [-0.21, +0.23, +0.02, +0.23, +0.02, +0.11, +0.06, -0.15, -0.02, -0.20, -0.10, -0.09],
    [+0.11, -0.07, +0.03, -0.07, +0.02, +0.00, -0.04, +0.00, +0.01, +0.00, -0.01, -0.04],
    [+0.10, +0.14, -0.01, +0.10, -0.02, +0.02, -0.01, +0.00, -0.02, +0.00, -0.04, -0.04],
]
CANDIDATES_BPM = 24.5 * 2 ** (np.arange(176) / 48)
USUAL_BPM = 76
USUAL_SPREAD = 0.305  # of the rate's logarithm
MOST_PRIOR_COST = 3.7  # nats: no rate is so rare that its evidence cannot win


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
        Table("RATES", "Each candidate's, in 0.1 a minute.", 10 * CANDIDATES_BPM),
        Table("TEETH", "Each one's multiple of the rate, in halves.", 2 * np.array(TEETH), width=1),
        Table("WEIGHTS", "128 + the weight in 1/128, for each trace's teeth.", 128 + 128 * np.array(WEIGHTS), width=1),
        Table("SLOPES", "Likewise, its change for each 64 candidates.", 128 + 128 * np.array(SLOPES), width=1),
        Table(
            "PRIOR_COST",
            "-ln of each candidate's prior, in 1/64.",
            64 * np.minimum((np.log(CANDIDATES_BPM / USUAL_BPM) / USUAL_SPREAD) ** 2 / 2, MOST_PRIOR_COST),
            width=1,
        ),
    ]
