from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import hamming

import checked_core

stft = checked_core.load("dsp.stft")
FULL_SCALE = 2**20 - 1
N = np.arange(256)


def tone(at_bin, amplitude):
    return amplitude * np.sin(2 * np.pi * at_bin * N / 256 + 0.3)


def magnitudes(samples, oldest=0):
    """The core's and numpy's, in the same units."""
    samples = np.rint(samples).astype(int)
    power = array("i", [0] * stft.BINS)
    exponent = stft.power_spectrum(array("i", np.roll(samples, oldest).tolist()), oldest, power)
    return np.sqrt(np.array(power) * 2.0**exponent), abs(np.fft.rfft((samples - samples.mean()) * hamming(256)))


@pytest.mark.parametrize("amplitude", [3, 200, 2**19 - 1])
@pytest.mark.parametrize("at_bin", [1, 4.3, 63.5, 64, 127])
def test_a_tone_of_any_size_is_within_a_part_in_4000_of_its_peak(at_bin, amplitude):
    ours, exact = magnitudes(2**19 + tone(at_bin, amplitude), oldest=48)
    assert abs(ours - exact).max() < exact.max() / 4000


def test_a_heart_line_54_db_under_breathing_keeps_its_size_within_4_percent():
    ours, exact = magnitudes(2**19 + tone(4, 400_000) + tone(19, 800))
    assert ours[19] == pytest.approx(exact[19], rel=0.04)


@pytest.mark.parametrize("period", [2, 4, 8, 50, 128, 256])
@pytest.mark.parametrize("duty", [0.01, 0.5, 0.99])
def test_full_scale_square_waves_do_not_overflow(period, duty):
    ours, exact = magnitudes(FULL_SCALE * ((N + period // 4) % period < duty * period))
    assert abs(ours - exact).max() <= exact.max() / 100


@pytest.mark.parametrize("level", [0, 12345, FULL_SCALE])
def test_a_flat_block_has_no_power(level):
    assert not magnitudes(np.full(256, level))[0].any()


@given(st.integers(0, 2**32), st.integers(1, 20))
def test_noise_of_any_size_is_within_a_part_in_500(seed, bits):
    ours, exact = magnitudes(np.random.default_rng(seed).integers(0, 2**bits, 256))
    assert abs(ours - exact).max() < exact.max() / 500


def test_the_first_block_takes_16_seconds_and_each_later_one_4():
    transform = stft.Stft()
    assert [t for t in range(1, 26) if transform.step(array("i", range(16)))] == [16, 20, 24]
