"""Nights that experts have labelled, played through a simulated radar. docs/accuracy.md says what is real in each."""

import math
import subprocess
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from bedwatch.analysis.hindsight.sleep import EPOCH_S
from bedwatch.analysis.timeline import Floats, Timeline
from bedwatch.errors import BedwatchError
from bedwatch.fitting.draw import Draw
from bedwatch.protocol import Block, Event, Second, Start
from bedwatch.runner import engine
from bedwatch.sim.body import Body, Cycle, Script
from bedwatch.sim.scenes import Beat, Scene, Span
from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

SETS = ("apnoea", "wrist", "belt")

Arrays = Mapping[str, NDArray[Any]]

_HZ = block.RADAR_HZ
_EFFORT_HZ = 2
_CHUNK_S = 600
_BREATH_MM, _COUNTS_A_MM = 4, 700
_STILL_WRIST = 20  # counts in an epoch
_ROW = np.dtype([("fields", "<u2", reading.FIELDS), ("bands", "<i4", (2, DECIMATED_HZ))])


class Labelled(NamedTuple):
    set: str
    person: str
    labels: NDArray[np.int64]  # of each minute (apnoea) or, in the wrist set, each epoch (awake). -1 is not scored
    ahi: float
    timeline: Timeline


def files(data: Path) -> list[Path]:
    found = {name: sorted((data / "sleep" / name).glob("*.npz")) for name in SETS}
    if missing := [name for name in SETS if not found[name]]:
        raise BedwatchError(f"there are no nights in {data / 'sleep' / missing[0]}")
    return [path for paths in found.values() for path in paths]


def played(path: Path, core: Path) -> Labelled:
    """By the core in that folder."""
    with np.load(path) as file:
        night = dict(file)
    pairs = np.zeros((int(night["seconds"]), _HZ, 2), "<u2")
    counts = _COUNTS_A_MM * chest_mm(night, Draw(zlib.crc32(path.stem.encode())))
    pairs[..., 0] = np.clip(counts + 0x8000, 0, 0xFFFF).reshape(-1, _HZ)
    events: list[Event] = [
        Start(),
        *(Second(Block(n, block.MOTION, radar=each.tobytes())) for n, each in enumerate(pairs)),
    ]
    command, messages = engine.child_command(core, ("resp16", "heart16")), b"".join(map(engine.child_message, events))
    rows = np.frombuffer(subprocess.run(command, input=messages, stdout=subprocess.PIPE, check=True).stdout, _ROW)
    bands = np.where((rows["fields"][:, reading.RADAR] == reading.RADAR_OK)[:, None, None], rows["bands"], np.nan)
    labels = (
        night["apnoea_minute"] if "apnoea_minute" in night else np.where(night["stage"] < 0, -1, night["stage"] == 0)
    )
    timeline = Timeline(rows["fields"], bands.astype(np.float32), block.MOTION)
    return Labelled(path.parent.name, str(night.get("person")), labels, float(night.get("ahi", math.nan)), timeline)


class _RecordedHeart(Body):
    def __init__(self, scene: Scene, rng: np.random.Generator, beats_s: Floats) -> None:
        self._recorded_s = np.append(-10, np.unique(beats_s))
        super().__init__(scene, rng, 0)

    def _beat(self, time_s: float) -> Iterator[Cycle]:
        sizes = self._beat_rng.lognormal(0, 0.1, len(self._recorded_s))
        yield from map(Cycle, self._recorded_s, np.diff(self._recorded_s, append=math.inf), sizes)
        yield Cycle(math.inf, 1, 0)


def chest_mm(night: Arrays, draw: Draw) -> Floats:
    """No label is read here, so none can be learnt from what is simulated."""
    seconds = int(night["seconds"])
    beat = Beat(0, draw.size(0.3, 1), 1, draw.size(0.1, 0.5, 0.5), draw.size(3, 7), draw.size(0.06, 0.16))
    scene = Scene(breath_bpm=draw.between(11, 19), beat=Beat() if draw.chance(0.3) else beat, wander=0.03)
    if "beats_s" in night:
        body: Body = _RecordedHeart(scene, draw.rng, night["beats_s"])
    else:
        known = np.flatnonzero(np.isfinite(night["heart_rate"]))
        curve = list(zip(EPOCH_S * (known + 0.5), night["heart_rate"][known], strict=True))
        body = Body(replace(scene, heart_bpm=curve, wander=0), draw.rng, 0)
    time_s = np.arange(seconds * _HZ) / _HZ
    lungs, heart = np.hstack(
        [_read(body, part) for part in np.split(time_s, range(_CHUNK_S * _HZ, len(time_s), _CHUNK_S * _HZ))]
    )
    if "effort" in night:
        lungs = signal.resample(night["effort"][: seconds * _EFFORT_HZ].astype(float), len(time_s))
    low, middle, high = np.percentile(lungs, [10, 50, 90])
    heart *= draw.size(0.15, 0.4)
    motion = _BREATH_MM * (lungs - middle) / (high - low) + heart
    motion += draw.rng.normal(0, draw.size(0.3, 1) * heart.std(), len(time_s))
    if "activity" in night:
        moving = Script.during(Scene(spans=list(_movements(night["activity"], draw))), "moving", ramp_s=0.5)
        motion += draw.size(4, 12) * moving(time_s) * draw.noise(len(time_s), _HZ, 0, (0.1, 1.5))
    return np.asarray(motion)


def _read(body: Body, time_s: Floats) -> Floats:
    body.forget_before(time_s[0])
    heart = body.heartbeat(time_s)  # first, while the breaths that its beats follow are the newest
    return np.array([body.lungs(time_s), heart])


def _movements(activity: Floats, draw: Draw) -> Iterator[Span]:
    """A guess at what a radar would see: the more that the wrist counted, the longer the movement."""
    for epoch in np.flatnonzero(activity > _STILL_WRIST).tolist():
        length_s = min(math.sqrt(activity[epoch]) / 2, EPOCH_S - 5)
        yield Span("moving", EPOCH_S * epoch + draw.between(0, EPOCH_S - length_s), length_s)
