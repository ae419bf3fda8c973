"""Simulated variety for the radar's fits: a body, what it does, the room, and a radar with its faults."""

import math
from dataclasses import replace

import numpy as np

from bedwatch.analysis import truth
from bedwatch.fitting import front_ends
from bedwatch.fitting.bodies import body, by_touch, extreme
from bedwatch.fitting.corpus import Case, Floats
from bedwatch.fitting.draw import Draw
from bedwatch.protocol import Second, Start
from bedwatch.sim.body import Script
from bedwatch.sim.scenes import FRAME_RADARS, RADARS, Neighbour, Scene, Span
from bedwatch.sim.sleeper import Chunk, Sleeper
from bedwatch_core import block

_SEED = 1  # of the whole variety
# After the ordinary cases come extreme bodies, and then what is no radar's: a sensor on the chest, or bare noise.
_ORDINARY, _RADARS_ONLY = 5000, 7000
_BARE_INPUTS = {"resp": 4, "single": 3, "heart": 1, "ld6002": 2}
_STILL_S, _OTHER_S = 90, 150
_INPUTS = {"resp": block.RESP, "heart": block.HEART} | RADARS
_RADARS = {"two_band": 24, "single": 30, "resp": 9, "heart": 6, "iq": 10, "x4": 8, "xm125": 8, "ld6002": 5}
_STORIES = {"still": 50, "restless": 8, "pauses": 7, "comes_and_goes": 12, "empty": 23}


def case(number: int) -> Case:
    draw = Draw(_SEED, number)
    radar, story = draw.one_of(_RADARS), draw.one_of(_STORIES)
    if number >= _RADARS_ONLY:
        radar, story = draw.one_of(_BARE_INPUTS), draw.one_of({"still": 2, "empty": 3})
    seconds = _STILL_S if story == "still" else _OTHER_S
    scene = body(draw, seconds)
    if _ORDINARY <= number < _RADARS_ONLY:
        scene = extreme(draw, scene, seconds)
    spans = _spans(draw, story, seconds)
    turns_s = [span.start_s + span.length_s for span in spans if span.kind == "moving"]
    usual = draw.chance(0.45 if number < _ORDINARY else 0.7)  # a well-placed radar, in a quiet room
    breath_mm = draw.size(1.2, 8) * min(1, 25 / float(Script(scene, scene.breath_bpm)(0)))  # quick breaths are shallow
    scene = replace(
        scene,
        spans=[*scene.spans, *spans],
        breath_mm=_by_posture(draw, breath_mm, turns_s),
        heartbeat_mm=draw.size(0.1, 0.35, 0.88) if usual else draw.size(0.03, 0.5, 0.93),
        movement_mm=draw.size(6, 25),
        sway_mm=0 if usual else draw.size(0.05, 1.2, 0.3),
        shake_hz=draw.size(3, 60) if draw.chance(0.4) else draw.between(22, 30),
        shake_mm=draw.size(0.01, 0.12, 0.14),
        echo=_by_posture(draw, 1 if usual else draw.size(0.3, 1.3), turns_s),
        distance_m=draw.between(0.55, 1.1),
        neighbours=_neighbours(draw, story, radar),
        gain=draw.size(0.1, 2) if draw.chance(0.3) else 1,
        noise=draw.size(0.5, 1.5) if usual else draw.size(0.4, 4),
    )
    if number >= _RADARS_ONLY and story == "still":
        radar, scene = "single", by_touch(draw, scene)
    chunk = Sleeper(scene, number + (_SEED << 32), radar=radar if radar in RADARS else "two_band").read(seconds)
    if radar == "ld6002" and story == "empty" and draw.chance(0.5):
        chunk = front_ends.false_target(draw, chunk)
    if radar not in FRAME_RADARS and (story == "empty" or not usual) and draw.chance(0.75):
        chunk = front_ends.spoilt(draw, chunk, story == "empty")
    return Case([Start(), *map(Second, chunk.blocks(_INPUTS[radar]))], _truth(scene, chunk, radar))


