"""Timelines for the tests of hindsight: from the real core, or made up where hours are needed."""

from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from bedwatch import readings
from bedwatch.analysis.timeline import Timeline
from bedwatch.presentation.figures import Figures
from bedwatch.runner import engine
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, reading


def watched(scene, seconds, radar="two_band", seed=0, oximeter=False):
    sleeper = Sleeper(scene, seed, radar=radar)
    channels = sleeper.channels if oximeter else sleeper.channels & block.ANY_RADAR
    return Timeline.of_steps(engine.fields_and_bands(sleeper.events(seconds, channels)), seconds)


def made_up(*spells, depth=1, heart_bpm=60, **columns):
    """Each spell is (state, seconds), with None for a gap. The rest are numbers, or functions of the time."""
    states = np.repeat(*zip(*spells, strict=True))
    time_s = np.arange(16 * len(states)) / 16
    depth, heart_bpm = (each(time_s) if callable(each) else each + 0 * time_s for each in (depth, heart_bpm))
    in_bed, moving = (np.repeat(np.isin(states, words), 16) for words in (["still", "moving"], ["moving"]))
    noise = np.random.default_rng(0).normal(size=(2, len(time_s))) * (10 + 3000 * moving)
    beat = 100 * np.sin(2 * np.pi * np.cumsum(heart_bpm) / 60 / 16)
    bands = noise + in_bed * np.array([2000 * depth * np.sin(2 * np.pi * time_s / 4) + beat, beat])
    fields = np.full((len(states), reading.FIELDS), reading.ABSENT, np.uint16)
    for code, word in readings.CODED["state"][1].items():
        fields[states == word, :2] = code, reading.RADAR_OK
    tracked_bpm = np.convolve(np.pad(heart_bpm[::16], (19, 0), "edge"), np.ones(20) / 20, "valid")
    for column, values in ({"hr_bpm": tracked_bpm, "rr_bpm": 15} | columns).items():
        field, places = readings.SCALED.get(column) or (readings.CODED[column][0], 0)
        values = values(time_s[::16]) if callable(values) else values
        given = (states == "still") & np.isfinite(values)
        fields[:, field] = np.where(given, np.round(np.nan_to_num(values) * 10**places), reading.ABSENT)
    bands = bands.reshape(2, -1, 16).swapaxes(0, 1).astype(np.float32)
    bands[np.equal(states, None)] = np.nan
    return Timeline(fields, bands, block.MOTION | block.RED_IR * ("spo2_pct" in columns))


def figures(*spells, start=datetime(2026, 3, 1, 14, tzinfo=UTC), annotations=(), **columns):
    recording = SimpleNamespace(path=Path("a.bwlog"), bed=None, start=start, warnings=(), annotations=annotations)
    return Figures(recording, made_up(*spells, **columns))
