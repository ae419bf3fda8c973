"""The tracker and its parts on their own, without the checks for presence and movement that stand before a user."""

from array import array

import numpy as np
import pytest
from bedwatch_core.radar.breathing import Breathing
from scipy import signal

import checked_core
from bedwatch.sim.scenes import SCENES, Scene
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, buffers
from bedwatch_core.radar import bands
from bedwatch_core.radar.heart import evidence as heart_evidence
from bedwatch_core.radar.heart import heart_tables
from bedwatch_core.radar.heart import traces as heart_traces
from bedwatch_core.radar.heart import tracker as heart

HZ = block.RADAR_HZ
NO_BREATHS = Breathing()


def track(samples, channels=block.HEART, tracker=None, modules=(bands, heart)):
    """(rate in bpm, beating) for each second of these 16-bit samples."""
    splitter, tracker = modules[0].Bands(), tracker or modules[1].HeartTracker()
    results = []
    for second in np.clip(np.rint(samples), 0, 65535).astype(int).reshape(-1, HZ):
        splitter.step(array("H", np.repeat(second, 2).tolist()), channels)
        tracker.step(splitter, False, NO_BREATHS, False, False)
        results.append((tracker.rate / 10, tracker.beating))
    return np.array(results).T


def heart_band(scene, seconds, seed=0):
    return 16.0 * Sleeper(scene, seed).read(seconds).heart


def noise(kind, seconds, seed):
    rng, time_s = np.random.default_rng(seed), np.arange(seconds * HZ) / HZ
    white = rng.normal(size=len(time_s))
    front_end = 500 * signal.sosfilt(signal.butter(2, [0.8, 7], "band", fs=HZ, output="sos"), white) + 16 * white[::-1]
    kinds = {
        "white": 300 * white,
        "drifting": 30 * signal.lfilter([1], [1, -0.999], white),
        "front end": front_end,
        "last bit": 16 * np.rint(0.4 * white),
        "50 Hz hum": front_end + 1000 * np.sin(2 * np.pi * 50.02 * time_s),
        "60 Hz hum": front_end + 1000 * np.sin(2 * np.pi * 59.97 * time_s),
        "flat": 0 * white,
    }
    return 32768 + kinds[kind]


