import numpy as np

from bedwatch.reference.tables import Table

HARMONICS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6])
WEIGHTS = np.array(
    [
        [0.0, 0.36, -0.15, 0.26, -0.11, 0.23, 0.0, 0.16, 0.19, 0.0],
        [-0.04, 0.38, -0.04, 0.21, -0.13, 0.0, -0.06, 0.07, 0.04, -0.09],
        [-0.16, 0.28, -0.08, 0.14, -0.15, 0.1, 0.1, 0.0, -0.06, -0.06],
    ]
)


def tables() -> list[Table]:
    over_floor = 2.0 ** ((np.arange(64) - 23.5) / 4)
    noise = -np.log(np.linspace(0, 1, 2001)[1::2]) * np.exp(np.euler_gamma)
    rates_bpm = np.arange(40, 200) * 60 / 64
    return [
        Table("PROMINENCE", "ln(1 + power / floor) in 1/32.", 32 * np.log1p(over_floor)),
        Table("NOISE_PROMINENCE", "Its mean for noise.", [32 * np.log1p(noise).mean()]),
        Table("HALVES", "Each tooth of the comb, in half harmonics.", 2 * HARMONICS),
        Table("WEIGHTS", "128 + each tooth's weight in 1/128, for each trace.", 128 + 128 * WEIGHTS),
        Table("RARITY", "-ln of each candidate's prior, in 1/256.", 256 * 3.6 * np.log(rates_bpm / 78) ** 2),
        Table("STEP_COST", "-ln of the chance of moving on a candidate, in 1/256.", 256 * 0.7 * 75 / rates_bpm),
    ]
