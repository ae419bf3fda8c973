"""Scripts for the simulated sleeper: what happens when. bedwatch.sim.sleeper turns one into samples."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bedwatch_core import block

# A constant, or (time_s, value) knots that are joined by straight lines and held beyond both ends.
Curve = float | Sequence[tuple[float, float]]
Kind = Literal["empty", "moving", "pause", "finger_off", "af", "bigeminy", "heart_block", "still"]

NIGHT_S = 8 * 3600


class Span(NamedTuple):
    kind: Kind
    start_s: float
    length_s: float


class FrameRadar(NamedTuple):
    channels: int
    wavelength_mm: float
    frame_hz: int
    distances_mm: tuple[int, ...] = (0,)
    pulse_mm: float = 0  # the standard deviation of an echo's spread over the ranges
    imbalance: float = 0  # of Q against I: both in gain, and in radians


FRAME_RADARS = {
    "iq": FrameRadar(block.ECHO, 12.41, 64, imbalance=0.1),
    "x4": FrameRadar(block.ECHO, 41.12, 32, tuple(round(386 + 51.44 * k) for k in range(29)), 75),
    "xm125": FrameRadar(block.ECHO, 4.955, 32, tuple(round(2.5023 * (119 + 24 * k)) for k in range(21)), 60),
    "ld6002": FrameRadar(block.PHASE, 5.0, 20),
}
RADARS = {"two_band": block.RESP | block.HEART, "single": block.MOTION, "none": 0} | {
    name: radar.channels for name, radar in FRAME_RADARS.items()
}


class Neighbour(NamedTuple):
    """Another body, or a machine, in the radar's view."""

    distance_m: float
    strength: float  # of its echo, beside the sleeper's
    body: "Scene | None" = None
    rattle_hz: float = 0
    rattle_mm: float = 0.2
    sway_mm: float = 0  # random, as a curtain's
    sway_tilt: float = 0  # as for body.Sway


class Beat(NamedTuple):
    """What makes up the chest's motion in one heartbeat. Sizes are relative to `heartbeat_mm`."""

    thrust: float = 1.0  # with its recoil, and the valves closing
    swell: float = 0.0  # a smooth rise and fall, through the whole contraction
    ring: float = 0.0  # the chest wall's vibration at the first heart sound
    second_ring: float = 0.0  # and at the second
    ring_hz: float = 5.0
    ring_s: float = 0.1  # in which it dies away to 1/e


@dataclass(frozen=True)
class Finger:
    """What can mislead an oximeter. Sizes are in % of the light."""

    rise_s: float = 0.14  # of a pulse at rest
    dicrotic: float = 0.2  # the size of the wave after the notch, relative to the pulse
    deficit: float = 1.0  # a beat that pumps less sends a pulse of that share to this power
    red_noise: float = 1.0  # relative to IR's
    swapped: bool = False
    inverted: bool = False
    fidget_pct: Curve = 0.0  # random motion of the hand alone
    tap_pct: Curve = 0.0
    tap_hz: float = 0  # 0 keeps time with the heart
    tap_delay_s: float = 0
    flicker_hz: float = 0  # as the probe samples it. The lamp shines into an empty probe, in `finger_off` spans
    slip: Curve = 0.0  # from 0, well seated, to 1, where the next two hold
    slip_through: float = 0.6  # the share of the light that still passes through the finger
    slip_round: tuple[float, float] = (0.1, 0.5)  # red and IR that go round it, relative to the usual light


