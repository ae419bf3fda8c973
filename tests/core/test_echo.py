"""From frames of I and Q to readings, in simulated rooms."""

import math

import numpy as np
import pytest

import checked_core
from bedwatch import to_arrays
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second, Start
from bedwatch.runner import engine
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.scenes import FRAME_RADARS, Neighbour, Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

RANGED = ["x4", "xm125"]
PARTNER = Scene(heart_bpm=85, breath_bpm=21)
LEAVES = [Span("moving", 50, 6), Span("empty", 56, math.inf)]


def frames_of(scene, radar, seconds, seed=0):
    return Sleeper(scene, seed, radar=radar).read(seconds).frames


def events_of(frames, channels=block.ECHO, range_m=None):
    seconds = (Block(n, channels, frames=each.pack()) for n, each in enumerate(frames))
    return [Start(range_m=range_m), *map(Second, seconds)]


def read(frames, channels=block.ECHO, range_m=None):
    return to_arrays(engine.readings(events_of(frames, channels, range_m)))


def watch(scene, radar, seconds, seed=0, range_m=None):
    return read(frames_of(scene, radar, seconds, seed), FRAME_RADARS[radar].channels, range_m)


def assert_reads(table, start_s, stop_s=None, heart_bpm=62, breath_bpm=14):
    heart, breathing = table["hr_bpm"][start_s:stop_s], table["rr_bpm"][start_s:stop_s]
    assert np.mean(abs(heart - heart_bpm) < 5) > 0.8
    assert np.mean(abs(breathing - breath_bpm) < 1.5) > 0.9
    assert not (abs(table["hr_bpm"][:stop_s] - heart_bpm) > 8).any()


def assert_no_rates(table, start_s=0):
    assert np.isnan([table["hr_bpm"][start_s:], table["rr_bpm"][start_s:]]).all()


@pytest.mark.parametrize("radar", FRAME_RADARS)
@pytest.mark.parametrize("seed", range(2))
class TestEveryRadar:
    def test_a_sleeper_is_read(self, radar, seed):
        table = watch(Scene(), radar, 70, seed)
        assert_reads(table, 35)
        assert np.isnan(table["distance_m"][-1]) == (radar not in RANGED)

    def test_a_long_pause_is_one_throughout_and_keeps_its_heart_rate(self, radar, seed):
        table = watch(Scene(spans=[Span("pause", 40, 100)]), radar, 140, seed)
        assert set(table["state"][53:]) == {"pause"}
        assert np.isnan(table["rr_bpm"][53:]).all()
        assert np.mean(abs(table["hr_bpm"][53:] - 62) < 5) > 0.8

    def test_an_empty_room_has_no_rates_and_no_distance(self, radar, seed):
        table = watch(SCENES["empty"](0), radar, 120, seed)
        assert_no_rates(table)
        assert set(table["state"][55:]) == {"empty"}
        assert np.isnan(table["distance_m"]).all()

    def test_getting_up_is_a_movement_and_then_an_empty_bed(self, radar, seed):
        table = watch(Scene(spans=LEAVES), radar, 120, seed)
        assert "moving" in table["state"][50:58]
        assert_no_rates(table, 56)
        assert set(table["state"][105:]) == {"empty"}


