"""Scripts for the simulated sleeper: what happens when. bedwatch.sim.sleeper turns one into samples."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bedwatch_core import block

# A constant, or (time_s, value) knots that are joined by straight lines and held beyond both ends.
Curve = float | Sequence[tuple[float, float]]
# The last four change no sample: they name, for the truth, what a scene's curves and other spans play.
Kind = Literal[
    "empty", "moving", "pause", "finger_off", "af", "bigeminy", "heart_block", "still", "obstructed", "awake", "asleep"
]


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
