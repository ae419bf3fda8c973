"""A second of frames in; the sleeper's motion, distance and the echo's evidence out."""

from ... import block
from ...buffers import clear
from ...viper import const, ptr16, words
from .. import strength
from ..movement import Movement
from .combiner import Combiner
from .locator import Locator
from .profile import Profile
from .resampler import LONGEST_TICKS, Resampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .phase import Phase

_FEWEST_FRAMES = const(4)


class FrontEnd:
    """After step(): `resampler.motion`, `distance_mm` (0 for none), and the echo's `strength` and `roughness`.

    `changed` says that this motion does not follow on from the last, and `no_target` that the radar itself sees nobody.
    Allocates nothing.
    """

    def __init__(self) -> None:
        self.profile = Profile()
        self.locator = Locator()
        self.resampler = Resampler()
        self.combiner = Combiner()
        self._phase: Phase | None = None
        self.steps = words(block.MOST_FRAMES)
        self.reset()

    def make_room(self, channels: int, ranges: int) -> None:
        """For frames of these kinds, with up to so many ranges. Call it before any step()."""
        self.profile.make_room(ranges)
        if channels & block.PHASE and not self._phase:
            from . import phase

            self._phase = phase.Phase()

    def reset(self) -> None:
        self.profile.reset()
        self.locator.reset()
        if self._phase:
            self._phase.kind.reset()
        self._ranges = self.distance_mm = self.roughness = 0
        self.changed = self.no_target = self.sends_steps = False
        self.strength = strength.UNKNOWN
        self.interrupt()

    def interrupt(self) -> None:
        """The next frames do not follow on from the last. The sleeper's range is kept."""
        self.combiner.reset()
        if self._phase:
            self._phase.reset()
        self.resampler.reset()
        clear(self.steps, block.MOST_FRAMES)
        self._last_time = -1

    def is_whole(self, frames: ptr16) -> bool:
        """Whether these frames cover their second, and follow on from the last."""
        count = frames[block.FRAME_COUNT]
        at = block.DISTANCES + frames[block.RANGE_COUNT]
        last = self._last_time if self._last_time >= 0 else block.TICKS_AT_START
        for _ in range(count):
            if frames[at] - last > LONGEST_TICKS:
                return False
            last = frames[at]
            at += 2 * frames[block.RANGE_COUNT] + 1
        self._last_time = last - block.TICKS_A_SECOND
        return count >= _FEWEST_FRAMES and block.TICKS_AT_START - self._last_time <= LONGEST_TICKS

    def is_frozen(self, frames: ptr16) -> bool:
        """Whether every frame is the same, as those of a working radar never are."""
        stride = 2 * frames[block.RANGE_COUNT] + 1
        first = block.DISTANCES + frames[block.RANGE_COUNT]
        for k in range(stride, stride * frames[block.FRAME_COUNT]):
            if k % stride and frames[first + k] != frames[first + k - stride]:
                return False
        return True

    def step(self, frames: ptr16, channels: int, movement: Movement) -> None:
        """Takes frames that are whole. `movement` is that of the second before."""
        moving = movement.moving
        if channels & block.PHASE and self._phase:
            self._follow_phase(frames, self._phase)
        else:
            self._demodulate(frames, movement)
        self.resampler.step(frames, self.steps, moving)

    def _follow_phase(self, frames: ptr16, phase: "Phase") -> None:
        kind = phase.kind
        was_position = kind.is_position
        kind.step(frames)
        self.changed, self.no_target = kind.is_position != was_position, kind.is_zero
        if self.changed or self.no_target:
            phase.reset()
            self.resampler.reset()
        phase.step(frames, kind.is_position, self.steps)
        self.strength = strength.SILENT if phase.silent else strength.UNKNOWN if kind.is_position else strength.RESTLESS
        self.roughness, self.sends_steps = phase.roughness, not kind.is_position

    def _demodulate(self, frames: ptr16, movement: Movement) -> None:
        locator, moving = self.locator, movement.moving
        if frames[block.RANGE_COUNT] != self._ranges:
            self._ranges = frames[block.RANGE_COUNT]
            self.profile.make_room(self._ranges)  # there is room already, but the kernels check no bounds
            self.profile.reset()
            locator.reset()
        before = locator.index
        if movement.active and before >= 0:
            self.profile.learn_clutter(self._ranges, before, movement.active_s)
        self.profile.step(frames)
        locator.step(frames, self.profile, moving)
        self.strength, self.roughness = locator.strength, locator.roughness
        self.changed, self.no_target = locator.changed, False
        if locator.index != before:
            self.combiner.reset()
        if locator.index >= 0:
            self.distance_mm = frames[block.DISTANCES + locator.index]
            self.combiner.step(frames, self.profile, locator.index, moving, self.steps)
