"""Breathing, the states and the radar's status, from samples to readings."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import signal

import checked_core
from bedwatch import protocol
from bedwatch.runner import engine
from bedwatch.sim.scenes import Scene, Span, step
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block

HZ = block.RADAR_HZ
PAUSES = Scene(spans=[Span("pause", 50, 15), Span("pause", 110, 30)])
LEAVES = Scene(spans=[Span("moving", 50, 6), Span("empty", 56, 94), Span("moving", 150, 8)])


class Night(list):
    """Readings, of which night[t - 1] is the one at time_s = t."""

    def of(self, column, first_s=1, last_s=None):
        return [getattr(each, column) for each in self[first_s - 1 : last_s]]

    def states(self, first_s=1, last_s=None):
        return set(self.of("state", first_s, last_s))

    def is_blank(self, first_s=1, last_s=None):
        return {*self.of("rr_bpm", first_s, last_s), *self.of("hr_bpm", first_s, last_s)} == {None}

    def breathes_at(self, bpm, first_s, last_s=None):
        return all(rate == pytest.approx(bpm, rel=0.1) for rate in self.of("rr_bpm", first_s, last_s))


def blocks(first, second=None, channels=block.RESP):
    """From 12-bit counts."""
    pairs = np.column_stack([first, first if second is None else second])
    seconds = (pairs.round().clip(0, 4095).astype("<u2") << 4).reshape(-1, 2 * HZ)
    return [protocol.Block(n, channels, radar=each.tobytes()) for n, each in enumerate(seconds)]


def run(samples):
    return Night(engine.readings([protocol.Start(), *map(protocol.Second, samples)]))


def simulated(scene, seconds, channels=TWO_BANDS, seed=1):
    return list(Sleeper(scene, seed).read(seconds).blocks(channels))


def watch(*arguments, **options):
    return run(simulated(*arguments, **options))


def times(seconds):
    return np.arange(seconds * HZ) / HZ


def converted(wave):
    return 2048 + wave + np.random.default_rng(0).normal(size=len(wave))


def noise(seconds, slope, seed=0):
    """Of power 1 / f**slope, through a respiration band's filter, with a standard deviation of 1."""
    hertz = np.fft.rfftfreq(seconds * HZ, 1 / HZ)
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=seconds * HZ))
    wave = np.fft.irfft(white / np.hypot(hertz, 0.02) ** (slope / 2) / np.hypot(1, (hertz / 1.2) ** 2))
    return wave / wave.std()


@pytest.mark.parametrize("bpm", [5, 6, 8, 11, 15, 20, 27, 36, 45, 53, 60])
def test_every_breathing_rate_is_read_within_30_s_and_is_no_pause(bpm):
    night = watch(Scene(breath_bpm=bpm, heart_bpm=max(62, 2.6 * bpm)), 90)
    assert night.breathes_at(bpm, 30)
    assert all(rate is None or rate == pytest.approx(bpm, rel=0.15) for rate in night.of("rr_bpm"))
    assert night.states(30) == {"still"}


@pytest.mark.parametrize(("before", "after"), [(10, 20), (24, 12), (10, 30), (45, 15)])
def test_a_step_leaves_no_half_or_double_rate(before, after):
    night = watch(Scene(breath_bpm=step(before, after, 50, 1), heart_bpm=110), 120)
    assert night.breathes_at(after, 90)
    given = [rate for rate in night.of("rr_bpm") if rate]
    assert 0.9 * min(before, after) < min(given) < max(given) < 1.1 * max(before, after)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("phase", [0, 1, 2, 3])
def test_a_breath_with_two_humps_counts_once(polarity, phase):
    angle = 2 * np.pi * 12 / 60 * times(60)
    assert run(blocks(converted(polarity * 300 * (np.sin(angle) + 0.5 * np.sin(2 * angle + phase))))).breathes_at(
        12, 30
    )


def test_the_rate_is_the_mean_of_uneven_breaths_on_a_drifting_baseline():
    tops_s = np.cumsum(np.tile([3.2, 4.8, 4.4, 3.6], 6))
    wave = 200 * np.cos(2 * np.pi * np.interp(times(90), [0, *tops_s], range(25))) + 30 * (times(90) - 45)
    assert run(blocks(converted(wave))).breathes_at(15, 40)


@pytest.mark.parametrize("channels", [TWO_BANDS, block.MOTION, block.RESP])
@pytest.mark.parametrize("gain", [0.05, 0.4, 1.5])
def test_pauses_are_flagged_without_a_rate_at_any_gain(channels, gain):
    night = watch(dataclasses.replace(PAUSES, gain=gain), 170, channels)
    for start, end in PAUSES.spans_of("pause"):
        assert night.states(start + 13, end) == {"pause"}
        assert not any(night.of("rr_bpm", start + 13, end))
    assert night.states(30, 57) == night.states(68, 117) == night.states(143) == {"still"}
    assert night.breathes_at(14, 90, 110)
    assert night.breathes_at(14, 165)


