"""The heart rate as a user gets it: from the simulated sleeper, through the whole core."""

import dataclasses
import math

import numpy as np
import pytest

from bedwatch import protocol
from bedwatch.recordings import open_recording
from bedwatch.runner import engine
from bedwatch.sim.scenes import Scene, Span, step
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block

SEEDS = [1, pytest.param(8, marks=pytest.mark.slow)]


@dataclasses.dataclass
class Run:
    """One value for each second, of which index 0 is the first. NaN is no reading."""

    rate: np.ndarray
    confidence: np.ndarray
    truth: np.ndarray

    @classmethod
    def of(cls, readings, beats_s):
        rate, confidence = np.array([(r.hr_bpm, r.hr_confidence) for r in readings], float).T
        recent = [beats_s[(beats_s > t - 20) & (beats_s <= t)] for t in range(1, len(rate) + 1)]
        return cls(rate, confidence, np.array([60 / np.diff(b).mean() if len(b) > 2 else np.nan for b in recent]))

    @property
    def given(self):
        return np.isfinite(self.rate)

    @property
    def error(self):
        return abs(self.rate - self.truth)

    @property
    def octave_errors(self):
        return int(np.sum(abs(abs(np.log2(self.rate / self.truth)) - 1) < 0.2))

    def after(self, seconds):
        return Run(self.rate[seconds:], self.confidence[seconds:], self.truth[seconds:])


def joined(runs):
    return Run(*np.concatenate([dataclasses.astuple(run) for run in runs], axis=1))


def play(scenes, seconds, channels=TWO_BANDS, first_seed=0):
    """A Run for each scene, each from cold and with its own seed."""
    chunks = [Sleeper(scene, first_seed + n).read(seconds) for n, scene in enumerate(scenes)]
    events = (
        event
        for n, chunk in enumerate(chunks)
        for event in (protocol.Start(offset_s=n * seconds), *map(protocol.Second, chunk.blocks(channels)))
    )
    readings = list(engine.readings(events))
    return [Run.of(readings[n * seconds : (n + 1) * seconds], chunk.beats_s) for n, chunk in enumerate(chunks)]


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("channels", [TWO_BANDS, block.MOTION, block.HEART])
def test_every_rate_from_40_to_180_is_found_within_30_seconds_and_never_halved_or_doubled(channels, seeds):
    scenes = [Scene(heart_bpm=bpm, breath_bpm=min(bpm / 4.4, 30)) for bpm in range(40, 181, 10)] * seeds
    runs = play(scenes, 60, channels)
    assert max(np.flatnonzero(run.given)[0] + 1 for run in runs) <= 30
    assert joined(runs).octave_errors == 0
    assert np.nanmax(joined(runs).error) < 5
    settled = joined(run.after(30) for run in runs)
    assert settled.given.mean() > 0.97
    assert np.nanmean(settled.error) < 0.6


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_step_is_followed_within_30_seconds_even_to_half_or_double_the_rate(seeds):
    steps = [(45, 90), (90, 45), (60, 120), (120, 60), (85, 170), (170, 85), (60, 75), (110, 95), (50, 150), (150, 50)]
    runs = play([Scene(heart_bpm=step(*rates, at_s=50), breath_bpm=12) for rates in steps] * seeds, 110)
    for run, rates in zip(runs, steps * seeds, strict=True):
        assert min(rates) - 10 < np.nanmin(run.rate) < np.nanmax(run.rate) < max(rates) + 10, rates
        assert run.after(85).octave_errors == 0, rates
        assert np.mean(run.after(85).error < 3) > 0.9, rates


@pytest.mark.parametrize("seeds", SEEDS)
def test_an_infants_fast_breathing_is_not_taken_for_the_heart(seeds):
    scenes = [
        Scene(heart_bpm=heart, breath_bpm=breath, breath_mm=1.5, heartbeat_mm=0.12)
        for heart, breath in [(130, 40), (120, 40), (140, 50), (160, 58), (150, 42), (110, 36)]
    ]
    run = joined(run.after(30) for run in play(scenes * seeds, 70))
    assert run.given.mean() > 0.9
    assert np.nanmax(run.error) < 5


