"""Body movement: a second that is far more active than this sleeper's quiet ones. See docs/breathing.md."""

from ..viper import const, ptr32
from .bands import Bands
from .breathing import Breathing

_SAMPLES = const(16)
_FLOOR = const(256)  # two counts of a 12-bit ADC: its last bit's flicker is no movement
_CLIPPED_SAMPLES = const(32)  # of 128: beyond this, clipping hides much of a movement's size
_LEARNING_S = const(3)
_HOLD_S = const(2)  # bridges a lull, and lets the front end's filters ring down
_LONG_MOVEMENT_S = const(3)  # anything shorter is a twitch


def _activity(band16: ptr32, curvature: int) -> int:
    """The summed size of a second's steps, or with `curvature` 1, of the changes between them."""
    total = _FLOOR
    for i in range(1 + curvature, _SAMPLES):
        step = band16[i] - band16[i - 1]
        if curvature:
            step -= band16[i - 1] - band16[i - 2]
        total += step if step > 0 else 0 - step
    return total


class _Measure:
    """One measure of activity, `now`, beside what is usual for it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.now = 0
        self.usual = 0  # an upper envelope of quiet seconds, under 2**26
        self.level = 0  # of the movement under way

    def exceeds(self, times: int) -> bool:
        return self.now > max(self.usual * times, self.level >> 2)

    def move(self, occupied: bool) -> None:
        self.level += (self.now - self.level) >> 1
        # A lasting change becomes the usual: slowly for a new gain, and quickly for someone new in an empty bed.
        if self.now > self.usual:
            self.usual += self.usual >> (5 if occupied else 3)

    def rest(self, moved: bool, may_fall: bool) -> None:
        if moved:  # a new posture, or a new sleeper
            self.usual = max(self.usual, self.now)
        elif self.now > self.usual:
            self.usual += (self.now - self.usual) >> 2
        elif may_fall:
            self.usual += (self.now - self.usual) >> 4
        self.level = 0


class Movement:
    """After step(): `moving`, and `long_movement` while it has lasted enough to have changed who lies where."""

    def __init__(self) -> None:
        self._measures = _Measure(), _Measure()
        self.reset()

    def reset(self) -> None:
        for measure in self._measures:
            measure.reset()
        self.activity = self._age_s = self._active_s = self._hold_s = 0
        self.moving = self.long_movement = False

    def step(self, bands: Bands, clipped: int, roughness: int, breathing: Breathing, occupied: bool) -> None:
        """`clipped` counts this second's samples at a rail. An echo's `roughness` shows what is too quick to follow."""
        motion, echo = measures = self._measures
        # In the respiration band it takes curvature to set a movement apart from a breath.
        motion.now = self.activity = _activity(bands.heart16, 0) if bands.has_heart else _activity(bands.resp16, 1)
        echo.now = roughness
        self.long_movement = False
        if self._age_s < _LEARNING_S:
            for measure in measures:  # the first second has a switch-on step
                measure.usual = max(measure.usual, measure.now) if self._age_s > 1 else measure.now
            self._age_s += 1
        elif breathing.large_swing or motion.exceeds(2 if clipped >= _CLIPPED_SAMPLES else 4) or echo.exceeds(4):
            for measure in measures:
                measure.move(occupied)
            self._active_s = min(self._active_s + 1, _LONG_MOVEMENT_S)
            self._hold_s = _HOLD_S
            self.moving = True
            self.long_movement = self._active_s == _LONG_MOVEMENT_S
        elif self._hold_s:
            self._hold_s -= 1
        else:
            for measure in measures:  # held in a pause, or the next breath would be a movement
                measure.rest(self._active_s == _LONG_MOVEMENT_S, not breathing.quiet or breathing.moved)
            self._active_s = 0
            self.moving = False
