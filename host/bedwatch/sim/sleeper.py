"""A simulated sleeper, as a radar and a finger probe would see one. The analogue radar is one of 4.1 GHz."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from bedwatch import protocol
from bedwatch.frames import Frames
from bedwatch.sim.body import Body, Floats, Script, Sway
from bedwatch.sim.room import Reflector, Room
from bedwatch.sim.scenes import FRAME_RADARS, RADARS, Neighbour, Scene
from bedwatch_core import block

RADAR_HZ = block.RADAR_HZ
ADC_FULL_SCALE = 4095
TWO_BANDS = block.RESP | block.HEART

_WARM_UP_S = 30  # simulated before time 0, so that the analogue filters have settled
_CHUNK_S = 60

_RADIANS_PER_MM = 4 * math.pi / 73.1  # there and back, at a wavelength of 73.1 mm
_SHIFT_MM = 120
_RECEIVER_NOISE = 0.003  # like the drift, relative to the echo of the body
_RECEIVER_DRIFT = 0.003
_ADC_NOISE_COUNTS = 1.0

_RED_COUNTS, _IR_COUNTS, _NO_FINGER_COUNTS = 95_000, 120_000, 600
_LIGHT_NOISE_COUNTS = 12
_VENOUS_SWING = 0.15  # breathing's effect on the finger, relative to the pulse
_MOVEMENT_ABSORBANCE = 0.04
_LAMP_COUNTS, _FLICKER_COUNTS = 100_000, 800


@dataclass(frozen=True)
class Chunk:
    """Whole seconds of samples, and the truth about them. Times count from the start of the simulation."""

    start_s: int
    resp: NDArray[np.uint16]  # this and the next two: 12-bit counts at RADAR_HZ
    heart: NDArray[np.uint16]
    motion: NDArray[np.uint16]
    oximeter_hz: float
    oximeter_time_s: Floats
    red: NDArray[np.int32]  # this and the next: 18-bit counts, in which a pulse is a dip
    ir: NDArray[np.int32]
    beats_s: Floats
    breaths_s: Floats
    spo2_pct: Floats  # this and the next: at the start of each second, and NaN without a finger
    pi_pct: Floats
    channels: int  # of the sleeper's own radar and probe
    frames: list[Frames]  # for each second, if that radar has them
    distance_m: Floats  # at the start of each second

    def blocks(self, channels: int | None = None) -> Iterator[protocol.Block]:
        """What a board with these inputs would hand to the core."""
        channels = self.channels if channels is None else channels
        radar = np.zeros((len(self.resp), 2), "<u2")
        for channel, slot, counts in (
            (block.RESP, 0, self.resp),
            (block.HEART, 1, self.heart),
            (block.MOTION, 0, self.motion),
        ):
            if channels & channel:
                radar[:, slot] = counts << 4
        light = np.column_stack([self.red, self.ir]).astype("<i4")
        if channels & block.PLETH:
            light[:, 0], light[:, 1] = 0, block.OXIMETER_FULL_SCALE - self.ir
        edges = np.searchsorted(self.oximeter_time_s, self.start_s + np.arange(len(self.spo2_pct) + 1))
        for n, pairs in enumerate(radar.reshape(-1, 2 * RADAR_HZ)):
            yield protocol.Block(
                self.start_s + n,
                channels,
                radar=pairs.tobytes() if channels & block.ANY_ANALOGUE else b"",
                oximeter=light[edges[n] : edges[n + 1]].tobytes() if channels & block.ANY_OXIMETER else b"",
                oximeter_millihertz=round(1000 * self.oximeter_hz),
                frames=self.frames[n].pack() if channels & block.ANY_FRAMES else b"",
            )


class _Output:
    """One output of the radar's front end: an analogue filter, an amplifier and the ADC."""

    def __init__(self, rng: np.random.Generator, gain_counts: float, *filters: tuple[int, float, bool]) -> None:
        """Each filter is a Butterworth one: (order, corner_hz, whether it is a high-pass)."""
        self._rng, self._gain_counts = rng, gain_counts
        self._sections = np.vstack(
            [
                signal.butter(order, corner_hz, "highpass" if high else "lowpass", fs=RADAR_HZ, output="sos")
                for order, corner_hz, high in filters
            ]
        )
        self._state = np.zeros((len(self._sections), 2))

    def __call__(self, baseband: Floats, gain: Floats) -> NDArray[np.uint16]:
        filtered, self._state = signal.sosfilt(self._sections, baseband, zi=self._state)
        counts = self._gain_counts * gain * filtered + self._rng.normal(2048, _ADC_NOISE_COUNTS, len(baseband))
        return np.asarray(counts.round().clip(0, ADC_FULL_SCALE), np.uint16)


