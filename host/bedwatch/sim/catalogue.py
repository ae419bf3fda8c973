"""The scenes that `simulate` and `demo` offer by name."""

import math
from collections.abc import Callable

from bedwatch.sim.night import night
from bedwatch.sim.scenes import Finger, Neighbour, Scene, Span, desaturations, step

_PAUSES = (Span("pause", 60, 15), Span("pause", 140, 25), Span("pause", 230, 35))

# Each takes the seed.
SCENES: dict[str, Callable[[int], Scene]] = {
    "still": lambda _: Scene(),
    "night": night,
    "empty": lambda _: Scene(spans=[Span("empty", 0, math.inf)]),
    "restless": lambda _: Scene(spans=[Span("moving", 70, 6), Span("moving", 170, 12)], repeat_s=240),
    "leaves": lambda _: Scene(
        spans=[Span("moving", 90, 8), Span("empty", 98, 100), Span("moving", 198, 10)], repeat_s=360
    ),
    "pauses": lambda _: Scene(spo2_pct=desaturations(_PAUSES), spans=_PAUSES, repeat_s=300),
    "fibrillation": lambda _: Scene(heart_bpm=88, spans=[Span("af", 0, math.inf)]),
    "bigeminy": lambda _: Scene(heart_bpm=75, spans=[Span("bigeminy", 0, math.inf)]),
    "heart-block": lambda _: Scene(heart_bpm=60, spans=[Span("heart_block", 0, math.inf)]),
    "tachycardia": lambda _: Scene(heart_bpm=step(90, 200, 90), breath_bpm=22),
    "bradycardia": lambda _: Scene(heart_bpm=step(64, 32, 90), breath_bpm=11),
    "fan": lambda _: Scene(
        spans=[Span("moving", 90, 8), Span("empty", 98, math.inf)], neighbours=[Neighbour(0.39, 0.6, rattle_hz=1.4)]
    ),
    "hypoxia": lambda _: Scene(heart_bpm=80, spo2_pct=step(86, 68, 60, 120), spans=[Span("finger_off", 240, 5)]),
    "cold-finger": lambda _: Scene(pi_pct=0.1, noise=0.5),
    "tapping": lambda _: Scene(finger=Finger(tap_pct=step(0, 3, 40, 1), tap_hz=1.7), repeat_s=120),
    "infant": lambda _: Scene(heart_bpm=130, breath_bpm=40, breath_mm=1.5, heartbeat_mm=0.12),
    "partner": lambda _: Scene(
        spo2_pct=desaturations(_PAUSES),
        spans=_PAUSES,
        neighbours=[Neighbour(1.3, 1.3, Scene(heart_bpm=78, breath_bpm=19)), Neighbour(0.39, 0.6, rattle_hz=1.5)],
        repeat_s=300,
    ),
}