def _spans(draw: Draw, story: str, seconds: int) -> list[Span]:
    spans, at_s = [], draw.between(15, 70)
    if story == "empty":
        return [Span("empty", -60, math.inf)]
    if story == "comes_and_goes":
        is_away, since_s = draw.chance(0.3), -60.0
        while since_s < seconds:
            length_s = draw.size(2.5, 12)
            spans += [Span("empty", since_s, at_s - since_s)] * is_away + [Span("moving", at_s, length_s)]
            is_away, since_s = not is_away, at_s + length_s
            at_s = since_s + draw.between(25, 70)
        return spans
    apart_s = draw.size(14, 90)
    while story != "still" and at_s < seconds:
        if story == "restless" or draw.chance(0.3):
            spans.append(Span("moving", at_s, draw.size(1, 6 if apart_s < 30 else 20)))
            at_s += spans[-1].length_s
        if story == "pauses":
            spans.append(Span("pause", at_s, draw.size(10, 100)))
            at_s += spans[-1].length_s
        at_s += apart_s * draw.between(0.8, 1.25)
    return spans


def _by_posture(draw: Draw, size: float, turns_s: list[float]) -> list[tuple[float, float]]:
    """Some movements leave the radar seeing more of the chest, or less."""
    knots = [(0.0, size)]
    for end_s in turns_s:
        if draw.chance(0.25):
            knots += [(end_s - 1, knots[-1][1]), (end_s, size * draw.size(0.2, 1.3))]
    return knots


def _neighbours(draw: Draw, story: str, radar: str) -> list[Neighbour]:
    """A curtain; or fans and pumps, whose rates may be each other's multiples."""
    if story == "empty" and radar in FRAME_RADARS and draw.chance(0.35):
        distance_m, strength = draw.between(0.35, 1.4), draw.size(0.1, 1)
        return [Neighbour(distance_m, strength, rattle_mm=0, sway_mm=draw.size(0.2, 6), sway_tilt=draw.between(0, 1.3))]
    if not draw.chance({"empty": 0.45, "comes_and_goes": 0.3}.get(story, 0.1)):
        return []
    hz = draw.size(0.7, 7)
    rates_hz = [hz, hz * (draw.one_of({2: 1, 3: 1}) if draw.chance(0.25) else draw.size(1.1, 2.6))]
    return [
        Neighbour(draw.between(0.35, 1.4), draw.size(0.1, 1), rattle_hz=each, rattle_mm=draw.size(0.03, 0.4))
        for each in rates_hz[: draw.one_of({1: 1, 2: 1})]
    ]


def _truth(scene: Scene, chunk: Chunk, radar: str) -> dict[str, Floats]:
    time_s = np.arange(1.0, len(chunk.spo2_pct) + 1)
    away, paused = (Script.during(scene, kind) for kind in ("empty", "pause"))
    heart_bpm = truth.mean_rate(chunk.beats_s, time_s, 20)
    # Pauses are cut out of the breaths' clock, since the rate is that of the breaths on either side.
    breathing_s = np.cumsum(1 - paused(time_s - 0.5))
    breath_bpm = truth.mean_rate(np.interp(chunk.breaths_s, time_s, breathing_s), breathing_s, 32)
    breath_bpm = np.where(np.isnan(breath_bpm), Script(scene, scene.breath_bpm)(time_s), breath_bpm)
    breath_bpm[paused(time_s) > 0] = np.nan
    breathless = (paused(time_s) > 0) & (paused(time_s - 10) > 0)
    breath_bpm[breathless] = 0
    someone = 1 - away(time_s)
    has_heart = radar != "resp" and scene.heartbeat_mm > 0
    rates = {"hr_bpm": heart_bpm if has_heart else 0 * time_s, "rr_bpm": breath_bpm}
    known = {name: np.where(someone > 0, each, 0) for name, each in rates.items()}
    if not has_heart:  # nothing then tells a pause from an empty bed but what came before
        someone[(paused(time_s) > 0) | (radar == "heart")] = np.nan
    is_paired = any(span.kind in ("bigeminy", "heart_block") for span in scene.spans)
    return known | {"someone": someone, "paired": np.full(len(time_s), float(is_paired))}
