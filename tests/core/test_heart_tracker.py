"""The tracker and its parts, given a heart band alone."""

from array import array

import numpy as np
import pytest
from scipy import signal

import checked_core
from bedwatch import to_arrays
from bedwatch.protocol import Block, Second, Start
from bedwatch.runner import engine
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.scenes import Scene
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, buffers
from bedwatch_core.radar import bands
from bedwatch_core.radar.heart import evidence as heart_evidence
from bedwatch_core.radar.heart import heart_tables
from bedwatch_core.radar.heart import traces as heart_traces
from bedwatch_core.radar.heart import tracker as heart

HZ = block.RADAR_HZ


def seconds_of(samples):
    return np.repeat(np.clip(np.rint(samples), 0, 65535).astype("<u2").reshape(-1, HZ), 2, axis=1)


def track(samples, channels=block.HEART, modules=(bands, heart)):
    """The track's rate in bpm, for each second of these 16-bit samples."""
    splitter, tracker, rates = modules[0].Bands(), modules[1].HeartTracker(), []
    for second in seconds_of(samples):
        splitter.step(array("H", second.tolist()), channels)
        tracker.step(splitter.heart, False, False)
        rates.append(tracker.rate / 10)
    return np.array(rates)


def shown(samples):
    """The whole core's readings of a heart band."""
    blocks = (Block(n, block.HEART, radar=each.tobytes()) for n, each in enumerate(seconds_of(samples)))
    return to_arrays(engine.readings([Start(), *map(Second, blocks)]))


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
    table = shown(noise(kind, seconds, seed=1))
    assert np.isnan(table["hr_bpm"]).all()
    assert "still" not in table["state"]


@pytest.mark.parametrize("bpm", [45, 62, 100, 160])
def test_a_heartbeat_that_stops_with_no_movement_is_dropped_within_12_seconds_and_stays_dropped(bpm):
    samples = np.append(heart_band(Scene(heart_bpm=bpm), 40), heart_band(SCENES["empty"](0), 50, seed=bpm))
    rate = shown(samples)["hr_bpm"]
    assert np.isfinite(rate[30:40]).all()
    assert np.isnan(rate[52:]).all()


@pytest.mark.parametrize("gain", [1 / 30, 1 / 7, -1, 2.5])
def test_the_rate_does_not_depend_on_the_gain(gain):
    swing = heart_band(Scene(breath_mm=2), 50) - 32768
    usual, other = (track(32768 + factor * swing)[20:] for factor in (1, gain))
    assert usual.all()
    assert other == pytest.approx(usual, abs=0.3)


def test_a_phase_jump_every_few_seconds_does_not_hide_the_heart():
    motion = 16.0 * Sleeper(Scene(heart_bpm=70)).read(70).motion
    jumps = np.zeros(len(motion))
    jumps[np.random.default_rng(0).integers(len(motion), size=14)] = np.tile([9000, -9000], 7)
    rate = track(32768 + 0.2 * (motion - 32768 + np.cumsum(jumps)), block.MOTION)[30:]
    assert rate == pytest.approx(70, abs=4)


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
    heart_evidence.weigh(bytearray(trace.astype(np.uint8)), which, bytearray(128))
    assert np.argmax(buffers.SCRATCH[: heart_evidence.CANDIDATES]) == pytest.approx(candidate, abs=2)


def count(beats, first=60, second=0):
    """The counter's (rate in bpm, unevenness, rival, faintness) each second.

    There are bursts at these samples, and 5 samples after them.
    """
    bursts = np.zeros(1120)
    bursts[160 + beats] = first
    bursts[165 + beats] += second
    bursts = np.convolve(bursts, [0.6, 1, 0.6], "same")
    traces = 128 + np.outer([0, 1, 1], bursts - bursts.mean()) + np.random.default_rng(0).normal(0, 6, (3, len(bursts)))
    counter, results = checked_core.load("radar.heart.count").BeatCounter(), []
    for start in range(16, 961, 16):
        counter.step(tuple(bytearray(trace[start : start + 160].astype(np.uint8)) for trace in traces))
        results.append((counter.rate / 10, counter.unevenness, counter.rival, counter.faintness))
    return np.array(results).T


IRREGULAR = np.cumsum(np.resize([10, 14, 11, 15, 9, 12, 13], 79))  # 80 a minute


@pytest.mark.parametrize("second", [0, 30, 55])
def test_irregular_beats_are_counted_once_each_however_loud_their_second_sound(second):
    rate, _, _, faintness = count(IRREGULAR, second=second)[:, 40:]
    assert rate == pytest.approx(80, abs=2)
    assert not faintness.any()


def test_faint_beats_among_plain_ones_are_counted():
    assert count(IRREGULAR, np.resize([70, 70, 25], len(IRREGULAR)))[0, 35:] == pytest.approx(80, abs=2)


def test_bursts_at_random_moments_are_more_uneven_and_have_more_rivals_than_any_heart():
    random = count(np.unique(np.random.default_rng(0).integers(950, size=80)))
    assert (random[1:3, 30:].min(axis=1) > count(IRREGULAR)[1:3, 30:].max(axis=1)).all()


def test_the_beats_are_faint_within_seconds_of_the_last_one():
    faintness = count(IRREGULAR[IRREGULAR < 45 * 16])[3]
    assert faintness[44] == 0
    assert faintness[52:].min() > 100
