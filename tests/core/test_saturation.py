import numpy as np
import pytest

import finger
from bedwatch import signal
from bedwatch.sim.scenes import Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from finger import blocks, blood, column, light, run, steady


def simulated(scene, seconds, seed):
    chunk = Sleeper(scene, seed).read(seconds)
    return run(chunk.blocks(block.RED_IR)), chunk


@pytest.mark.parametrize("ratio", [0.42, 0.6, 0.9, 1.3])
@pytest.mark.parametrize("pi_pct", [0.3, 2, 8])
def test_the_integers_agree_with_the_float_toolkit(ratio, pi_pct):
    counts = light(blood(np.arange(-4, 21.0), 20), ratio, pi_pct, noise=0)
    (red_ac, ir_ac), (red_dc, ir_dc) = np.ptp(counts, axis=0), counts.mean(axis=0)
    expected, found = signal.spo2_from_ratio(red_ac, red_dc, ir_ac, ir_dc), run(blocks(counts))[-1]
    assert found.ratio == pytest.approx(expected["ratio"], rel=0.015)
    assert found.spo2_pct == pytest.approx(expected["spo2_pct"], abs=0.3)
    # The low-pass filter takes a little off this sharp a pulse.
    assert 0.88 < found.pi_pct / signal.perfusion_index(ir_ac, ir_dc)["perfusion_index_pct"] <= 1


def test_neither_colours_brightness_changes_the_ratio():
    counts = steady(15, noise=0)
    ratios = [run(blocks(counts * gains))[-1].ratio for gains in ((1, 1), (0.2, 2), (2.5, 0.2))]
    assert ratios == pytest.approx([0.5] * 3, abs=0.004)


@pytest.mark.parametrize(
    ("curve", "ratio", "note"),
    [
        (None, 0.6, "uncalibrated"),
        (None, 0.3, "uncalibrated_clamped"),
        ([110_000, -25_000, 0], 0.6, None),
        ([112_690, -34_660, 1_596], 0.8, None),
        ([94_845, 30_354, -45_060], 0.7, None),
        ([1_000_000] * 3, 1.2, "clamped"),
        ([-1_000_000] * 3, 1.2, "clamped"),
    ],
)
def test_spo2_is_the_curve_at_the_reported_ratio(curve, ratio, note):
    found = run(blocks(steady(15, ratio=ratio)), curve)[-1]
    on_curve = np.polynomial.polynomial.polyval(found.ratio, curve or [110_000, -25_000]) / 1000
    assert found.ratio == pytest.approx(ratio, abs=0.01)
    assert found.spo2_pct == pytest.approx(np.clip(on_curve, 0, 100), abs=0.051)
    assert found.spo2_note == note


@pytest.mark.parametrize("fall_s", [20, 60])
def test_a_desaturation_to_70_is_followed_without_a_break(fall_s):
    knots = [(20, 97), (20 + fall_s, 70), (35 + fall_s, 70), (50 + fall_s, 97)]
    readings, chunk = simulated(Scene(spo2_pct=knots), 65 + fall_s, 0)
    found = column(readings, "spo2_pct")[10:]
    assert found.min() == pytest.approx(70, abs=0.7)
    assert found == pytest.approx(chunk.spo2_pct[7:-3], abs=2)  # 4 s late


def test_a_desaturation_that_happened_during_a_movement_shows_after_it():
    scene = Scene(spo2_pct=[(25, 97), (45, 72)], spans=[Span("moving", 25, 15)])
    assert column(simulated(scene, 75, 0)[0], "spo2_pct")[60:] == pytest.approx(72, abs=1)


@pytest.mark.parametrize("ratio", [0.4, 0.55, 0.68])
def test_swapped_colours_give_a_hint_and_no_spo2(ratio):
    readings = run(blocks(steady(20, ratio=ratio)[:, ::-1]))
    assert all(each.spo2_pct is None and each.pi_pct is None for each in readings)
    assert readings[-1].probe == "swapped"
    assert (readings[-1].ratio, readings[-1].pulse_bpm) == pytest.approx((1 / ratio, 70), rel=0.02)


def test_a_desaturation_does_not_hide_a_swap():
    ratio = np.interp(np.arange(3000) / 50, [15, 45], [0.5, 1.2])
    assert {each.probe for each in run(blocks(steady(60, ratio=ratio)[:, ::-1]))[10:]} == {"swapped"}


def test_a_swap_is_judged_afresh_for_each_probe():
    seconds = blocks(np.vstack([steady(17), steady(17)[:, ::-1], steady(15)]))
    for n in (16, 33):
        seconds[n] = seconds[n]._replace(flags=block.OXIMETER_OFFLINE)
    probes = [each.probe for each in run(seconds)]
    assert [probes[n] for n in (14, 31, 48)] == ["ok", "swapped", "ok"]