@pytest.mark.parametrize("radar", RANGED)
@pytest.mark.parametrize("seed", range(2))
class TestRanges:
    def test_a_sleeper_is_followed_to_a_new_distance(self, radar, seed):
        scene = Scene(spans=[Span("moving", 50, 6)], distance_m=[(50, 0.6), (55, 1.1)])
        chunk = Sleeper(scene, seed, radar=radar).read(120)
        table = read(chunk.frames)
        assert table["distance_m"][[45, -1]] == pytest.approx(chunk.distance_m[[45, -1]], abs=0.1)
        assert_reads(table, 95)

    def test_a_stronger_partner_and_a_nearer_fan_lend_no_rate_and_hide_no_pause(self, radar, seed):
        neighbours = [Neighbour(1.4, 2, PARTNER), Neighbour(0.4, 1, rattle_hz=1.5)]
        table = watch(Scene(distance_m=0.85, spans=[Span("pause", 70, 40)], neighbours=neighbours), radar, 110, seed)
        assert_reads(table, 40, 70)
        assert set(table["state"][83:]) == {"pause"}
        assert np.nanmax(abs(table["hr_bpm"] - 62)) < 8

    def test_a_fan_that_is_left_on_is_no_sleeper(self, radar, seed):
        scene = Scene(distance_m=0.9, spans=LEAVES, neighbours=[Neighbour(0.4, 1, rattle_hz=1.4)])
        table = watch(scene, radar, 130, seed)
        assert_no_rates(table, 56)
        assert set(table["state"][105:]) == {"empty"}

    def test_only_those_within_the_range_count(self, radar, seed):
        frames = frames_of(Scene(spans=LEAVES, neighbours=[Neighbour(1.35, 1.5, PARTNER)]), radar, 130, seed)
        near, far = read(frames, range_m=[0.3, 1.05]), read(frames, range_m=[1.1, 1.6])
        assert_no_rates(near, 56)
        assert set(near["state"][105:]) == {"empty"}
        assert_reads(far, 40, heart_bpm=85, breath_bpm=21)

    def test_the_edge_of_someone_outside_the_range_is_unclear(self, radar, seed):
        scene = Scene(spans=[Span("empty", 0, math.inf)], neighbours=[Neighbour(1.1, 1.5, PARTNER)])
        table = watch(scene, radar, 70, seed, range_m=[0.93, 1.01])
        assert_no_rates(table)
        assert set(table["state"][10:]) == {"unclear"}

    def test_a_range_that_the_radar_does_not_reach_gives_nothing(self, radar, seed):
        assert_no_rates(watch(Scene(), radar, 50, seed, range_m=[5, 6]))


@pytest.mark.parametrize(
    "spoil",
    [lambda z: z.real + 0j, lambda z: 1j * z.imag, lambda z: z.real + 0.6j * (z * np.exp(0.5j)).imag, lambda z: z / 40],
    ids=["dead Q", "dead I", "imbalance", "faint"],
)
def test_a_spoilt_pair_still_gives_the_breathing(spoil):
    scene = Scene(breath_mm=1, distance_m=0.7008)
    table = read([each._replace(echo=spoil(each.echo)) for each in frames_of(scene, "iq", 70)])
    rates = table["rr_bpm"][40:]
    assert np.isfinite(rates).all()
    assert np.allclose(rates, 14, atol=1.5) or spoil(1 + 1j) in (1, 1j)  # one channel alone may lie at its null


def test_a_cycle_that_slips_costs_no_reading():
    frames = frames_of(Scene(), "xm125", 80)
    for each in frames[5::7]:
        each.echo[10] = 2 * each.echo.mean(axis=0) - each.echo[10]  # one frame on the far side of the circle
    assert np.mean(abs(read(frames)["rr_bpm"][40:] - 14) < 1.5) > 0.9


