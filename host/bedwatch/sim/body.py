"""The simulated sleeper's physiology: breaths, beats and movement, as functions of time."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bedwatch.sim.scenes import Curve, Kind, Scene

Floats = NDArray[np.float64]

_AF_SPREAD = 0.22  # standard deviation of a fibrillating heart's intervals, relative to their mean
_REFRACTORY_S = 0.27
_TAP_S = 0.15  # to its peak
_PULSE_TRANSIT_S = 0.2  # from the heart to the finger


class Script:
    """A scene's curve or spans as a function of time."""

    def __init__(self, scene: Scene, curve: Curve) -> None:
        self._times, self._values = np.array(curve if np.ndim(curve) else [(0, curve)], float).T.copy()
        self._repeat_s = scene.repeat_s

    @classmethod
    def during(cls, scene: Scene, *kinds: Kind, ramp_s: float = 1e-6) -> "Script":
        """1 inside these spans and 0 outside. The ramps lie inside."""
        knots = [(-1.0, 0.0)]
        for start, end in scene.spans_of(*kinds):
            ramp = min(ramp_s, (end - start) / 2)
            knots += [(start, 0), (start + ramp, 1)] if start else [(0, 1)]
            knots += [(end - ramp, 1), (end, 0)] if end < scene.repeat_s else []
        return cls(scene, knots)

    def __call__(self, time_s: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.maximum(time_s, 0) % self._repeat_s, self._times, self._values))


class Sway:
    """A smooth random function of time, with a standard deviation of 1 and no power outside its band."""

    def __init__(
        self, rng: np.random.Generator, low_hz: float, high_hz: float, tones: int = 6, tilt: float = 0
    ) -> None:
        """The power in each octave falls as the frequency to the power `tilt`: 1 is a random walk's."""
        octaves = (np.arange(tones) + rng.random(tones)) / tones * math.log2(high_hz / low_hz)
        self._radians_per_s = 2 * np.pi * low_hz * 2**octaves
        self._phases = rng.uniform(0, 2 * np.pi, tones)
        powers = 2 ** (-tilt * octaves)
        self._sizes = np.sqrt(powers / powers.mean())

    def __call__(self, time_s: ArrayLike) -> Floats:
        tones = self._sizes * np.sin(np.multiply.outer(time_s, self._radians_per_s) + self._phases)
        total: Floats = tones.sum(axis=-1) * math.sqrt(2 / len(self._phases))
        return total


class Cycle(NamedTuple):
    """One breath or one beat. It lasts until the next begins."""

    start_s: float
    length_s: float
    size: float  # about 1; 0 for a pause
    tempo: float = 1.0  # of a beat: how long its contraction lasts, relative to one at rest


class Cycles:
    """An endless train of cycles, of which only those near the present are kept."""

    def __init__(self, source: Iterator[Cycle]) -> None:
        self._source = source
        self._kept = [next(source)]

    def forget_before(self, time_s: float) -> None:
        self._kept = [cycle for cycle in self._kept[:-1] if cycle.start_s + cycle.length_s > time_s] + self._kept[-1:]

    def until(self, time_s: float) -> Floats:
        """One row for each field of Cycle."""
        self.last_before(time_s)
        return np.array(self._kept).T

    def last_before(self, time_s: float) -> Cycle:
        while self._kept[-1].start_s <= time_s:
            self._kept.append(next(self._source))
        return next(cycle for cycle in reversed(self._kept) if cycle.start_s <= time_s)

    def at(self, time_s: Floats) -> Floats:
        """As `until`, with a column for the cycle that is under way at each of these rising times."""
        cycles = self.until(time_s[-1])
        return cycles.take(np.searchsorted(cycles[0], time_s, "right") - 1, axis=1)


def _bump(time_s: Floats, centre_s: Floats | float, width_s: Floats | float) -> Floats:
    return np.exp(-0.5 * np.minimum(((time_s - centre_s) / width_s) ** 2, 100))


def _fullness(phase: Floats, inhaling: float) -> Floats:
    """Lung volume through one breath, from 0 to 1 and back, with a rest at the end."""
    exhaled = np.maximum(phase - inhaling, 0) / (1 - inhaling)
    angle = np.minimum(phase / inhaling, 1) + exhaled * (1.5 - 0.5 * exhaled)
    return np.sin(np.pi / 2 * angle) ** 2