@pytest.mark.parametrize(
    ("gains", "flags", "probe"),
    [((1, 1), 0, "ok"), ((1.3, 1), 0, "swapped"), ((1, 1), block.OXIMETER_ADJUSTING, "swapped")],
)
def test_a_finger_that_starts_low_is_believed_if_its_levels_show_that_red_is_red(gains, flags, probe):
    seconds = blocks(steady(20, ratio=1.68) * gains)
    seconds[0] = seconds[0]._replace(flags=flags)
    last = run(seconds)[-1]
    assert (last.probe, last.spo2_pct) == (probe, pytest.approx(68, abs=0.5) if probe == "ok" else None)


@pytest.mark.parametrize("gains", [(1, 1), (1.5, 1)])
def test_a_fall_from_86_is_followed_through_a_refit_whatever_the_levels(gains):
    counts = steady(90, ratio=np.interp(np.arange(4500) / 50, [15, 50], [0.96, 1.68])) * gains
    counts[3000:3200] = 600
    assert column(run(blocks(counts)), "spo2_pct")[[59, 75, 89]] == pytest.approx(68, abs=0.5)


@pytest.mark.parametrize("seed", range(12))
def test_no_movement_of_the_simulated_sleeper_gives_a_wrong_value(seed):
    spans = [Span("moving", at, length) for at, length in ((20, 4), (50, 14), (90, 20), (135, 8))]
    pi_pct = (1.2, 2.5, 4)[seed % 3]
    readings, _ = simulated(
        Scene(heart_bpm=50 + 3 * seed, pi_pct=pi_pct, spans=[*spans, Span("empty", 143, 20)]), 160, seed
    )
    assert np.nanmax(abs(column(readings, "spo2_pct") - 97)) < 1
    assert np.nanmax(abs(column(readings, "pulse_bpm") / (50 + 3 * seed) - 1)) < 0.12
    assert np.nanmax(column(readings, "pi_pct")) < 1.3 * pi_pct
    assert [readings[n].probe for n in (45, 60, 85, 105, 130, 150)] == ["ok", "motion"] * 2 + ["ok", "no_finger"]


@pytest.mark.parametrize("band", [(0.1, 1), (0.5, 2), (0.4, 4), (2, 5)])
@pytest.mark.parametrize("size_pct", [0.1, 0.2, 0.4, 0.8, 2, 5])
def test_random_motion_of_any_size_does_not_look_like_a_desaturation(band, size_pct):
    motion = size_pct * finger.sway(100, *band) * (np.arange(5000) % 2500 > 1000)
    assert np.nanmin(column(run(blocks(steady(100, motion=motion))), "spo2_pct")) > 97.5 - 3


@pytest.mark.parametrize(("bpm", "band", "size_pct"), [(66, (2, 5), 0.3), (72, (0.4, 4), 0.45), (90, (2, 5), 0.35)])
def test_motion_that_spoils_only_some_beats_does_not_look_like_a_desaturation(bpm, band, size_pct):
    motion = size_pct * finger.sway(900, *band) * (np.arange(45_000) % 1500 > 500)
    assert np.nanmin(column(run(blocks(steady(900, bpm, motion=motion))), "spo2_pct")) > 97.5 - 3


def test_a_desaturation_is_followed_through_frequent_ectopic_beats():
    times, sizes = np.arange(-2, 62, 0.8), np.ones(80)
    sizes[12::7] = 0
    ratio = np.interp(np.arange(3000) / 50, [20, 40], [0.5, 1.1])
    found = column(run(blocks(light(blood(times, 60, sizes=sizes), ratio))), "spo2_pct")[12:]
    assert np.isfinite(found).all()
    assert found[-1] == pytest.approx(82.5, abs=0.5)


@pytest.mark.parametrize("hz", [0.7, 1.6, 2.2, 3, 5])
@pytest.mark.parametrize("size_pct", [0.8, 2, 8])
def test_tapping_does_not_look_like_a_desaturation(hz, size_pct):
    time_s = np.arange(4000) / 50
    motion = size_pct * np.sin(2 * np.pi * hz * time_s) * (time_s > 15) * (time_s < 60)
    found = column(run(blocks(steady(80, motion=motion))), "spo2_pct")
    assert np.nanmin(found) > 96
    assert np.isfinite(found[72:]).all()


def test_tapping_twice_to_each_beat_does_not_look_like_a_desaturation():
    time_s = np.arange(3000) / 50
    motion = 2 * np.sin(2 * np.pi * 110 / 60 * time_s) * (time_s > 15)
    assert np.nanmin(column(run(blocks(steady(60, 55, motion=motion))), "spo2_pct")) > 96
