"""Hearts and lungs at random: mostly ordinary ones, and enough of the rare for a network to have met them."""

import math
from dataclasses import replace

from bedwatch.fitting.draw import Draw
from bedwatch.sim.scenes import Beat, Curve, Kind, Scene, Span, step

_RHYTHMS: dict[Kind | None, float] = {None: 80, "af": 12, "bigeminy": 6, "heart_block": 2}
_SLOW_RHYTHMS: dict[Kind | None, float] = {None: 2, "bigeminy": 1}


def body(draw: Draw, seconds: int) -> Scene:
    rhythm = draw.one_of(_RHYTHMS)
    heart_bpm = (
        70 * draw.rng.lognormal(0, 0.22) if draw.chance(0.55) else draw.size(25, 300 if draw.chance(0.6) else 215)
    )
    if rhythm:
        heart_bpm = draw.size(50, 160 if rhythm == "af" else 100)
    breath_bpm = heart_bpm / draw.size(2.3, 8) if draw.chance(0.6) else 15 * draw.rng.lognormal(0, 0.3)
    if draw.chance(0.06):
        breath_bpm = heart_bpm / draw.one_of({3: 1, 4: 1})
    elif draw.chance(0.06):
        breath_bpm = draw.between(4.7, 8)
    breath_bpm = min(max(breath_bpm, draw.between(4.7, 7)), draw.between(50, 64))
    steady = draw.chance(0.06)  # as a pacemaker is
    return Scene(
        heart_bpm=_changing(draw, heart_bpm, seconds, 0.18 * (rhythm in (None, "af")), (30, 220)),
        breath_bpm=_changing(draw, breath_bpm, seconds, 0.1, (6, 50)),
        spans=[Span(rhythm, -60, math.inf)] if rhythm else [],
        wander=0 if steady else draw.size(0.008, 0.05),
        sinus_arrhythmia=0 if steady else draw.size(0.008, 0.12) * min(70 / heart_bpm, 1),
        beat_jitter=0 if steady else draw.size(0.004, 0.03),
        coupling=draw.between(0.55, 0.8),
        conducted=draw.one_of({2: 1, 3: 1, 4: 1, 7: 1}),
        ectopic=draw.size(0.02, 0.15, 0.1),
        breath_jitter=draw.size(0.015, 0.08) if draw.chance(0.75) else draw.size(0.08, 0.25),
        inhaling=draw.between(0.25, 0.5),
        resting=draw.between(0, min(5 / breath_bpm, 0.7)) * draw.chance(0.3),
        beat=Beat() if draw.chance(0.3) else _beat(draw),
    )


def extreme(draw: Draw, scene: Scene, seconds: int) -> Scene:
    """The same body at an end of its range, where the confusions are: a slow heart is much like beats in pairs."""
    rhythm = draw.one_of(_SLOW_RHYTHMS)
    heart_bpm: Curve = draw.size(55, 105) if rhythm else draw.size(29, 58)
    if not rhythm and draw.chance(0.25):
        heart_bpm = step(draw.size(60, 160), draw.size(30, 60), draw.between(20, seconds - 50))
    breath_bpm = draw.size(4.8, 16)
    if draw.chance(0.15):
        heart_bpm, breath_bpm, rhythm = draw.size(110, 215), draw.between(35, 63), None
    return replace(
        scene,
        heart_bpm=heart_bpm,
        breath_bpm=breath_bpm,
        spans=[Span(rhythm, -60, math.inf)] if rhythm else [],
        resting=draw.between(0, min(4 / breath_bpm, 0.7)) * draw.chance(0.5),
        beat=Beat() if draw.chance(0.3) else scene.beat,
    )


def by_touch(draw: Draw, scene: Scene) -> Scene:
    """As an accelerometer or a mat feels it: sharp beats, often uneven ones, and little of the breathing."""
    ring = draw.size(0.5, 1)
    return replace(
        scene,
        heart_bpm=draw.size(50, 125),
        spans=[Span("af", -60, math.inf)] if draw.chance(0.5) else [],
        beat=Beat(0, draw.size(0.05, 0.4), ring, ring * draw.size(0.3, 1.2), draw.size(5, 25), draw.size(0.04, 0.12)),
        breath_mm=draw.size(0.02, 1),
        heartbeat_mm=draw.size(0.1, 1),
    )


def _changing(draw: Draw, bpm: float, seconds: int, share: float, limits: tuple[float, float]) -> Curve:
    if not draw.chance(share):
        return bpm
    after = min(max(bpm * draw.size(0.4, 2.5), limits[0]), limits[1])
    return step(bpm, after, draw.between(25, seconds - 45), draw.size(1, 30))


def _beat(draw: Draw) -> Beat:
    """From a smooth swell to two sharp sounds."""
    ring, is_sharp = draw.size(0.15, 1, 0.85), draw.chance(0.25)  # as an accelerometer feels it
    return Beat(
        thrust=draw.size(0.2, 1, 0.4),
        swell=draw.size(0.2, 1),
        ring=ring,
        second_ring=ring * (draw.size(0.3, 1) if is_sharp else draw.size(0.1, 0.5, 0.5)),
        ring_hz=draw.size(7, 20) if is_sharp else draw.size(2.8, 7),
        ring_s=draw.size(0.04, 0.16),
    )
