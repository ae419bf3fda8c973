import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import BedwatchError
from bedwatch.analysis.alignment import find_shift


def wandering(seed, seconds):
    return 65 + np.convolve(np.random.default_rng(seed).normal(0, 1, seconds + 29), np.ones(30), "valid")


@given(seed=st.integers(0, 1000), cut_s=st.integers(0, 2000), first_s=st.integers(-5000, 5000))
def test_the_shift_is_found_through_noise_and_gaps(seed, cut_s, first_s):
    reference = wandering(seed, 3000)
    measured = reference[cut_s : cut_s + 900] + np.random.default_rng(0).normal(0, 1, 900)
    measured[300:400] = np.nan
    assert find_shift(measured, reference, first_s) == -cut_s - first_s


@given(seed=st.integers(0, 1000), seconds=st.integers(100, 2000))
def test_another_night_fits_at_no_shift(seed, seconds):
    with pytest.raises(BedwatchError, match="cannot fix"):
        find_shift(wandering(seed, seconds), wandering(seed + 1, 3000), 0)


@pytest.mark.parametrize(
    ("rates", "why"),
    [
        (60 + np.arange(600) % 2 / 2, "too flat"),
        (60 + 10 * np.sin(np.arange(600) * np.pi / 50), "equally well"),
        (60 + np.arange(600) / 20, "equally well"),
        (np.full(600, np.nan), "needs a heart rate"),
    ],
)
def test_data_that_cannot_fix_the_shift_says_why(rates, why):
    with pytest.raises(BedwatchError, match=why):
        find_shift(rates, rates, 0)
