from array import array

import numpy as np
import pytest
from scipy import signal

from bedwatch_core import block
from bedwatch_core.radar.bands import MID_SCALE, Bands


def test_two_outputs_are_each_averaged_by_eight_with_no_bit_lost():
    pairs, bands = np.random.default_rng(0).integers(65536, size=(128, 2)), Bands()
    bands.step(array("H", pairs.ravel().tolist()), block.RESP | block.HEART)
    assert [list(bands.resp16), list(bands.heart16)] == pairs.T.reshape(2, 16, 8).sum(2).tolist()
    assert list(bands.heart) == (8 * pairs[:, 1]).tolist()


@pytest.mark.parametrize("hz", [0, 0.25, 1, 4])
def test_a_single_output_is_high_passed_for_the_heart_and_kept_whole_for_breathing(hz):
    gain = abs(signal.freqz([1, -1], [1, -31 / 32], [hz], fs=128)[1][0]) ** 2
    motion = np.rint(40000 + 10000 * np.sin(2 * np.pi * hz * np.arange(12 * 128) / 128)).astype(int)
    bands, heart, resp = Bands(), [], []
    for second in motion.reshape(-1, 128):
        bands.step(array("H", np.repeat(second, 2).tolist()), block.MOTION)
        heart += bands.heart
        resp += bands.resp16
    assert abs(np.array(heart[-512:]) - MID_SCALE).max() / 80000 == pytest.approx(gain, abs=0.01)
    assert resp == motion.reshape(-1, 8).sum(1).tolist()
