from array import array

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import checked_core
from bedwatch.reference import paper
from bedwatch_core.radar.shapa import Shapa as UncheckedShapa

shapa, spectrum, peaks = map(checked_core.load, ("radar.shapa", "dsp.spectrum", "dsp.peaks"))


def show(estimator, bins, powers=None, exponent=0):
    """Gives the estimator one frame's maxima, and returns its rate in bpm."""
    estimator.maxima.reset()
    estimator.maxima.exponent = exponent
    for at_bin, power in zip(bins, powers or [100_000 // b for b in bins], strict=True):
        estimator.maxima.append(at_bin, power)
    estimator.estimate()
    return estimator.rate / 10


def listed(peak_list):
    return list(zip(peak_list.bins, peak_list.powers, strict=True))[: peak_list.count]


def frames(estimator, heart_band):
    """(time_s, estimator) after each frame of 128 Hz samples."""
    seconds = heart_band[: len(heart_band) // 128 * 128].reshape(-1, 16, 8).sum(axis=2) >> 3
    return (t for t, second in enumerate(seconds.tolist(), 1) if estimator.step(array("i", second)))


@pytest.mark.parametrize(("path", "bpm"), [((68, 136, 204, 273), 64), ((69, 137, 208, 276), 65)])
def test_the_papers_worked_paths_give_its_rates(path, bpm):
    assert round(show(shapa.Shapa(), path)) == bpm
    assert round(paper.hapa([paper.Peak(b, 1 / b) for b in path])) == bpm


def test_a_ghost_peak_is_recovered_by_merging():
    estimator = shapa.Shapa()
    show(estimator, (68, 136, 204, 273))
    assert round(show(estimator, (70, 138, 278))) == 65
    assert estimator.hapa_rate == 0
    assert [at_bin for at_bin, _ in listed(estimator.reference)] == [69, 137, 204, 276]


def test_a_path_found_without_merging_resets_the_reference_list():
    estimator = shapa.Shapa()
    for maxima in ((30, 400), (90, 500), (80, 160, 240)):
        show(estimator, maxima)
    assert [at_bin for at_bin, _ in listed(estimator.reference)] == [80, 160, 240]


def test_merging_joins_peaks_within_five_bins_and_keeps_the_greater_power_across_scales():
    estimator = shapa.Shapa()
    show(estimator, (100, 300), (800, 800), exponent=0)
    show(estimator, (105, 306), (50, 50), exponent=3)
    assert listed(estimator.reference) == [(103, 100), (300, 100), (306, 50)]


@pytest.mark.parametrize(
    ("bins", "bpm"),
    [
        ((48, 96, 144), 45),
        ((47, 94, 141), 0),  # under 0.75 Hz
        ((160, 320, 480), 150),
        ((128, 192, 256), 60),  # the fundamental may be missing
        ((68, 136), 0),
        ((100, 164, 228), 0),  # evenly spaced, but no harmonics
        ((69, 128, 197), 0),  # the third is 5 from 3 x 64, and its margin is 4
        ((68, 125, 196), 0),  # spacings differ by 14
    ],
)
def test_only_three_or_more_evenly_spaced_harmonics_are_a_path(bins, bpm):
    assert show(shapa.Shapa(), bins) == bpm


def test_the_path_of_highest_mean_power_wins():
    assert show(shapa.Shapa(), (64, 112, 128, 192, 224, 336), (90, 50, 9, 9, 50, 50)) == 105


def test_a_full_list_drops_its_weakest_peak():
    full = peaks.PeakList()
    for i in range(peaks.MAX_PEAKS + 2):
        full.append(10 * i, 1 if i in (3, peaks.MAX_PEAKS + 1) else 100)
    assert [at_bin for at_bin, _ in listed(full)] == [10 * i for i in range(peaks.MAX_PEAKS + 1) if i != 3]


@given(st.dictionaries(st.integers(1, 511), st.integers(1, 2**14), max_size=32))
def test_any_list_of_peaks_gives_the_float_references_rate(found):
    bins = sorted(found)
    powers = [2520 * found[b] for b in bins]  # so that a path's mean power is whole
    expected = paper.hapa(list(map(paper.Peak, bins, powers)))
    assert show(shapa.Shapa(), bins, powers) == pytest.approx(expected or 0, abs=0.051)


@given(st.integers(0, 2**32), st.integers(-40, 40), st.sampled_from([1, 8, 200]))
def test_mean_spline_and_threshold_are_within_a_part_in_10000_of_the_references(seed, exponent, peakiness):
    earlier, later = (np.random.default_rng(seed).random((2, 129)) ** peakiness * (2**30 - 1)).astype(int)
    frame = spectrum.FrameSpectrum()
    assert not frame.add_block(array("i", earlier.tolist()), 0)
    assert frame.add_block(array("i", later.tolist()), exponent)
    exact = paper.interpolate((earlier + later * 2.0**exponent) / 2).clip(0)
    assert abs(np.array(frame.fine) * 2.0**frame.exponent - exact).max() < exact.max() / 10_000
    assert frame.threshold == np.percentile(frame.fine, 75)


def test_the_spline_of_the_roughest_spectrum_does_not_overflow():
    comb = array("i", [(2**30 - 1) * (k % 2) for k in range(129)])
    frame = spectrum.FrameSpectrum()
    frame.add_block(comb, 0)
    frame.add_block(comb, 0)
    assert frame.fine[2] == pytest.approx(frame.fine[4] / 2, rel=1e-3)


def test_a_pulse_train_gives_its_rate_by_all_three_methods_from_20_seconds_on():
    t = np.arange(128 * 30) / 128
    band = 2**18 + sum(9000 / k * np.sin(2 * np.pi * 1.2 * k * t) for k in range(1, 5))
    estimator = shapa.Shapa()
    assert list(frames(estimator, band.astype(int))) == [20, 24, 28]
    assert [estimator.rate, estimator.hapa_rate, estimator.peak_rate] == pytest.approx(
        [720] * 3, abs=10 * paper.BPM_A_BIN
    )


def test_integer_shapa_picks_the_float_references_rate_in_98_percent_of_bedside_frames(reference_data):
    agreed = []
    for path in sorted((reference_data / "bedside").glob("*.edf")):
        band, estimator = edfio.read_edf(path).get_signal("heart").digital.astype(int) << 7, UncheckedShapa()
        for time_s, exact in zip(frames(estimator, band), paper.frames(band), strict=True):
            assert time_s == exact.time_s
            agreed.append(abs(estimator.rate / 10 - (exact.shapa_bpm or 0)) <= paper.BPM_A_BIN)
    print(f"{np.mean(agreed):.2%} of {len(agreed)} frames")
    assert np.mean(agreed) >= 0.98
