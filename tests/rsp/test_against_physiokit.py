"""physiokit as an oracle. docs/toolkit.md states these tolerances."""

import dataclasses
import inspect
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import rsp
from bedwatch.recordings import open_recording
from bedwatch.sim.sleeper import RADAR_HZ as HZ
from bedwatch.sim.sleeper import Sleeper

theirs = pytest.importorskip("physiokit.rsp")

FUNCTIONS = [name for name in rsp.__all__ if name.islower()]


def channels(path, *names):
    recording = open_recording(path)
    assert {channel.rate_hz for channel in recording.channels if channel.name in names} == {HZ}
    return [recording.samples(name) for name in names]


@pytest.fixture(scope="module", params=["simulated", "bands", "bedside"])
def signals(request):
    if request.param == "simulated":
        return [Sleeper(seed=seed).read(120).resp.astype(float) for seed in range(2)]
    names = ("thorax", "abdomen") if request.param == "bands" else ("resp",)
    paths = sorted((request.getfixturevalue("reference_data") / request.param).glob("*.edf"))
    assert paths
    return [samples for path in paths for samples in channels(path, *names)]


def test_names_arguments_and_defaults_are_the_same():
    assert set(FUNCTIONS) == {name for name, value in vars(theirs).items() if inspect.isfunction(value)}
    for name in FUNCTIONS:
        ours, its = (inspect.signature(getattr(module, name)).parameters.values() for module in (rsp, theirs))
        assert [(p.name, p.default, p.kind) for p in ours] == [(p.name, p.default, p.kind) for p in its]
        assert getattr(rsp, name).__module__.split(".")[-1] == getattr(theirs, name).__module__.split(".")[-1]
    for name in ("RspSegment", "RspFiducial"):
        assert dict(getattr(rsp, name).__members__) == dict(getattr(theirs, name).__members__)
    assert list(vars(rsp.RspDualMetrics()).items()) == list(vars(theirs.defines.RspDualMetrics()).items())


@pytest.mark.parametrize(
    "options",
    [{}, {"forward_backward": False}, {"lowcut": None}, {"highcut": None, "order": 2}, {"order": 5}],
    ids=str,
)
def test_clean_agrees_to_a_millionth(signals, options):
    for raw in signals:
        expected = theirs.clean(raw, sample_rate=HZ, **options)
        assert np.abs(rsp.clean(raw, sample_rate=HZ, **options) - expected).max() < 1e-6 * expected.std()


@pytest.mark.parametrize(("shape", "axis"), [((40, 50, 60), 0), ((40, 50, 60), 1), ((2, 22), -1)])
def test_clean_agrees_along_any_axis(shape, axis):
    data = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(*(module.clean(data, sample_rate=25, axis=axis) for module in (rsp, theirs)), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"peak_window": 0.3, "breath_window": 3.01, "peak_delay": 2.5}], ids=str)
def test_peaks_are_the_same_samples(signals, options):
    for raw in signals:
        cleaned = theirs.clean(raw, sample_rate=HZ)
        peaks = theirs.find_peaks(cleaned, HZ, **options)
        np.testing.assert_array_equal(rsp.find_peaks(cleaned, HZ, **options), peaks, strict=True)
        np.testing.assert_array_equal(rsp.filter_peaks(peaks, HZ), theirs.filter_peaks(peaks, HZ), strict=True)


@given(st.lists(st.integers(1, 250), min_size=2, max_size=30), st.sampled_from([0.1, 0.3, 0.5, 2]))
def test_intervals_and_their_masks_are_the_same(steps, min_delta):
    peaks = np.cumsum(steps)
    intervals = theirs.compute_rr_intervals(peaks)
    np.testing.assert_array_equal(rsp.compute_rr_intervals(peaks.tolist()), intervals, strict=True)
    masks = (module.filter_rr_intervals(intervals, 10, min_delta=min_delta) for module in (rsp, theirs))
    np.testing.assert_array_equal(*masks, strict=True)


def test_rates_agree_within_half_a_bin_by_fft_and_exactly_by_peaks(signals):
    for raw in signals:
        cleaned = theirs.clean(raw, sample_rate=HZ)
        bin_bpm = 60 * HZ / 2 ** math.ceil(math.log2(len(raw)))
        (bpm, quality), (its_bpm, its_quality) = (m.compute_respiratory_rate(cleaned, HZ) for m in (rsp, theirs))
        assert bpm == pytest.approx(its_bpm, abs=bin_bpm / 2)
        assert quality == pytest.approx(its_quality, rel=0.01)
        by_peaks = theirs.compute_respiratory_rate(cleaned, HZ, "peak")
        assert rsp.compute_respiratory_rate(cleaned, HZ, "peak") == pytest.approx(by_peaks, rel=1e-12)


def test_dual_band_metrics_agree_on_real_bands(reference_data):
    paths = sorted((reference_data / "bands").glob("*.edf"))
    assert paths
    for path in paths:
        bands = [theirs.clean(raw, sample_rate=HZ) for raw in channels(path, "thorax", "abdomen")]
        ours, its = (dataclasses.asdict(module.compute_dual_band_metrics(*bands, HZ)) for module in (rsp, theirs))
        assert 0 < ours.pop("qos") < 1
        assert ours.pop("phase") == pytest.approx(its["phase"], abs=2)
        assert ours.pop("rc_percent") == pytest.approx(its["rc_percent"], abs=0.5)
        assert ours == pytest.approx({name: its[name] for name in ours}, rel=1e-6)


def test_synthesize_gives_the_same_types_and_size_of_breath():
    np.random.seed(0)
    ours, its = rsp.synthesize(12_000, 100), theirs.synthesize(12_000, 100)
    assert [(each.dtype, each.ndim) for each in ours] == [(each.dtype, each.ndim) for each in its]
    assert ours[0].std() == pytest.approx(its[0].std(), rel=0.15)
