"""Simulated variety for the finger's fit: a pulse of any shape, and all that can pass for one."""

import math
from dataclasses import replace

import numpy as np
from scipy import signal

from bedwatch.analysis import truth
from bedwatch.fitting.bodies import body
from bedwatch.fitting.corpus import Case, Floats
from bedwatch.fitting.draw import Draw
from bedwatch.protocol import Second, Start
from bedwatch.sim.body import Script
from bedwatch.sim.scenes import Finger, Span, step
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

_SEED = 2  # of the whole variety
_ORDINARY = 3000  # cases. Any after them are extreme ones
_SECONDS = 70
_HZ = block.OXIMETER_HZ
_STORIES = {"still": 50, "turns": 8, "fidgets": 14, "taps": 5, "motion": 15, "flicker": 8}
_TRANSIT_S = 0.4  # from a heartbeat to when the core has seen its pulse


def case(number: int) -> Case:
    draw = Draw(_SEED, number)
    story, is_light, begins_s = draw.one_of(_STORIES), draw.chance(0.6), draw.between(0, 30)
    scene = body(draw, _SECONDS)
    if number >= _ORDINARY:  # fast pulses run into one another, and come to look like a tremor
        scene = replace(scene, heart_bpm=draw.size(160, 300), spans=[], sinus_arrhythmia=0.005)
    elif draw.chance(0.15):  # as in intensive care, where early beats are common and rates are steady
        scene = replace(scene, ectopic=draw.size(0.03, 0.15), beat_jitter=draw.size(0.001, 0.01), sinus_arrhythmia=0)
    spans = {
        "turns": [Span("moving", begins_s, draw.size(2, 20)), Span("moving", begins_s + 25, draw.size(2, 10))],
        "flicker": [Span("finger_off", -60, math.inf)],
    }.get(story, [])
    pi_pct = 0 if story == "motion" else draw.size(0.1, 12)
    finger = Finger(
        rise_s=draw.between(0.09, 0.24),
        dicrotic=draw.between(0, 0.55),
        deficit=draw.size(1, 12),
        red_noise=draw.size(1, 30) if draw.chance(0.1) else 1,
        swapped=draw.chance(0.05),
        tap_pct=step(0, pi_pct * draw.size(0.3, 5), begins_s, 1) if story == "taps" else 0,
        tap_hz=draw.size(0.7, 4),
        flicker_hz=draw.size(0.4, 7) if story == "flicker" else 0,
    )
    scene = replace(
        scene,
        spans=[*scene.spans, *spans],
        spo2_pct=draw.between(93, 99) if draw.chance(0.7) else draw.between(65, 93),
        pi_pct=pi_pct,
        noise=draw.size(0.3, 8 if story == "flicker" else 2),
        finger=finger,
    )
    chunk = Sleeper(scene, number + (_SEED << 32), radar="none").read(_SECONDS)
    light = np.array([chunk.red, chunk.ir], float)
    if story in ("fidgets", "motion"):
        size_pct = (pi_pct or 1) * draw.size(0.05, 3)
        light *= np.exp(
            size_pct / 100 * _motion(draw, light.shape[1]) * (chunk.oximeter_time_s > begins_s * bool(pi_pct))
        )
    if not is_light:
        light[1] = _processed(draw, light[1])
    red, ir = light.round().clip(0, block.OXIMETER_FULL_SCALE).astype(np.int32)
    blocks = replace(chunk, red=red, ir=ir).blocks(block.RED_IR if is_light else block.PLETH)

    time_s = np.arange(1.0, _SECONDS + 1)
    has_pulse = story not in ("motion", "flicker")
    moved = np.convolve(Script.during(scene, "moving")(time_s), np.ones(10))[:_SECONDS] > 0
    is_calm = has_pulse & ~moved & ((time_s < begins_s) | (story in ("still", "turns")))
    pulse_bpm = truth.mean_rate(chunk.beats_s + _TRANSIT_S, time_s, 10) if has_pulse else 0 * time_s
    return Case([Start(), *map(Second, blocks)], {"pulse_bpm": pulse_bpm, "disturbed": np.where(is_calm, 0.0, 1.0)})


def _motion(draw: Draw, count: int) -> Floats:
    """A tremor, or random motion in some band."""
    if draw.chance(0.2):
        return np.sin(2 * np.pi * draw.size(0.6, 8) * np.arange(count) / _HZ)
    low_hz = draw.size(0.1, 2)
    return draw.noise(count, _HZ, 0, (low_hz, max(low_hz * draw.size(2, 20), 1)))


def _processed(draw: Draw, ir: Floats) -> Floats:
    """As a monitor's or a hobby sensor's amplifier leaves it."""
    band = signal.butter(
        draw.one_of({1: 2, 2: 1}), (draw.size(0.05, 1.6), draw.size(3.5, 20)), "bandpass", fs=_HZ, output="sos"
    )
    wave = signal.sosfilt(band, ir - ir[0])
    return np.asarray(block.OXIMETER_FULL_SCALE / 2 + draw.size(3000, 25_000) * wave / wave.std())
