import numpy as np
import pytest

from bedwatch.recordings import blocks, gain
from bedwatch.recordings.resample import DELAY_PERIODS, resample
from bedwatch.recordings.source import Scale, Signal
from bedwatch_core import block

TWELVE_BITS = Scale(0, 4095, 1)
CONTAINER = Scale(-(2**23), 2**23 - 1, 1)
WAVE = np.sin(2 * np.pi * np.arange(640) / 128)
PULSE = np.rint(80_000 - 500 * WAVE[:250])


def signal(samples, rate_hz, scale=None):
    samples = np.asarray(samples, float)
    return Signal("x", rate_hz, len(samples), lambda start, stop: samples[start:stop], scale=scale)


def made(seconds=5, **signals):
    _, *events = blocks.events(signals, seconds)
    return [event.block for event in events]


def radar_counts(samples, scale=None):
    return np.frombuffer(b"".join(each.radar for each in made(motion=signal(samples, 128, scale))), "<u2")[::2]


def light_counts(samples, scale=None):
    light = signal(samples, 50, scale)
    return np.frombuffer(b"".join(each.oximeter for each in made(red=light, ir=light)), "<i4")[::2]


@pytest.mark.parametrize("rate_hz", [10, 24.947, 125, 130, 1000])
def test_a_wave_keeps_its_size_and_frequency_at_any_rate_and_is_only_delayed(rate_hz):
    found = resample(signal(np.sin(2 * np.pi * 2 * np.arange(int(5 * rate_hz)) / rate_hz), rate_hz), 128, 128, 600)
    time_s = np.arange(128, 600) / 128 - DELAY_PERIODS / min(rate_hz, 128)
    assert np.abs(found - np.sin(2 * np.pi * 2 * time_s)).max() < 0.005


def test_mains_hum_does_not_fold_down_to_a_pulse():
    hum = signal(np.sin(2 * np.pi * 51.2 * np.arange(5000) / 1000), 1000)
    assert np.abs(resample(hum, 50, 50, 250)).max() < 0.001


@pytest.mark.parametrize("level", [200_000, -1.5, 0.1])
def test_a_steady_level_leaves_no_ripple_at_all(level):
    assert set(resample(signal(np.full(100, level), 24.947), 50, 0, 200)) == {level}


@pytest.mark.parametrize("rate_hz", [20, 128, 130, 500])
def test_a_block_depends_on_no_later_sample(rate_hz):
    samples = np.random.default_rng(0).uniform(0, 4095, 8 * rate_hz)

    def first_three(count):
        each = signal(samples[:count], rate_hz, TWELVE_BITS)
        return made(count // rate_hz, resp=each, pleth=each)[:3]

    assert first_three(3 * rate_hz) == first_three(8 * rate_hz)


def test_blocks_do_not_depend_on_how_much_is_read_at_a_time(monkeypatch):
    samples = np.random.default_rng(0).normal(size=2000)
    samples[[249, 499, 500, 800]] = np.nan
    signals = {"motion": signal(samples, 130.3), "pleth": signal(samples, 124.9)}
    whole = made(15, **signals)
    monkeypatch.setattr(blocks, "_BATCH_S", 2)
    assert made(15, **signals) == whole


def test_no_sample_after_a_gap_is_mixed_with_one_before_it():
    found = resample(signal([*[1.0] * 50, np.nan, *[5.0] * 50], 25), 50, 0, 200)
    assert np.allclose(found, [*[1] * 100, np.nan, np.nan, *[5] * 98], equal_nan=True)


def test_one_missing_sample_of_a_fast_signal_is_still_a_gap():
    samples = np.where(np.arange(5000) == 2503, np.nan, 1.0)
    assert [each.flags for each in made(resp=signal(samples, 1000))] == [0, 0, block.RADAR_GAP, 0, 0]


def test_an_oximeter_near_50_hz_keeps_its_own_samples_and_states_its_rate():
    light = signal(np.arange(600) + 90_000, 50.4)
    found = made(10, red=light, ir=light)
    assert {each.oximeter_millihertz for each in found} == {50_400}
    assert np.frombuffer(b"".join(each.oximeter for each in found), "<i4")[::2].tolist() == [*range(90_000, 90_504)]


@pytest.mark.parametrize("scale", [TWELVE_BITS, CONTAINER, None])
def test_a_12_bit_converters_counts_are_only_shifted(scale):
    counts = np.rint(2048 + 2047 * WAVE)
    assert np.array_equal(radar_counts(counts, scale), 16 * counts)


def test_a_declared_range_sets_the_gain_whatever_the_samples_do():
    assert np.ptp(radar_counts(0.01 * WAVE, Scale(-1, 1, 2 / 65535))) == pytest.approx(655, abs=1)


@pytest.mark.parametrize(("size", "level"), [(1e-9, 0), (1, 1e6), (1e12, 0), (0.37, -5)])
def test_with_no_declared_range_the_extent_fills_most_of_the_boards_and_does_not_look_clipped(size, level):
    counts = radar_counts(level + size * WAVE)
    assert 0.05 < counts.min() / 65535 < 0.22
    assert 0.78 < counts.max() / 65535 < 0.95


@pytest.mark.parametrize("level", [0, -3, 0.5, 1e9])
def test_a_flat_signal_stays_flat(level):
    assert np.ptp(radar_counts(np.full(640, level))) == 0


@pytest.mark.parametrize("scale", [None, Scale(0, 262143, 1), Scale(79_500, 80_500, 1000 / 65535), CONTAINER])
def test_an_oximeters_counts_stay_as_they_are(scale):
    assert np.array_equal(light_counts(PULSE, scale), PULSE)


def test_the_dim_light_of_an_empty_probe_is_not_amplified():
    assert light_counts(np.rint(1900 + 5 * WAVE[:250])).max() == 1905


@pytest.mark.parametrize(
    ("factor", "scale"),
    [(1e-5, None), (1 / 64, None), (50, None), (1e-5, Scale(0, 1.2, 1e-5)), (16, Scale(-(2**21), 2**21 - 1, 1))],
)
def test_light_in_other_units_keeps_its_perfusion_index(factor, scale):
    counts = light_counts(factor * PULSE, scale)
    assert np.ptp(counts) / counts.mean() == pytest.approx(np.ptp(PULSE) / PULSE.mean(), rel=0.002)
    assert 100_000 < counts.mean() < 250_000


def test_one_colour_alone_is_turned_over_to_make_a_pleth():
    (first, *_) = made(ir=signal(PULSE, 50))
    assert first.channels == block.PLETH
    assert np.array_equal(np.frombuffer(first.oximeter, "<i4")[1::2], block.OXIMETER_FULL_SCALE - PULSE[:50])


@pytest.mark.parametrize(("level", "factor"), [(3000, 64), (800, 256)])
def test_a_small_converters_counts_fill_the_scale_if_they_pulse(level, factor):
    wave = np.rint(level + 8 * np.sin(2 * np.pi * 1.2 * np.arange(1000) / 50))
    assert gain.light(Signal("ir", 50, 1000, lambda start, stop: wave[start:stop])).factor == factor
