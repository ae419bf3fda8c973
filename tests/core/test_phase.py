"""From the phase that an LD6002 sends, of whichever kind, to readings."""

import numpy as np
import pytest

from bedwatch import open_recording, to_arrays
from bedwatch.companions import without_companions
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second, Start
from bedwatch.runner import engine
from bedwatch.sim.scenes import Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from bedwatch_core.radar.echo.phase import PhaseKind

FRAME_HZ = 20


def steps_of(scene, seconds):
    frames = Sleeper(scene, radar="ld6002").read(seconds).frames
    return np.concatenate([each.echo[:, 0].real for each in frames]) / block.PHASE_PER_RADIAN


def wrapped(radians, turn=2 * np.pi):
    return (radians + turn / 2) % turn - turn / 2


def packed(radians, times_s=None):
    times_s = np.arange(len(radians)) / FRAME_HZ if times_s is None else times_s
    counts = wrapped(radians, 64)[:, None] * block.PHASE_PER_RADIAN + 0j
    seconds = range(int(times_s[-1]) + 1)
    return [Frames((0,), times_s[times_s // 1 == n] - n, counts[times_s // 1 == n]).pack() for n in seconds]


def read(radians, times_s=None):
    seconds = [Second(Block(n, block.PHASE, frames=each)) for n, each in enumerate(packed(radians, times_s))]
    return to_arrays(engine.readings([Start(), *seconds]))


def kinds(frames):
    kind = PhaseKind()
    return [kind.step(memoryview(each).cast("H")) or kind.is_position for each in frames]


def assert_reads(table, start_s):
    assert np.mean(abs(table["hr_bpm"][start_s:] - 62) < 5) > 0.8
    assert np.mean(abs(table["rr_bpm"][start_s:] - 14) < 1.5) > 0.9
    assert not (abs(table["hr_bpm"] - 62) > 8).any()


KINDS = {"steps": lambda steps: steps, "position": np.cumsum, "wrapped": lambda steps: wrapped(np.cumsum(steps))}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_phase_gives_both_rates(kind):
    assert_reads(read(KINDS[kind](steps_of(Scene(), 70))), 35)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("breath_mm", "breath_bpm"), [(2, 8), (4, 14), (10, 20), (3, 45)])
def test_the_kind_is_told_within_seconds_and_kept_through_movement_and_pauses(kind, breath_mm, breath_bpm):
    scene = Scene(breath_mm=breath_mm, breath_bpm=breath_bpm, spans=[Span("moving", 30, 8), Span("pause", 60, 10)])
    told = kinds(packed(KINDS[kind](steps_of(scene, 90))))
    assert set(told[12:]) == {kind != "steps"}


@pytest.mark.parametrize("breath_mm", [0.6, 1.5])
@pytest.mark.parametrize("offset", [-2.5, -1, 0, 0.5, 2])
def test_a_position_too_small_to_be_told_from_steps_still_gives_its_breathing_rate(breath_mm, offset):
    position = np.cumsum(steps_of(Scene(breath_mm=breath_mm), 80))
    table = read(wrapped(position - position.mean() + offset))
    assert np.mean(abs(table["rr_bpm"][50:] - 14) < 1.5) > 0.9
    assert not (abs(table["hr_bpm"] - 62) > 8).any()


def test_steps_that_were_lost_on_the_wire_are_made_up():
    steps = steps_of(Scene(), 70)
    kept = np.arange(len(steps)) % 13 != 5  # 92 a minute, which must not pass for a heart
    assert_reads(read(steps[kept], np.flatnonzero(kept) / FRAME_HZ), 35)


def test_zeros_are_an_empty_bed_and_never_a_pause_even_with_no_movement_before_them():
    table = read(np.concatenate([steps_of(Scene(), 50), np.zeros(60 * FRAME_HZ), steps_of(Scene(), 60)]))
    assert list(table["state"][49:110]) == ["still"] + ["unclear"] * 29 + ["empty"] * 31
    assert (set(table["radar"]), np.isnan([table["hr_bpm"][50:110], table["rr_bpm"][50:110]]).all()) == ({"ok"}, True)
    assert_reads(table, 145)


def test_a_phase_that_sticks_anywhere_else_is_a_fault():
    assert read(np.full(10 * FRAME_HZ, 0.25))["radar"][-1] == "flat"


def test_noisy_steps_add_up_to_no_rate_and_no_empty_bed():
    table = read(wrapped(0.2 * np.random.default_rng(0).standard_t(2, 600 * FRAME_HZ)))
    assert np.isnan([table["hr_bpm"], table["rr_bpm"]]).all()
    assert set(table["state"]) <= {"starting", "moving", "unclear"}


def test_a_real_mr60bha2s_phases_are_always_steps(reference_data):
    for path in without_companions(sorted((reference_data / "mr60").glob("*.csv"))):
        events = open_recording(path).events()
        assert not any(kinds(each.block.frames for each in events if isinstance(each, Second) and each.block.frames))


def test_a_real_older_modules_phases_are_a_position(reference_data):
    capture = bytes.fromhex((reference_data / "radars" / "mr60bha2_2024_phases.hex").read_text())
    radians = np.array([np.frombuffer(each[1:5], "<f4")[0] for each in capture.split(b"\0\x0c\x0a\x13")[1:]], float)
    assert kinds(packed(radians)) == [True]


@pytest.mark.parametrize(("name", "breath_bpm"), [("paced-12", 12), ("paced-15", 15), ("paced-20", 20)])
def test_a_real_mr60bha2_gives_the_pace_of_breathing(reference_data, name, breath_bpm):
    table = to_arrays(open_recording(reference_data / "mr60" / f"{name}.csv").readings())
    assert np.mean(abs(table["rr_bpm"][100:240] - breath_bpm) < 1) > 0.8
    assert "empty" not in table["state"]