class _Trunk(NamedTuple):
    breath_mm: Floats
    heartbeat_mm: Floats
    movement_mm: Floats
    posture: Floats  # from -1 to 1
    echo: Floats

    @property
    def chest_mm(self) -> Floats:
        return self.breath_mm + self.heartbeat_mm + self.movement_mm

    def reflectors(self, distance_mm: Floats) -> list[Reflector]:
        """The belly is a little further off, and breathes more. The two echoes interfere, as real ones do."""
        belly_mm = 1.3 * self.breath_mm + 0.3 * self.heartbeat_mm + self.movement_mm
        return [
            Reflector(distance_mm - self.chest_mm, self.echo),
            Reflector(distance_mm + 70 - belly_mm, 0.4 * self.echo),
        ]


class _Neighbour:
    def __init__(self, neighbour: Neighbour, rng: np.random.Generator, start_s: float) -> None:
        self._neighbour = neighbour
        self._body = neighbour.body and Body(neighbour.body, rng, start_s)
        self._sway = Sway(rng, 0.15, 2, tones=10)
        self._draught = Sway(rng, 0.02, 3, tones=80, tilt=neighbour.sway_tilt)

    def at(self, time_s: Floats) -> Reflector:
        distance_m, strength, scene, rattle_hz, rattle_mm, sway_mm, _ = self._neighbour
        motion_mm, present = rattle_mm * np.sin(2 * np.pi * rattle_hz * time_s), np.ones(len(time_s))
        if sway_mm:
            motion_mm += sway_mm * self._draught(time_s)
        if scene and (body := self._body):
            body.forget_before(time_s[0])
            breath_mm = Script(scene, scene.breath_mm)(time_s) * (body.lungs(time_s) - 0.4)
            motion_mm += scene.heartbeat_mm * body.heartbeat(time_s) + breath_mm
            motion_mm += scene.movement_mm * Script.during(scene, "moving", ramp_s=0.5)(time_s) * self._sway(time_s)
            present -= body.absent(time_s)
        return Reflector(1000 * distance_m - motion_mm, strength * present)


