import numpy as np
from scipy.special import expit

from bedwatch.reference.tables.table import Table

TEETH = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 7, 8]  # the multiples of a candidate rate at which the comb listens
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
        Table(
            "PRIOR_COST",
            "-ln of each candidate's prior, in 1/64.",
            64 * np.minimum((np.log(CANDIDATES_BPM / USUAL_BPM) / USUAL_SPREAD) ** 2 / 2, MOST_PRIOR_COST),
            width=1,
        ),
        Table("PERCENT", "The chance at each 1/8 nat of log-odds.", np.minimum(100 * expit(np.arange(36) / 8), 99), 1),
    ]