@dataclass(frozen=True)
class Scene:
    """Outside its spans the sleeper lies still and breathes, in sinus rhythm, with a finger in the probe."""

    heart_bpm: Curve = 62.0
    breath_bpm: Curve = 14.0
    spo2_pct: Curve = 97.0
    pi_pct: Curve = 2.0
    spans: Sequence[Span] = ()
    wander: float = 0.02  # slow change of both rates; like the next two, a fraction of the rate
    sinus_arrhythmia: float = 0.03  # how much a full chest speeds the heart, and an empty one slows it
    beat_jitter: float = 0.012
    coupling: float = 0.65  # in bigeminy: when every other beat comes, as a fraction of the mean interval
    conducted: int = 3  # in heart block: beats between two that are dropped. `heart_bpm` is then the atria's rate
    ectopic: float = 0.0  # the share of beats that come early, by `coupling`, at random
    breath_jitter: float = 0.04  # of each breath's length, and twice as much of its depth
    inhaling: float = 0.38  # the share of a breath; breathing out is passive and slower
    resting: float = 0.0  # the share of a breath's length in which the chest then stays empty
    breath_mm: Curve = 4.0
    heartbeat_mm: float = 0.2
    beat: Beat = field(default_factory=Beat)
    movement_mm: float = 14.0
    sway_mm: float = 0.0  # of a body that never quite keeps still
    shake_hz: float = 24.4  # of a motor that shakes the bed
    shake_mm: float = 0.0
    echo: Curve = 1.0  # the strength of the body's echo
    distance_m: Curve = 0.7  # each movement also shifts the sleeper, by up to 0.12 m either side of this
    neighbours: Sequence[Neighbour] = ()
    gain: Curve = 1.0  # of the radar's front end, on signal and noise alike
    noise: float = 1.0  # of both sensors, relative to the usual
    finger: Finger = field(default_factory=Finger)
    repeat_s: float = math.inf  # the script starts again after this long; the samples never repeat

    def spans_of(self, *kinds: Kind) -> list[tuple[float, float]]:
        """(start_s, end_s) of the script's spans of these kinds, in order, with those that touch joined."""
        joined: list[tuple[float, float]] = []
        for start, end in sorted((s.start_s, s.start_s + s.length_s) for s in self.spans if s.kind in kinds):
            if joined and start <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
            else:
                joined.append((start, end))
        return joined

    def recurring(self, kind: Kind) -> Iterator[tuple[float, float]]:
        """As `spans_of`, through every repeat of the script. After the last comes one that never starts."""
        if spans := self.spans_of(kind):
            for origin in self._origins(math.inf):
                yield from ((origin + start, origin + end) for start, end in spans)
        yield math.inf, math.inf

    def timeline(self, seconds: float) -> list[Span]:
        """Every span of the first `seconds`, repeats included, with a `still` one wherever the sleeper lies quiet."""
        spans = [
            Span(kind, origin + start, min(length, seconds - origin - start))
            for origin in self._origins(seconds)
            for kind, start, length in self.spans
            if origin + start < seconds
        ]
        edges = [0.0, *itertools.chain(*Scene(spans=spans).spans_of("empty", "moving")), seconds]
        spans += [Span("still", a, b - a) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]
        return sorted(spans, key=lambda span: span.start_s)

    def _origins(self, seconds: float) -> Iterator[float]:
        return itertools.takewhile(lambda origin: origin < seconds, itertools.count(0.0, self.repeat_s))


def step(before: float, after: float, at_s: float, over_s: float = 5.0) -> Curve:
    return [(at_s, before), (at_s + over_s, after)]


def desaturations(pauses: Sequence[Span], baseline_pct: float = 97.0) -> Curve:
    """SpO2 that falls during each pause in breathing, as a finger sees it: late, by the blood's travel time."""
    delay_s, recovery_s, fall_pct_per_s = 15.0, 15.0, 0.25
    knots = [(0.0, baseline_pct)]
    for _, start, length in sorted(pauses, key=lambda span: span.start_s):
        onset, nadir = start + delay_s, start + delay_s + length
        knots = [knot for knot in knots if knot[0] < onset]
        knots += [(onset, baseline_pct), (nadir, baseline_pct - fall_pct_per_s * length)]
        knots.append((nadir + recovery_s, baseline_pct))
    return knots


def night(seed: int = 0) -> Scene:
    """Eight hours: five sleep cycles, turning over, runs of breathing pauses in REM sleep, and one trip out of bed."""
    draw = random.Random(seed).uniform
    length_s, bedtime_s, cycle_s = NIGHT_S, 120, 5600
    spans = [Span("empty", 0, bedtime_s), Span("moving", bedtime_s, 20)]
    heart, breath = [(float(bedtime_s), draw(68, 76))], [(float(bedtime_s), draw(15, 17))]
    for cycle in range(5):
        start = bedtime_s + cycle * cycle_s
        deep_bpm = draw(52, 56) + 1.5 * abs(cycle - 3)  # lowest in the small hours
        for at_s, faster in ((1500, 0.0), (3000, 1.0), (4000, draw(3, 5)), (4700, draw(8, 13)), (5500, draw(5, 8))):
            heart.append((start + at_s, deep_bpm + faster))
            breath.append((start + at_s, draw(12, 13) + faster / 3))
        spans += [Span("moving", start + round(draw(at, at + 500)), round(draw(4, 14))) for at in (300, 2600, 3400)]
        at_s = start + 4300
        for _ in range(round(draw(1, 2 + 2 * cycle))):
            spans.append(Span("pause", at_s, round(draw(13, 32))))
            at_s += round(draw(70, 105))
        if cycle == 2:
            up_s = start + cycle_s - 100
            spans += [Span("moving", up_s, 12), Span("empty", up_s + 12, 280), Span("moving", up_s + 292, 15)]
    spans.append(Span("finger_off", bedtime_s + 3 * cycle_s + 1200, 420))
    spans += [Span("moving", length_s - 200, 20), Span("empty", length_s - 180, 180)]
    spo2 = desaturations([span for span in spans if span.kind == "pause"], draw(96, 97.5))
    perfusion = [(float(at_s), draw(1.2, 4)) for at_s in range(0, length_s, 1800)]
    return Scene(heart, breath, spo2, perfusion, spans, repeat_s=length_s)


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