def test_the_heart_rate_goes_on_through_a_pause():
    assert watch(PAUSES, 140).of("hr_bpm", 125) == pytest.approx([62] * 16, abs=4)


def test_a_breath_held_for_6_s_is_no_pause():
    assert watch(Scene(spans=[Span("pause", 50, 6)]), 80).states(30) == {"still"}


def test_slow_breaths_with_long_rests_are_no_pause():
    wave = 500 * np.sin(np.pi * np.minimum(times(120) % 12 / 4, 1)) ** 2
    night = run(blocks(converted(wave)))
    assert "pause" not in night.states()
    assert night.breathes_at(5, 60)


@pytest.mark.parametrize(("heart_mm", "channels"), [(0.2, TWO_BANDS), (0, TWO_BANDS), (0.3, block.RESP)])
def test_minutes_without_breathing_are_never_an_empty_bed_nor_is_the_heartbeat_a_breath(heart_mm, channels):
    night = watch(Scene(heart_bpm=50, heartbeat_mm=heart_mm, spans=[Span("pause", 40, math.inf)]), 400, channels)
    assert night.states(53) == {"pause"}
    assert not any(night.of("rr_bpm", 53))


def test_bursts_of_breaths_too_short_to_count_keep_the_bed_occupied():
    scene = Scene(spans=[Span("pause", start, 20) for start in range(40, 900, 29)])
    assert watch(scene, 900, block.RESP).states(30) == {"still", "pause"}


def test_a_heartbeat_shows_that_silence_after_a_movement_is_a_pause():
    night = watch(Scene(spans=[Span("moving", 50, 6), Span("pause", 56, 120)]), 175)
    assert "empty" not in night.states()
    assert night.states(95) == {"pause"}


@pytest.mark.parametrize("share", [0.4, 0.1])
def test_breathing_that_turns_shallow_is_counted_again(share):
    wave = 600 * np.sin(2 * np.pi * times(120) / 4) * np.where(times(120) < 52, 1, share)
    night = run(blocks(converted(wave)))
    assert night.breathes_at(15, 90)
    assert ("pause" in night.states()) == (share < 0.25)


@pytest.mark.parametrize("gain_after", [0.2, 1, 2])
def test_a_movement_blanks_the_rates_and_they_recover_whatever_echo_it_leaves(gain_after):
    night = watch(Scene(spans=[Span("moving", 50, 8)], gain=step(1, gain_after, 56, 1)), 110)
    assert night.states(52, 58) == {"moving"}
    assert night.is_blank(52, 62)
    assert night.states(64) == {"still"}
    assert night.breathes_at(14, 88)


def test_shapa_is_not_gated_by_the_state():
    night = watch(LEAVES, 150)
    assert any(each.hr_shapa_bpm for each in night if each.state == "moving")
    assert any(each.hr_shapa_bpm for each in night if each.state == "empty")


@pytest.mark.parametrize("channels", [TWO_BANDS, block.MOTION, block.RESP, block.HEART])
@pytest.mark.parametrize("gain", [0.1, 2])
def test_a_sleeper_leaves_and_comes_back(channels, gain):
    night = watch(dataclasses.replace(LEAVES, gain=gain), 220, channels)
    assert "moving" in night.states(51, 56) & night.states(151, 158)
    assert night.is_blank(55, 158)
    assert "pause" not in night.states()
    assert night.states(101, 149) == {"empty"}
    assert night.states(190) == {"still"}
    assert not any(night.of("rr_bpm")) if channels == block.HEART else night.breathes_at(14, 190)


def test_a_lasting_rise_in_gain_is_not_a_lasting_movement():
    night = watch(Scene(gain=step(0.1, 1, 50, 0.1)), 140)
    assert night.states(100) == {"still"}
    assert night.breathes_at(14, 125)


@pytest.mark.parametrize("level", [0.3, 1, 30])
def test_an_empty_bed_gives_no_rate_at_any_level_of_noise(level):
    night = watch(Scene(spans=[Span("empty", 0, math.inf)], noise=level), 300)
    assert night.is_blank()
    assert night.states(1, 39) == {"starting"}
    assert night.states(40) == {"empty"}


@pytest.mark.parametrize("slope", [0, 1, 2, 3])
def test_an_hour_of_drift_is_not_breathing(slope):
    night = run(blocks(converted(200 * noise(3600, slope))))
    assert night.is_blank()
    assert night.states(40) <= {"empty", "moving", "starting"}