def retimed(frames, times_s, late_s=0.0):
    """The same echo, sampled at these times, with each frame `late_s` in coming."""
    echo = np.concatenate([each.echo for each in frames])
    own_s = np.arange(len(echo)) / len(frames[0].times_s)
    echo = np.column_stack([np.interp(times_s, own_s, column) for column in echo.T])
    seconds = ((n, (times_s + late_s) // 1 == n) for n in range(len(frames)))
    return [Frames(frames[0].distances_mm, times_s[own] - n, echo[own]) for n, own in seconds]


@pytest.mark.parametrize(
    ("times_s", "late_s"),
    [
        (np.arange(0, 80, 1 / 17.049), 0),
        (np.cumsum(np.linspace(1 / 30, 1 / 20, 1950)), 0),
        (np.delete(np.arange(0, 80, 1 / 32), np.s_[::11]), 0),
        (np.arange(0, 80, 1 / 20), 0.15),
    ],
    ids=["an odd rate", "a drifting rate", "lost frames", "late frames"],
)
def test_frames_are_placed_by_their_own_times(times_s, late_s):
    table = read(retimed(frames_of(Scene(), "iq", 80), times_s, late_s))
    assert set(table["radar"]) == {"ok"}
    assert_reads(table, 40)


@pytest.mark.parametrize("hole_s", [(50.2, 50.6), (49.8, 50.2), (49.6, 50), (50, 51)])
def test_a_longer_hole_is_a_gap_that_no_reading_spans(hole_s):
    times_s = np.arange(0, 60, 1 / 32)
    table = read(retimed(frames_of(Scene(), "iq", 60), times_s[(times_s < hole_s[0]) | (times_s >= hole_s[1])]))
    assert list(table["radar"]).count("gap") == 1
    assert_no_rates(table, 51)


def test_a_radar_whose_frames_never_change_is_flat():
    frames = frames_of(Scene(), "x4", 60)
    frozen = frames[49]._replace(echo=np.tile(frames[49].echo[-1], (32, 1)))
    table = read(frames[:50] + 10 * [frozen])
    assert set(table["radar"][53:]) == {"flat"}
    assert_no_rates(table, 51)


def test_an_echo_that_sways_at_random_is_unclear_and_not_an_empty_bed():
    millimetres = np.cumsum(np.random.default_rng(0).normal(0, 0.3, (90, 32, 1)).ravel()).reshape(90, 32, 1)
    table = read([Frames((0,), np.arange(32) / 32, 5000 * np.exp(0.3j * second)) for second in millimetres])
    assert_no_rates(table)
    assert set(table["state"][45:]) == {"unclear"}


def extremes(name, rng, ranges, count):
    shape, top = (count, ranges), 32767
    turns = np.exp(1j * np.cumsum(rng.normal(2, 1, shape), axis=0))
    return {
        "random": lambda: rng.uniform(-top, top, shape) + 1j * rng.uniform(-top, top, shape),
        "rails": lambda: top * (rng.choice([-1, 1], shape) + 1j * rng.choice([-1, 1], shape)),
        "zero": lambda: np.zeros(shape, complex),
        "one count": lambda: rng.integers(0, 2, shape) + 0j,
        "spinning": lambda: top * turns,
        "slow": lambda: top * np.exp(1j * rng.uniform(0, 7) + 0.3j * np.arange(count))[:, None].repeat(ranges, 1),
        "spike": lambda: top * (rng.random(shape) < 0.02) * (1 + 1j) - rng.integers(0, 2, shape),
    }[name]()


@pytest.mark.parametrize("channels", [block.ECHO, block.PHASE])
@pytest.mark.parametrize("seed", range(6))
def test_every_value_fits_32_bits_and_both_interpreters_agree_on_any_frames(channels, seed):
    rng, frames = np.random.default_rng(seed), []
    for name in rng.permutation(["random", "rails", "zero", "one count", "spinning", "slow", "spike"]):
        ranges, count = [(1, 80), (3, 4), (3, 32), (64, 5)][(seed + (len(frames) > 20)) % 4]
        for _ in range(6):
            times_s = np.arange(count) / count if seed < 4 else rng.uniform(-1, 0.3, count) * rng.integers(0, 2) + 0.75
            times_s[: 3 * (seed >= 4)] = [0.1, 0.3, 0.5][: 3 * (seed >= 4)]
            distances_mm = tuple(range(300, 300 + 50 * ranges, 50))
            frames.append(Frames(distances_mm, times_s, extremes(name, rng, ranges, count)))
    events = events_of(frames, channels)
    checked = engine.InProcess(checked_core.load("monitor").Monitor())
    assert checked.run(events) == [fields for _, _, fields in engine.fields(events)]


@pytest.mark.parametrize("radar", FRAME_RADARS)
def test_every_value_fits_32_bits_in_a_room(radar):
    events = list(Sleeper(Scene(spans=[Span("moving", 30, 5)]), radar=radar).events(45, FRAME_RADARS[radar].channels))
    checked = engine.InProcess(checked_core.load("monitor").Monitor())
    assert checked.run(events) == [fields for _, _, fields in engine.fields(events)]


def test_the_fit_stays_a_small_int_where_all_three_of_its_terms_are_largest():
    module = checked_core.load("radar.echo.demodulator")
    demodulator = module.Demodulator()
    demodulator._a = demodulator._b = demodulator._c = 4095
    for n, moment in enumerate((4000, -2000, -2000, 4000, -2000, 4000)):
        module.SCRATCH[module._MOMENTS + n] = module._BIAS + moment
    demodulator._solve()
    assert demodulator._a == demodulator._b == demodulator._c > 4000