@pytest.mark.parametrize("seeds", SEEDS)
def test_breathing_with_no_heartbeat_in_it_gives_no_rate(seeds):
    scenes = [Scene(heartbeat_mm=0, breath_bpm=bpm, breath_mm=min(4, 80 / bpm)) for bpm in range(8, 61, 6)]
    assert not joined(play(scenes * seeds, 80)).given.any()


@pytest.mark.parametrize("seeds", SEEDS)
def test_there_is_no_rate_from_the_moment_that_the_sleeper_gets_up(seeds):
    scenes = [
        Scene(heart_bpm=bpm, spans=[Span("moving", 40, length_s), Span("empty", 40 + length_s, math.inf)])
        for bpm, length_s in [(50, 4), (62, 8), (90, 12), (130, 6)]
    ]
    for run in play(scenes * seeds, 160):
        assert run.given[35:40].all()
        assert not run.given[41:].any()


@pytest.mark.parametrize(("length_s", "recovery_s"), [(1, 8), (10, 22)])
def test_the_rate_is_blank_in_a_movement_and_soon_comes_back(length_s, recovery_s):
    scenes = [Scene(heart_bpm=bpm, spans=[Span("moving", 40, length_s)]) for bpm in (48, 66, 100)]
    for run in play(scenes, 90):
        assert not run.given[41 : 40 + length_s].any()
        assert run.after(40 + length_s + recovery_s).given.all()
        assert np.nanmax(run.error) < 5


def test_the_rate_goes_on_through_a_pause_in_breathing():
    run = joined(run.after(30) for run in play([Scene(spans=[Span("pause", 50, 40)])] * 3, 110))
    assert run.given.all()
    assert run.error.max() < 3


def test_a_fibrillating_heart_is_read_as_its_mean_rate():
    scenes = [Scene(heart_bpm=bpm, spans=[Span("af", 0, math.inf)]) for bpm in (65, 80, 95)]
    run = joined(run.after(40) for run in play(scenes * 2, 160))
    assert run.given.mean() > 0.5
    assert np.nanmean(run.error) < 3
    assert run.octave_errors == 0


def test_fast_fibrillation_is_not_read_as_a_slower_rate():
    scenes = [Scene(heart_bpm=bpm, spans=[Span("af", 0, math.inf)]) for bpm in (105, 115, 125, 140)]
    run = joined(run.after(30) for run in play(scenes * 2, 120))
    assert run.given.mean() > 0.2
    assert np.nanmean(run.error) < 6
    assert run.octave_errors == 0


def test_a_fading_heartbeat_loses_confidence_and_coverage_but_not_accuracy():
    strong, faint = (joined(run.after(30) for run in play([Scene(heartbeat_mm=mm)] * 6, 100)) for mm in (0.2, 0.02))
    assert 0.05 < faint.given.mean() < strong.given.mean()
    assert np.nanmean(faint.confidence) < np.nanmean(strong.confidence)
    assert np.nanmax(faint.error) < 5
    assert np.array_equal(np.isfinite(faint.confidence), faint.given)


def recorded(path):
    rows = [line.split(",") for line in path.with_suffix(".truth.csv").read_text().splitlines()]
    beats_s = np.array([float(row[0]) for row in rows if row[1] == "beat"])
    return Run.of(engine.readings(open_recording(path).events()), beats_s).after(30)


@pytest.mark.slow
def test_on_recordings_the_confidence_is_the_share_of_rates_within_5_bpm(reference_data):
    folders = "bedside", "mmwave", "chest", "fmcw"
    run = joined(recorded(path) for folder in folders for path in sorted((reference_data / folder).glob("*.edf")))
    for low, high, tolerance in [(0.8, 0.9, 0.06), (0.9, 0.96, 0.04), (0.96, 1, 0.015)]:
        chosen = (run.confidence >= low) & (run.confidence < high) & np.isfinite(run.truth)
        assert chosen.sum() > 300
        assert np.mean(run.error[chosen] <= 5) == pytest.approx(run.confidence[chosen].mean(), abs=tolerance)


@pytest.mark.slow
def test_fibrillating_chests_with_a_loud_second_sound_are_mostly_read(reference_data):
    run = joined(recorded(reference_data / "chest" / f"chest{n}.edf") for n in (11, 12, 13, 28, 33, 41))
    assert run.given.mean() > 0.65
    assert np.nanmean(run.error) < 2