@pytest.mark.parametrize("mains_hz", [49.9, 50, 50.05, 59.95, 60.1])
def test_mains_hum_is_not_breathing(mains_hz):
    hum = sum(300 / n**2 * np.sin(2 * np.pi * n * mains_hz * times(120)) for n in (1, 2, 3))
    night = run(blocks(converted(hum + 3 * noise(120, 2))))
    assert night.is_blank()
    assert night.states(40) == {"empty"}


def test_the_rate_expires_when_breathing_gives_way_to_noise_as_large():
    wave = np.where(times(500) < 60, 200 * np.sin(2 * np.pi * times(500) / 4), 200 * noise(500, 2))
    night = run(blocks(converted(wave)))
    assert night.breathes_at(15, 30, 60)
    assert night.is_blank(200)
    assert night.states(400) == {"empty"}


@pytest.mark.parametrize("band", [0, 1])
@pytest.mark.parametrize(("counts", "status"), [(2048, "flat"), (0, "railed"), (4095, "railed")])
def test_a_stuck_input_is_named_and_gives_no_reading(band, counts, status):
    chunk = Sleeper().read(110)
    bands = [chunk.resp.copy(), chunk.heart.copy()]
    bands[band][50 * HZ : 70 * HZ] = counts
    night = run(blocks(*bands, TWO_BANDS))
    assert set(night.of("radar", 59, 70)) == {status}
    assert night.is_blank(51, 79)
    assert not any(night.of("hr_shapa_bpm", 59, 85))
    assert set(night.of("radar", 71)) == set(night.of("radar", 1, 50)) == {"ok"}
    assert night.breathes_at(14, 100)


def test_an_input_that_swings_from_rail_to_rail_is_railed():
    night = run(blocks(converted(9000 * signal.square(2 * np.pi * times(30) / 4))))
    assert set(night.of("radar", 3)) == {"railed"}


def test_a_movement_that_clips_is_a_movement_and_no_fault():
    chunk = Sleeper().read(70)
    heart = chunk.heart.copy()
    heart[50 * HZ : 60 * HZ] = 2047.5 + 2047.5 * signal.square(2 * np.pi * 2.3 * times(10))
    night = run(blocks(chunk.resp, heart, TWO_BANDS))
    assert night.states(51, 60) == {"moving"}
    assert set(night.of("radar")) == {"ok"}


def test_no_reading_spans_a_gap():
    samples = simulated(Scene(), 100)
    samples[49] = samples[49]._replace(flags=block.RADAR_GAP, radar=b"")
    night, afresh = run(samples), run(samples[50:])
    assert (night[49].radar, night[49].state) == ("gap", "starting")
    assert night.is_blank(50, 59)
    assert night[50:] == afresh
    assert night.breathes_at(14, 80)


def test_without_a_radar_there_is_no_state():
    assert {(each.radar, each.state) for each in watch(Scene(), 3, block.RED_IR)} == {("absent", None)}


def checked():
    return engine.InProcess(checked_core.load("monitor").Monitor())


EXTREMES = {
    "full-scale slow": lambda t: 2048 + 2030 * signal.square(2 * np.pi * t / 12) + t * HZ % 2,
    "full-scale fast": lambda t: 2048 + 2030 * signal.square(2 * np.pi * t),
    "full-scale 4 Hz": lambda t: 2048 + 2030 * signal.square(2 * np.pi * 4 * t),
    "ramp": lambda t: t * 110,
    "one count": lambda t: 2048 + (t * HZ % 100 == 0),
    "flat": lambda t: 2048 + 0 * t,
    "random": lambda t: np.random.default_rng(0).integers(0, 4096, len(t)),
}


@pytest.mark.parametrize("name", EXTREMES)
@pytest.mark.parametrize("channels", [block.RESP, pytest.param(block.MOTION, marks=pytest.mark.slow)])
def test_extreme_input_stays_within_32_bits_and_agrees_with_micropython(name, channels):
    events = [protocol.Second(each) for each in blocks(EXTREMES[name](times(36)), channels=channels)]
    assert checked().run(events) == [fields for _, _, fields in engine.fields(events)]


def test_a_restart_leaves_no_trace_in_any_stage():
    used, fresh = checked(), checked()
    scene = Scene(breath_bpm=30, heart_bpm=100, spans=[Span("moving", 20, 4)])
    used.run([*map(protocol.Second, simulated(scene, 25)), protocol.Start()])
    for event in map(protocol.Second, simulated(Scene(), 20)):
        assert used.step(event) == fresh.step(event)
        assert used.monitor.stages == fresh.monitor.stages