class Body:
    """Must be asked about times from `start_s` on, and never about a time before the last `forget_before`."""

    def __init__(self, scene: Scene, rng: np.random.Generator, start_s: float) -> None:
        self._scene = scene
        self._breath_rng, self._beat_rng = rng.spawn(2)
        self._breaths = Cycles(self._breathe(start_s - 60))
        self._beats = Cycles(self._beat(start_s - 5))
        self._beats.last_before(start_s)  # now, while the breaths that these beats follow are still kept
        self.absent = Script.during(scene, "empty")

    def forget_before(self, time_s: float) -> None:
        self._breaths.forget_before(time_s - 1)
        self._beats.forget_before(time_s - 1)

    def breaths_s(self, start_s: float, end_s: float) -> Floats:
        """The instants at which the chest is fullest."""
        start, length, size, _ = self._breaths.until(end_s)
        fullest_s = start + self._scene.inhaling * (1 - self._scene.resting) * length
        return self._in_bed(fullest_s[size > 0], start_s, end_s)

    def beats_s(self, start_s: float, end_s: float) -> Floats:
        return self._in_bed(self._beats.until(end_s)[0], start_s, end_s)

    def lungs(self, time_s: Floats) -> Floats:
        """0 after breathing out, about 1 after breathing in."""
        start, length, size, _ = self._breaths.at(time_s)
        phase = np.minimum((time_s - start) / length / (1 - self._scene.resting), 1)
        return np.asarray(size * _fullness(phase, self._scene.inhaling))

    def heartbeat(self, time_s: Floats) -> Floats:
        """The chest wall's motion, about 1 at its peak."""
        start, _, size, tempo = self._beats.at(time_s)
        age_s, beat = (time_s - start) / tempo, self._scene.beat
        shape = _bump(age_s, 0.12, 0.04) - 0.4 * _bump(age_s, 0.23, 0.05) + 0.22 * _bump(age_s, 0.37, 0.035)
        shape = beat.thrust * shape + beat.swell * _bump(age_s, 0.25, 0.085)
        for ring, sound_s in ((beat.ring, 0.05), (beat.second_ring, 0.36)):
            if ring:
                since_s = np.maximum(age_s - sound_s, 0) * tempo
                shape += ring * np.sin(2 * np.pi * beat.ring_hz * since_s) * np.exp(-since_s / beat.ring_s)
        return np.asarray(size * shape)

    def finger_pulse(self, time_s: Floats) -> Floats:
        """Arterial blood in the finger: 0 at each pulse's foot, about 1 at its peak, and a dicrotic wave after that."""
        time_s = time_s - _PULSE_TRANSIT_S
        start, length, size, tempo = self._beats.at(time_s)
        finger = self._scene.finger
        age_s, rise_s = (time_s - start) / tempo, finger.rise_s
        drained = np.maximum(age_s - rise_s, 0) / (length / tempo - rise_s)
        waves = 0.6 * _bump(age_s, rise_s, 0.085) + finger.dicrotic * _bump(age_s, rise_s + 0.28, 0.06)
        falling = waves * (1 - drained**4) + 0.2 * (1 + np.cos(np.pi * drained))
        size = np.minimum(size, size**finger.deficit)
        return np.asarray(size * np.where(age_s < rise_s, np.sin(np.pi / 2 * age_s / rise_s) ** 2, falling))

    def taps(self, time_s: Floats) -> Floats:
        """The finger's tapping, about 1 high. Each tap rises fast and dies away, as a pulse does."""
        finger = self._scene.finger
        time_s = time_s - finger.tap_delay_s
        age_s = time_s % (1 / finger.tap_hz) if finger.tap_hz else time_s - self._beats.at(time_s)[0]
        return np.asarray((age_s / _TAP_S * np.exp(1 - age_s / _TAP_S)) ** 2)

    def _in_bed(self, instants_s: Floats, start_s: float, end_s: float) -> Floats:
        return np.asarray(instants_s[(instants_s >= start_s) & (instants_s < end_s) & (self.absent(instants_s) == 0)])

    def _breathe(self, time_s: float) -> Iterator[Cycle]:
        scene, rng = self._scene, self._breath_rng
        rate_bpm, wander = Script(scene, scene.breath_bpm), Sway(rng, 0.002, 0.02)
        for pause_s, resume_s in scene.recurring("pause"):
            while time_s < pause_s - 1e-6:
                length_s = 60 / float(rate_bpm(time_s) * (1 + scene.wander * wander(time_s)))
                length_s *= rng.lognormal(0, scene.breath_jitter)
                if (left_s := pause_s - time_s) < 4 * length_s:  # so that the last breath ends as the pause begins
                    length_s = left_s / max(round(left_s / length_s), 1)
                yield Cycle(time_s, length_s, rng.lognormal(0, 2 * scene.breath_jitter))
                time_s += length_s
            yield Cycle(time_s, resume_s - time_s, 0)
            time_s = resume_s
        yield Cycle(math.inf, 1, 0)  # after a pause without end

    def _beat(self, time_s: float) -> Iterator[Cycle]:
        scene, rng = self._scene, self._beat_rng
        rate_bpm, fibrillating = Script(scene, scene.heart_bpm), Script.during(scene, "af")
        wander, blood_pressure_waves = Sway(rng, 0.002, 0.02), Sway(rng, 0.06, 0.12)
        coupled, blocked = Script.during(scene, "bigeminy"), Script.during(scene, "heart_block")
        filling, was_early = 1.0, False
        for beat in itertools.count():
            usual_s = 60 / float(rate_bpm(time_s) * (1 + scene.wander * wander(time_s)))
            if fibrillating(time_s):
                length_s = max(usual_s * rng.lognormal(-(_AF_SPREAD**2) / 2, _AF_SPREAD), _REFRACTORY_S)
            else:
                breath = self._breaths.last_before(time_s)
                phase = (time_s - breath.start_s) / breath.length_s - scene.inhaling
                swing = breath.size * math.cos(2 * math.pi * phase)
                jitter = 0.7 * (float(blood_pressure_waves(time_s)) + rng.normal())
                length_s = usual_s / (1 + scene.sinus_arrhythmia * swing + scene.beat_jitter * jitter)
            if coupled(time_s):
                length_s *= scene.coupling if beat % 2 else 2 - scene.coupling
            if was_early:
                length_s, was_early = length_s * (2 - scene.coupling), False
            elif scene.ectopic and rng.random() < scene.ectopic:
                length_s, was_early = length_s * scene.coupling, True
            if blocked(time_s) and beat % scene.conducted == 0:
                length_s *= 2
            yield Cycle(time_s, length_s, filling * rng.lognormal(0, 0.02), min(usual_s**0.7, 1.1))
            filling = min(length_s / usual_s, 1.2)  # a beat that comes early pumps less
            time_s += length_s