@pytest.mark.parametrize("seconds", [150, pytest.param(3600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["white", "drifting", "front end", "last bit", "50 Hz hum", "60 Hz hum", "flat"])
def test_noise_is_no_heartbeat(kind, seconds):
    assert not track(noise(kind, seconds, seed=1)).any()


@pytest.mark.parametrize("bpm", [45, 62, 100, 160])
def test_a_heartbeat_that_stops_with_no_movement_is_dropped_within_12_seconds_and_stays_dropped(bpm):
    samples = np.append(heart_band(Scene(heart_bpm=bpm), 40), heart_band(SCENES["empty"](0), 50, seed=bpm))
    rate, beating = track(samples)
    assert beating[20:40].all()
    assert not beating[52:].any()
    assert not rate[52:].any()


@pytest.mark.parametrize("gain", [1 / 30, 1 / 7, -1, 2.5])
def test_the_rate_does_not_depend_on_the_gain(gain):
    swing = heart_band(Scene(breath_mm=2), 50) - 32768
    usual, other = (track(32768 + factor * swing)[0, 20:] for factor in (1, gain))
    assert usual.all()
    assert other == pytest.approx(usual, abs=0.3)


def test_a_phase_jump_every_few_seconds_does_not_hide_the_heart():
    motion = 16.0 * Sleeper(Scene(heart_bpm=70)).read(70).motion
    jumps = np.zeros(len(motion))
    jumps[np.random.default_rng(0).integers(len(motion), size=14)] = np.tile([9000, -9000], 7)
    rate = track(32768 + 0.2 * (motion - 32768 + np.cumsum(jumps)), block.MOTION)[0, 30:]
    assert rate == pytest.approx(70, abs=4)


def test_after_a_reset_nothing_earlier_matters():
    samples, used, new = heart_band(Scene(), 25), heart.HeartTracker(), heart.HeartTracker()
    track(heart_band(Scene(heart_bpm=110), 31), tracker=used)
    used.reset()
    assert used.stages == new.stages
    assert np.array_equal(track(samples, tracker=used), track(samples, tracker=new))
    assert used.stages == new.stages


def square(period):
    return 65535 * (np.arange(24 * HZ) % period < period / 2)


EXTREMES = {
    "floor": np.zeros(24 * HZ),
    "ceiling": np.full(24 * HZ, 65535),
    "random": np.random.default_rng(0).integers(65536, size=24 * HZ),
    "random rails": 65535 * np.random.default_rng(1).integers(2, size=24 * HZ),
    "clicks": 65535 * (np.arange(90 * HZ) % 128 == 0),
    "quick clicks": 65535 * (np.arange(40 * HZ) % 40 == 0),
    "silence, then rails": np.append(np.zeros(12 * HZ), square(10)),
    **{f"square of {period}": square(period) for period in (2, 10, 25, 64, 192)},
}


@pytest.mark.parametrize("channels", [block.HEART, block.MOTION])
@pytest.mark.parametrize("name", EXTREMES)
def test_every_value_fits_the_board(name, channels):
    checked = track(
        EXTREMES[name], channels, modules=(checked_core.load("radar.bands"), checked_core.load("radar.heart.tracker"))
    )
    assert np.array_equal(checked, track(EXTREMES[name], channels))


def test_logarithms_are_within_a_fiftieth_of_an_octave():
    values = np.unique(np.geomspace(1, 2**31 - 1, 3000).astype(int))
    logs = array("i", [0, *values.tolist()])
    checked_core.load("radar.heart.traces").logarithms(logs, len(logs))
    assert np.array(logs) / 256 == pytest.approx(np.log2([1, *values]), abs=0.02)


@pytest.mark.parametrize("which", range(heart_traces.TRACES))
@pytest.mark.parametrize("candidate", [30, 60, 80, 110, 140])
def test_the_evidence_is_greatest_at_the_rate_of_a_train_of_pulses(candidate, which):
    phase = 2 * np.pi * heart_tables.RATES[candidate] / 600 * np.arange(heart_traces.SAMPLES) / 16
    pulses = sum(30 / n * np.cos(n * phase) for n in range(1, 5) if n * heart_tables.RATES[candidate] < 4800)
    trace = 128 + pulses + np.random.default_rng(0).normal(0, 10, len(phase))
    heart_evidence.weigh(bytearray(trace.astype(np.uint8)), which)
    assert np.argmax(buffers.SCRATCH[: heart_evidence.CANDIDATES]) == pytest.approx(candidate, abs=2)


def count(beats, first=60, second=0):
    """The counter's (rate in bpm, log-odds) at each second, for bursts at these samples and 5 samples after them."""
    bursts = np.zeros(1120)
    bursts[160 + beats] = first
    bursts[165 + beats] += second
    bursts = np.convolve(bursts, [0.6, 1, 0.6], "same")
    traces = 128 + np.outer([0, 1, 1], bursts - bursts.mean()) + np.random.default_rng(0).normal(0, 6, (3, len(bursts)))
    counter, results = checked_core.load("radar.heart.count").BeatCounter(), []
    for start in range(16, 961, 16):
        counter.step(tuple(bytearray(trace[start : start + 160].astype(np.uint8)) for trace in traces))
        results.append((counter.rate / 10, counter.odds / 256))
    return np.array(results).T


IRREGULAR = np.cumsum(np.resize([10, 14, 11, 15, 9, 12, 13], 79))  # 80 a minute


@pytest.mark.parametrize("second", [0, 30, 55])
def test_irregular_beats_are_counted_once_each_however_loud_their_second_sound(second):
    rate, odds = count(IRREGULAR, second=second)[:, 40:]
    assert rate == pytest.approx(80, abs=2)
    assert odds.min() > (1.5 if second < 50 else 0.5)  # two equal sounds are a reason for doubt


def test_faint_beats_among_plain_ones_are_counted():
    assert count(IRREGULAR, np.resize([70, 70, 25], len(IRREGULAR)))[0, 35:] == pytest.approx(80, abs=2)


def test_bursts_at_random_moments_have_poor_odds():
    assert count(np.unique(np.random.default_rng(0).integers(950, size=80)))[1, 20:].max() < 1.5


def test_the_odds_fall_within_seconds_of_the_last_beat():
    odds = count(IRREGULAR[IRREGULAR < 45 * 16])[1]
    assert odds[44] > 1.5 > odds[52:].max()
