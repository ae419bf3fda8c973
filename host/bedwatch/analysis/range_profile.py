"""Echo and movement against range, and what the core makes of them. No I/O."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.frames import Frames
from bedwatch.protocol import Event, Second, Start
from bedwatch.runner import engine
from bedwatch_core import block, reading
from bedwatch_core.radar import strength
from bedwatch_core.radar.echo import profile
from bedwatch_core.radar.echo.locator import Locator

Floats = NDArray[np.float64]

_OK = (reading.RADAR_OK,)
_APART_M = 0.2  # peaks nearer each other than this are one thing's
_OVER_NOISE = 2
_SETTLED_S = 4  # until then, the estimate of the clutter is noisy enough to pass for movement
_FAINTEST = 0.1  # of the strongest movement: less is a reflection of it, or too little to matter


class RangeProfile(NamedTuple):
    """Each array has a value for each range. Sizes are in counts, and are means over the last 8 s or so."""

    distances_m: Floats  # [0] for a radar with no ranges
    echo: Floats  # mostly that of furniture
    movement: Floats
    breathing: Floats  # the movement at a chest's pace
    followed_m: float | None  # the range that the core demodulates; None if `range_m` leaves it none
    strength: int  # of the echo there: one of bedwatch_core.radar.strength
    bodies_m: tuple[float, ...]  # this and the next: nearest first, whatever `range_m` is
    machines_m: tuple[float, ...]  # what moves, but not as a chest does


def measure(events: Iterable[Event]) -> RangeProfile | None:
    """As the core has it after these events. None if they hold no whole second of I and Q."""
    core, newest = engine.InProcess(), b""
    for event in events:
        fields = core.step(event)
        if isinstance(event, Start) or not event.block.channels & block.ECHO:
            continue
        if fields[reading.RADAR] == reading.RADAR_OK:
            newest = event.block.frames
    front_end = core.monitor.radar.echo
    return _described(front_end.profile, front_end.locator, newest) if front_end else None


class Follower:
    """The same for a board that is streaming, by the core's first two stages alone: nothing is demodulated."""

    def __init__(self, start: Start) -> None:
        self._profile, self._locator = profile.Profile(), Locator()
        self._locator.range_mm = start.arguments()[1]
        self._newest = b""
        self._ranges = self._moved_s = 0

    def step(self, second: Second) -> None:
        fields, self._newest = second.reading, b""
        if not (second.block.channels & block.ECHO and second.block.frames and fields[reading.RADAR :][:1] == _OK):
            return
        self._newest = second.block.frames
        frames: Any = memoryview(self._newest).cast("H")
        if frames[block.RANGE_COUNT] != self._ranges:
            self._ranges = frames[block.RANGE_COUNT]
            self._profile.make_room(self._ranges)
            self._profile.reset()
            self._locator.reset()
        if self._moved_s and self._locator.index >= 0:
            self._profile.learn_clutter(self._ranges, self._locator.index, self._moved_s)
        self._profile.step(frames)
        self._locator.step(frames, self._profile, bool(self._moved_s))
        self._moved_s = self._moved_s + 1 if fields[reading.STATE] == reading.STATE_MOVING else 0

    def seen(self) -> RangeProfile | None:
        return _described(self._profile, self._locator, self._newest)


def _described(measures: profile.Profile, locator: Locator, newest: bytes) -> RangeProfile | None:
    """`newest` is the last second of I and Q frames that was sound."""
    if not (newest and measures.seconds):
        return None
    distances_mm = Frames.unpack(newest).distances_mm
    distances_m = np.array(distances_mm) / 1000
    usual = np.array(measures.usual) / 16
    echo, movement, breathing = (
        usual[row:][: len(distances_m)] for row in (profile.LEVEL, profile.MOVING, profile.SLOW)
    )
    strengths = np.array([_strength_at(mm, memoryview(newest).cast("H"), measures) for mm in distances_mm])
    bodies_m = tuple(_peaks(distances_m, breathing, strengths == strength.BODY))
    # Noise is alike at every range, so a machine must stand out from the others. The core may take it for loud noise.
    stirs = movement > _OVER_NOISE * np.median(movement) if len(movement) > 1 else strengths != strength.SILENT
    is_settled = measures.seconds >= _SETTLED_S
    others_m = _peaks(distances_m, movement, is_settled & stirs & np.isin(strengths, (strength.SILENT, strength.FAINT)))
    machines_m = tuple(each for each in others_m if all(abs(each - body_m) > _APART_M for body_m in bodies_m))
    followed_m = float(distances_m[locator.index]) if locator.index >= 0 else None
    return RangeProfile(distances_m, echo, movement, breathing, followed_m, locator.strength, bodies_m, machines_m)


def _strength_at(distance_mm: int, frames: Any, measures: profile.Profile) -> int:
    """The core's verdict, were this the only range that counted."""
    locator = Locator()
    locator.range_mm = [distance_mm, distance_mm]
    locator.step(frames, measures, moving=False)
    return locator.strength


def _peaks(distances_m: Floats, sizes: Floats, eligible: NDArray[np.bool_]) -> Iterator[float]:
    for r in np.flatnonzero(eligible & (sizes >= _FAINTEST * sizes.max())):
        if r == np.where(abs(distances_m - distances_m[r]) <= _APART_M, sizes, -1).argmax():
            yield float(distances_m[r])
