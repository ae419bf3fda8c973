"""Body movement: a second that is far more active than this sleeper's quiet ones. See docs/development/breathing.md."""

from ..dsp.integers import scaled, toward
from ..viper import const, micropython, ptr32
from .bands import Bands

_SAMPLES = const(16)
_FLOOR = const(256)  # two counts of a 12-bit ADC: its last bit's flicker is no movement
_CLIPPED_SAMPLES = const(32)  # of 128: beyond this, clipping hides much of a movement's size
_TIMES_USUAL = const(4)
_LEARNING_S = const(3)
_HOLD_S = const(2)  # bridges a lull, and lets the front end's filters ring down
_TURN_S = const(3)  # anything shorter is a twitch
_SETTLING_S = const(30)  # after a turn, which may have left a fainter echo
_LONGEST_S = const(120)  # that is counted


@micropython.viper
def _activity(band16: ptr32, curvature: int) -> int:
    """The summed size of a second's steps, or with `curvature` 1, of the changes between them."""
    total = _FLOOR
    for i in range(1 + curvature, _SAMPLES):
        step = band16[i] - band16[i - 1]
        if curvature:
            step -= band16[i - 1] - band16[i - 2]
        total += step if step > 0 else 0 - step
    return total


class Activity:
    """One measure of activity, `now`, and its `usual`: an upper envelope of quiet seconds, under 2**26."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.now = self.usual = self._level = 0  # the last is that of the movement under way

    def exceeds(self, times: int) -> bool:
        return self.now > self.usual * times and self.now * _TIMES_USUAL > self._level

    def move(self, active_s: int) -> None:
        """A lasting rise becomes the usual, and ever faster, so that no rise is an endless movement."""
        self._level = toward(self._level, self.now, 2)
        if self.now > self.usual:
            self.usual += scaled(self.usual, active_s, 256) + 1

    def rest(self, turned: bool, settling: bool) -> None:
        now, usual = self.now, self.usual
        if now > usual:
            self.usual = now if turned else toward(usual, now, 4)
        else:  # only slowly towards a near silence, or the breath that ends a pause would be a movement
            self.usual = toward(usual, now if settling or 2 * now > usual else usual - now, 16)
        self._level = 0


class Movement:
    """After step(): `active` in this second; `moving`, which lasts a little longer; and `turning`, if it is no twitch.

    `active_s` is the length of the last movement, and `rest_s` the time since the last turn.
    """

    def __init__(self) -> None:
        self.motion, self._echo = self._both = Activity(), Activity()
        self.reset()

    def reset(self) -> None:
        for each in self._both:
            each.reset()
        self._age_s = self._hold_s = self.active_s = self.rest_s = 0
        self.active = self.moving = self.turning = False

    def step(self, bands: Bands, clipped: int, roughness: int) -> None:
        """`clipped` counts this second's samples at a rail. An echo's `roughness` shows what is too quick to follow."""
        motion, echo = both = self._both
        # In the respiration band it takes curvature to set a movement apart from a breath.
        motion.now = _activity(bands.heart16, 0) if bands.has_heart else _activity(bands.resp16, 1)
        echo.now = roughness
        self.active = self.turning = False
        if self.rest_s < _LONGEST_S:
            self.rest_s += 1
        if self._age_s < _LEARNING_S:
            for each in both:  # the first second has a switch-on step
                each.usual = max(each.usual, each.now) if self._age_s > 1 else each.now
            self._age_s += 1
        elif motion.exceeds(2 if clipped >= _CLIPPED_SAMPLES else _TIMES_USUAL) or echo.exceeds(_TIMES_USUAL):
            self.active_s = min(self.active_s + 1, _LONGEST_S) if self.moving else 1
            for each in both:
                each.move(self.active_s)
            self._hold_s = _HOLD_S
            self.active = self.moving = True
            if self.active_s >= _TURN_S:
                self.turning, self.rest_s = True, 0
        elif self._hold_s:
            self._hold_s -= 1
        else:
            for each in both:
                each.rest(self.moving and self.active_s >= _TURN_S, self.rest_s < _SETTLING_S)
            self.moving = False
