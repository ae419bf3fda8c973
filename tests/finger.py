"""Pulse waves with known beats, shaped unlike the simulated sleeper's, and a way to run the oximeter alone on them."""

from array import array

import numpy as np
from scipy import signal

from bedwatch.protocol import Block
from bedwatch.readings import from_fields
from bedwatch_core import block, reading
from bedwatch_core.oximeter import chain as oximeter

RED_COUNTS, IR_COUNTS = 95_000, 120_000
VALUES = (
    "spo2_pct",
    "ratio",
    "pi_pct",
    "pulse_bpm",
    "sdnn_ms",
    "rmssd_ms",
    "pnn50_pct",
    "rhythm",
    "spo2_note",
    "pulse_note",
)


def beats(bpm, seconds, spread=0.01, seed=0):
    """Beat times; `bpm` may be a function of time."""
    rng = np.random.default_rng(seed)
    times = [-2 - rng.random()]
    while times[-1] < seconds + 1:
        rate = bpm(times[-1]) if callable(bpm) else bpm
        times.append(times[-1] + max(60 / rate * rng.lognormal(0, spread), 0.25))
    return np.array(times)


def blood(beats_s, seconds, hz=50, notch=0.3, sizes=None, tempo=None):
    """About 1 high. `notch` is the dicrotic wave's height over the systolic one's."""
    time_s = np.arange(np.ceil(seconds * hz)) / hz
    intervals = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    wave = np.zeros_like(time_s)
    for n, beat in enumerate(beats_s):
        near = slice(*np.searchsorted(time_s, [beat - 0.3, beat + 3]))
        age = (time_s[near] - beat) / (tempo or min(intervals[max(n - 4, 0) : n + 1].mean() ** 0.5, 1.15))
        waves = np.exp(-0.5 * ((age - 0.15) / 0.06) ** 2) + notch * np.exp(-0.5 * ((age - 0.47) / 0.06) ** 2)
        run_off = np.exp(-np.maximum(age - 0.15, 0) / 0.4) / (1 + np.exp((0.09 - age) / 0.025))
        wave[near] += (1 if sizes is None else sizes[n]) * (0.65 * waves + 0.45 * run_off)
    return wave


def light(wave, ratio=0.5, pi_pct=2.0, motion=0.0, noise=8):
    """Red and IR counts. `motion` is an absorbance in %, the same for both."""
    absorbance = np.array([ratio * pi_pct * wave + motion, pi_pct * wave + motion]).T / 100
    return (RED_COUNTS, IR_COUNTS) * np.exp(-absorbance) + np.random.default_rng(1).normal(0, noise, absorbance.shape)


def steady(seconds, bpm=70, **options):
    return light(blood(beats(bpm, seconds), seconds), **options)


def pleth(wave):
    return np.column_stack([0 * wave, 100_000 + 30_000 * wave])


def sway(seconds, low_hz, high_hz, seed=0):
    """Random motion with a standard deviation of 1."""
    band = signal.butter(3, [low_hz, high_hz], "band", fs=50, output="sos")
    motion = signal.sosfilt(band, np.random.default_rng(seed).normal(size=50 * seconds + 500))[500:]
    return motion / motion.std()


def blocks(counts, hz=50, channels=block.RED_IR):
    pairs = np.rint(counts).clip(0, block.OXIMETER_FULL_SCALE).astype("<i4")
    edges = np.ceil(np.arange(int(len(pairs) / hz) + 1) * hz).astype(int)
    return [
        Block(n, channels, oximeter=pairs[edges[n] : edges[n + 1]].tobytes(), oximeter_millihertz=round(1000 * hz))
        for n in range(len(edges) - 1)
    ]


def run(seconds, curve=None, core=None):
    """A Reading for each Block."""
    core, samples, readings = core or oximeter.Oximeter(), block.Block(), []
    core.set_curve(curve)
    for second in seconds:
        header, _, pairs = second.sections()
        memoryview(samples.header).cast("B")[:] = header
        memoryview(samples.oximeter).cast("B")[: len(pairs)] = pairs
        fields = array("H", [reading.ABSENT] * reading.FIELDS)
        core.step(samples, fields)
        readings.append(from_fields(second.second + 1, fields))
    return readings


def column(readings, name):
    return np.array([getattr(each, name) for each in readings], float)


def is_blank(each):
    return all(getattr(each, name) is None for name in VALUES)
