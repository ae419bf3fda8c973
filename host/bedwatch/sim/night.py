"""The script of a whole night: lying awake, five cycles of sleep, pauses, obstructed breaths and a trip out of bed."""

import itertools
import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bedwatch.sim.scenes import Kind, Scene, Span, desaturations

NIGHT_S = 8 * 3600

Knots = list[tuple[float, float]]
Draw = Callable[[float, float], float]

_BEDTIME_S, _USUAL_CYCLE_S = 120, 5600
_AROUSAL_S = 14


class Habits(NamedTuple):
    """How one night differs from another."""

    length_s: int = NIGHT_S  # six and a half hours or more
    heart_bpm: float = 0  # this and the next: faster than usual
    breath_bpm: float = 0
    sinus_arrhythmia: float = Scene.sinus_arrhythmia
    obstructed: tuple[int, int] = (12, 18)  # the fewest and the most in each of two runs
    pausing: float = 1  # times the usual number
    gets_up: bool = True


def night(seed: int = 0, habits: Habits = Habits()) -> Scene:  # noqa: B008  # it is immutable
    draw = random.Random(seed).uniform
    cycle_s = (habits.length_s - 800) // 5

    def into(cycle: int, usually_s: float) -> int:
        return _BEDTIME_S + cycle * cycle_s + round(usually_s * cycle_s / _USUAL_CYCLE_S)

    rising_s, up_s = habits.length_s - 200, into(3, 0) - 100
    spans = [Span("empty", 0, _BEDTIME_S), Span("moving", _BEDTIME_S, 20)]
    spans += [Span("moving", rising_s, 20), Span("empty", rising_s + 20, 180), Span("finger_off", into(3, 1200), 420)]
    awake_s = [(_BEDTIME_S, into(0, draw(600, 1100))), (rising_s - round(draw(240, 420)), rising_s + 20)]
    if habits.gets_up:
        spans += [Span("moving", up_s, 12), Span("empty", up_s + 12, 280), Span("moving", up_s + 292, 15)]
        awake_s[1:1] = (up_s - round(draw(120, 240)), up_s + 12), (up_s + 292, into(3, draw(600, 1000)))
    for from_s, to_s in awake_s:
        spans += [Span("awake", from_s, to_s - from_s), *_fidgets(from_s + 90, to_s - 40, draw)]
    spans += [Span("asleep", a, b - a) for (_, a), (b, _) in itertools.pairwise(awake_s) if a != up_s + 12]

    heart, breath = [(float(_BEDTIME_S), draw(63, 70))], [(float(_BEDTIME_S), draw(15, 17))]
    for cycle in range(5):
        deep_bpm = draw(52, 56) + 1.5 * abs(cycle - 3) + habits.heart_bpm  # lowest in the small hours
        for at_s, faster in ((1500, 0.0), (3000, 1.0), (4000, draw(3, 5)), (4700, draw(8, 13)), (5500, draw(5, 8))):
            heart.append((into(cycle, at_s), deep_bpm + faster))
            breath.append((into(cycle, at_s), draw(12, 13) + faster / 3 + habits.breath_bpm))
        spans += [Span("moving", into(cycle, draw(at, at + 300)), round(draw(4, 14))) for at in (1150, 1700, 3600)]
        if cycle % 2:
            spans += _apnoeas("obstructed", into(cycle, 2100), round(draw(*habits.obstructed)), (50, 65), draw)
        spans += _apnoeas("pause", into(cycle, 4100), round(habits.pausing * draw(1, 2 + 2 * cycle)), (70, 105), draw)

    apnoeas = sorted((span for span in spans if span.kind in ("pause", "obstructed")), key=lambda span: span.start_s)
    heart = _added(heart, [knot for a, b in awake_s for knot in ((a - 0.5, 0), (a + 10, 6), (b - 10, 6), (b, 0))])
    heart = _added(heart, _through(apnoeas, during=-4, after=draw(9, 14)))
    # The chest goes on working against a blocked airway, and then takes deep breaths.
    depth = _added([(0, 4)], _through([span for span in apnoeas if span.kind == "obstructed"], during=-0.8, after=1))
    perfusion = [(float(at_s), draw(1.2, 4)) for at_s in range(0, habits.length_s, 1800)]
    spo2 = desaturations(apnoeas, draw(96, 97.5))
    return Scene(
        heart,
        breath,
        spo2,
        perfusion,
        spans,
        sinus_arrhythmia=habits.sinus_arrhythmia,
        breath_mm=depth,
        repeat_s=habits.length_s,
    )


def _fidgets(from_s: int, to_s: int, draw: Draw) -> list[Span]:
    spans = []
    while from_s < to_s:
        spans.append(Span("moving", from_s, round(draw(3, 12))))
        from_s += round(draw(35, 120))
    return spans


def _apnoeas(kind: Kind, from_s: int, count: int, apart_s: tuple[float, float], draw: Draw) -> list[Span]:
    starts_s = itertools.accumulate((round(draw(*apart_s)) for _ in range(count - 1)), initial=from_s)
    return [Span(kind, start_s, round(draw(13, 32))) for start_s in itertools.islice(starts_s, count)]


def _through(apnoeas: Sequence[Span], during: float, after: float) -> Knots:
    """A change that grows through each apnoea, and gives way to another in the arousal that ends it."""
    return [
        knot
        for _, start_s, length_s in apnoeas
        for end_s in [start_s + length_s]
        for knot in ((start_s, 0), (end_s - 2, during), (end_s + 4, after), (end_s + _AROUSAL_S, 0))
    ]


def _added(curve: Knots, change: Knots) -> Knots:
    import numpy as np  # which --help does not wait for

    times_s = np.unique([time_s for time_s, _ in curve + change])
    total = sum(np.interp(times_s, *np.transpose(knots)) for knots in (curve, change) if knots)
    return list(zip(times_s.tolist(), np.asarray(total).tolist(), strict=True))