class Sleeper:
    """Plays a scene from time 0, for as long as it is read. The samples do not depend on how they are cut up."""

    def __init__(
        self, scene: Scene | None = None, seed: int = 0, oximeter_hz: float = block.OXIMETER_HZ, radar: str = "two_band"
    ) -> None:
        self.scene = scene = scene or Scene()
        self.oximeter_hz = oximeter_hz
        self.channels = RADARS[radar] | block.RED_IR
        self.time_s = -_WARM_UP_S
        rng = np.random.default_rng(seed)
        body_rng, self._radar_rng, self._light_rng, resp_rng, heart_rng, motion_rng = rng.spawn(6)
        self._body = Body(scene, body_rng, self.time_s)
        self._moving = Script.during(scene, "moving", ramp_s=0.5)
        self._away = Script.during(scene, "empty", ramp_s=0.5)
        self._no_finger = Script.during(scene, "empty", "finger_off", ramp_s=0.2)
        self._gain, self._spo2, self._pi = (Script(scene, c) for c in (scene.gain, scene.spo2_pct, scene.pi_pct))
        self._fidget, self._tap = Script(scene, scene.finger.fidget_pct), Script(scene, scene.finger.tap_pct)
        self._sway, self._hand = Sway(rng, 0.15, 2, tones=10), Sway(rng, 0.4, 4, tones=10)
        self._posture, self._drift, self._vessel_tone = (
            Sway(rng, 0.02, 0.1),
            Sway(rng, 1e-3, 0.04),
            Sway(rng, 0.01, 0.05),
        )
        self._moved_s = 0.0
        self._resp = _Output(resp_rng, 1200, (1, 0.03, True), (2, 1.2, False))
        self._heart = _Output(heart_rng, 6000, (2, 0.8, True), (2, 7, False))
        self._motion = _Output(motion_rng, 1500, (1, 30, False))  # no more than an anti-aliasing filter
        self._distance_m = Script(scene, scene.distance_m)
        self._room = Room(radar, rng.spawn(1)[0], scene.noise) if radar in FRAME_RADARS else None
        self._neighbours = [_Neighbour(each, rng.spawn(1)[0], self.time_s) for each in scene.neighbours]
        self._unrest = Sway(rng, 0.03, 0.9, tones=24)
        self.read(_WARM_UP_S)

    def read(self, seconds: int) -> Chunk:
        """The next `seconds`, at least one."""
        start_s, end_s = self.time_s, self.time_s + seconds
        self.time_s = end_s
        self._body.forget_before(start_s)
        beats_s = self._body.beats_s(start_s, end_s)  # first, while the breaths that they follow are the newest
        radar_time_s = np.arange(start_s * RADAR_HZ, end_s * RADAR_HZ) / RADAR_HZ
        trunk, others = self._trunk_at(radar_time_s), [each.at(radar_time_s) for each in self._neighbours]
        baseband, gain = self._baseband(radar_time_s, trunk, others), self._gain(radar_time_s)
        distance_mm = 1000 * self._distance_m(radar_time_s) + _SHIFT_MM * trunk.posture
        first, end = (math.ceil(t * self.oximeter_hz) for t in (start_s, end_s))
        oximeter_time_s = np.arange(first, end) / self.oximeter_hz
        red, ir = self._light(oximeter_time_s)
        each_second = np.arange(start_s, end_s)
        blank = np.where(self._no_finger(each_second) > 0, np.nan, 0)
        return Chunk(
            start_s,
            self._resp(baseband, gain),
            self._heart(baseband, gain),
            self._motion(baseband, gain),
            self.oximeter_hz,
            oximeter_time_s,
            red,
            ir,
            beats_s,
            self._body.breaths_s(start_s, end_s),
            self._spo2(each_second) + blank,
            self._pi(each_second) + blank,
            self.channels,
            self._room.frames([*trunk.reflectors(distance_mm), *others]) if self._room else [],
            distance_mm[::RADAR_HZ] / 1000,
        )

    def chunks(self, seconds: float = math.inf) -> Iterator[Chunk]:
        end_s = self.time_s + seconds
        while self.time_s < end_s:
            yield self.read(math.ceil(min(_CHUNK_S, end_s - self.time_s)))

    def events(self, seconds: float = math.inf, channels: int | None = None) -> Iterator[protocol.Event]:
        yield protocol.Start()
        for chunk in self.chunks(seconds):
            yield from map(protocol.Second, chunk.blocks(channels))

    def _trunk_at(self, time_s: Floats) -> _Trunk:
        scene, body = self.scene, self._body
        moving = self._moving(time_s)
        moved_s = np.cumsum(np.append(self._moved_s, moving / RADAR_HZ))[1:]
        self._moved_s = moved_s[-1]
        movement_mm = scene.shake_mm * np.sin(2 * np.pi * scene.shake_hz * time_s)
        if moving.any():
            movement_mm += scene.movement_mm * moving * self._sway(time_s)
        if scene.sway_mm:
            movement_mm += scene.sway_mm * self._unrest(time_s)
        return _Trunk(
            Script(scene, scene.breath_mm)(time_s) * (body.lungs(time_s) - 0.4),
            scene.heartbeat_mm * body.heartbeat(time_s),
            movement_mm,
            np.tanh(self._posture(moved_s if moving.any() else moved_s[:1])),
            Script(scene, scene.echo)(time_s) * (1 - self._away(time_s)),
        )

    def _baseband(self, time_s: Floats, trunk: _Trunk, others: list[Reflector]) -> Floats:
        """The mixer gives the sine of the echo's phase: hence breathing's harmonics and products with the pulse."""
        # A movement leaves the body at a new distance, and so at a new place on the sine.
        echo = trunk.echo * np.sin(0.7 * trunk.posture + _RADIANS_PER_MM * trunk.chest_mm)
        for neighbour, other in zip(self.scene.neighbours, others, strict=True):
            echo += other.strength * np.sin(_RADIANS_PER_MM * (1000 * neighbour.distance_m - other.distance_mm))
        noise = self._radar_rng.normal(0, _RECEIVER_NOISE, len(time_s)) + _RECEIVER_DRIFT * self._drift(time_s)
        return np.asarray(echo + self.scene.noise * noise)

    def _light(self, time_s: Floats) -> NDArray[np.int32]:
        """Red and IR, by the Beer-Lambert law. Movement changes both alike, which drags R towards 1."""
        blood = self._body.finger_pulse(time_s) + _VENOUS_SWING * (self._body.lungs(time_s) + self._vessel_tone(time_s))
        ir_absorbance = self._pi(time_s) / 100 * blood
        ratio = (110 - self._spo2(time_s)) / 25
        absorbance = np.array([ratio * ir_absorbance, ir_absorbance])
        finger = self.scene.finger
        if (moving := _MOVEMENT_ABSORBANCE * self._moving(time_s) + self._fidget(time_s) / 100).any():
            absorbance += moving * self._hand(time_s)
        if (tapping := self._tap(time_s) / 100).any():
            absorbance += tapping * self._body.taps(time_s)
        passing, slip = np.exp(absorbance if finger.inverted else -absorbance), Script(self.scene, finger.slip)(time_s)
        passing += slip * (np.array(finger.slip_round)[:, None] - (1 - finger.slip_through) * passing)
        counts = np.array([[_RED_COUNTS], [_IR_COUNTS]]) * passing
        lamp = _LAMP_COUNTS + _FLICKER_COUNTS * np.sin(2 * np.pi * finger.flicker_hz * time_s)
        counts += self._no_finger(time_s) * ((lamp if finger.flicker_hz else _NO_FINGER_COUNTS) - counts)
        noise = self._light_rng.normal(0, self.scene.noise * _LIGHT_NOISE_COUNTS, (len(time_s), 2))
        counts += (noise * (finger.red_noise, 1)).T
        counts = counts[::-1] if finger.swapped else counts
        return np.asarray(counts.round().clip(0, block.OXIMETER_FULL_SCALE), np.int32)
