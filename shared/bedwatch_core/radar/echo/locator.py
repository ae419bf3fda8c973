"""Which range is the sleeper's: the nearest that moves as a chest does, held through pauses and followed in moves."""

from ... import block
from ...buffers import clear
from ...viper import const, ptr16, ptr32, words
from .. import strength
from .profile import LEVEL, MOVING, NOISE, SLOW, Profile

_BODY_MM = const(200)  # ranges this near each other are one body's
_ABOUT = const(4)  # and about as many ranges

# SLOW against the other measures.
_OVER_NOISE = const(3)
_CLEAR_OF_NOISE = const(18)  # a radar's phase jitter stays under this, and raises the noise where it shows
_OF_MOVING = const(8)  # one part in
_OF_LEVEL = const(32)  # one part in: the drift of an empty room's clutter is less
_OF_STRONGEST = const(10)  # one part in

_SUDDEN = const(3)  # times the usual noise

_SETTLING_S = const(6)
_PERSISTENCE_S = const(5)  # before one body is given up for another
_FOUND_S = const(10)  # of a chest's motion, after which its range is held
_GONE_S = const(30)  # with no sign of it since a movement, after which it is not


class Locator:
    """After step(): the `index` of the range to follow, and its `strength`. Allocates nothing.

    `changed` says that it is another body's than before. `roughness` is this second's greatest NOISE on that body.
    """

    def __init__(self) -> None:
        self.range_mm: list[int] | None = None
        self._before = words(block.MOST_RANGES)  # SLOW, when the sleeper was last seen at rest
        self.reset()

    def reset(self) -> None:
        clear(self._before, block.MOST_RANGES)
        self.index = -1
        self._first = self._end = self._anchor = self._settling_s = self._rival_s = self.roughness = 0
        self._found_s = self._gone_s = 0
        self.strength = strength.SILENT
        self.changed = False

    def step(self, frames: ptr16, profile: Profile, moving: bool) -> None:
        """`moving` is of the second before. `index` stays -1 if no range is in `range_mm`."""
        self._gate(frames)
        self.changed = False
        if self._first == self._end:
            return
        if self.index < 0:
            self.index = self._anchor = self._first
        if moving:
            self._walk(frames, profile)
        elif self._found_s == _FOUND_S or not self._arrives(profile):
            self._choose(frames, profile)
        usual, index = profile.usual, self.index
        self._hold(profile, moving)
        self.roughness = profile.now[NOISE + self._strongest(frames, profile.now, NOISE, index)]
        if self._is_edge(frames, profile):
            self.strength = strength.CROWDED
        elif self._is_chest(profile, index) and _OF_LEVEL * usual[SLOW + index] > usual[LEVEL + index]:
            self.strength = strength.BODY
        elif profile.is_silent(usual, index):
            self.strength = strength.SILENT
        else:
            self.strength = strength.RESTLESS if 2 * usual[MOVING + index] > usual[LEVEL + index] else strength.FAINT

    def finds_echo(self, profile: Profile) -> bool:
        """Whether a body still lies hereabouts. One that does not breathe gives no sign of its exact range."""
        for r in range(max(self.index - _ABOUT, self._first), min(self.index + _ABOUT + 1, self._end)):
            if profile.has_body(r):
                return True
        return False

    def _hold(self, profile: Profile, moving: bool) -> None:
        """Nobody leaves without moving, so silence alone never frees a range."""
        if moving:
            self._gone_s = 1
        elif self._is_chest(profile, self.index):
            self._found_s = min(self._found_s + 1, _FOUND_S)
            self._gone_s = int(self._gone_s > 0 and not profile.has_body(self.index))
        elif self._gone_s and not profile.has_body(self.index):
            self._gone_s += 1
        if self._gone_s > _GONE_S:
            self._found_s = self._gone_s = 0

    def _gate(self, frames: ptr16) -> None:
        first, end = 0, frames[block.RANGE_COUNT]
        if self.range_mm and frames[block.DISTANCES + end - 1]:
            while first < end and frames[block.DISTANCES + first] < self.range_mm[0]:
                first += 1
            while first < end and frames[block.DISTANCES + end - 1] > self.range_mm[1]:
                end -= 1
        self._first, self._end = first, end

    def _arrives(self, profile: Profile) -> bool:
        """With no body to follow, it turns to any sudden movement: someone may be getting in."""
        now = profile.now
        for r in range(self._first, self._end):
            if now[NOISE + r] > _SUDDEN * profile.usual[NOISE + r] and now[NOISE + r] > now[NOISE + self.index]:
                self.index = self._anchor = r
        return now[NOISE + self.index] > _SUDDEN * profile.usual[NOISE + self.index]

    def _walk(self, frames: ptr16, profile: Profile) -> None:
        best = self._strongest(frames, profile.now, MOVING, self.index)
        if _is_peak(frames, profile.now, MOVING, best):
            self.index = self._anchor = best
        self._settling_s = _SETTLING_S
        profile.shorten()

    def _choose(self, frames: ptr16, profile: Profile) -> None:
        usual = profile.usual
        index = self.index
        best = self._strongest(frames, usual, SLOW, self._anchor)
        # Each change of range costs the demodulator its fit, so once settled it takes a good reason.
        gain = 5 if self._settling_s else 10
        if self._is_body(frames, profile, best) and 4 * usual[SLOW + best] > gain * usual[SLOW + index]:
            self.index = best
        is_lost = 4 * profile.now[MOVING + index] < usual[MOVING + index] or not self._is_chest(profile, index)
        if self._settling_s:
            self._settling_s -= 1
        elif not is_lost:
            for r in range(frames[block.RANGE_COUNT]):
                self._before[r] = usual[SLOW + r]
        rival = self._nearest(frames, profile)
        if rival < 0 or _are_near(frames, rival, self._anchor):
            self._rival_s = 0
            return
        is_held = self._found_s == _FOUND_S
        # A sleeper who has stopped breathing is not given up for a partner, but may have moved to where nobody was.
        before = self._before[self._strongest(frames, self._before, 0, rival)]
        is_new = is_lost and 0 < 3 * before < usual[SLOW + rival]
        self._rival_s = self._rival_s + 1 if rival < index or is_new or not is_held else 0
        if self._rival_s >= (_PERSISTENCE_S if is_held or self.strength == strength.BODY else 1):
            self.index = self._anchor = rival
            self._settling_s = _SETTLING_S
            self._rival_s = 0
            self.changed = True
            self._found_s = 0

    def _nearest(self, frames: ptr16, profile: Profile) -> int:
        """The strongest range of the nearest body, or -1."""
        usual = profile.usual
        strongest = clearest = 0
        floor = usual[NOISE + self._first]
        for r in range(self._first, self._end):
            noise = usual[NOISE + r]
            if noise < floor:
                floor = noise
            if usual[SLOW + r] > _OVER_NOISE * noise and self._is_chest(profile, r):  # most ranges fail the first
                strongest = max(strongest, usual[SLOW + r])
                clearest = max(clearest, usual[SLOW + r] // noise)
        clear_enough = min(clearest >> 1, _CLEAR_OF_NOISE)
        for r in range(self._first, self._end if strongest else 0):
            slow, noise = usual[SLOW + r], usual[NOISE + r]
            is_clear = slow >= clear_enough * noise or (2 * noise < 3 * floor and slow > 2 * _OVER_NOISE * noise)
            is_strong = is_clear and _OF_STRONGEST * slow >= strongest
            if is_strong and self._is_body(frames, profile, r) and self._stands_apart(usual, r):
                return self._strongest(frames, usual, SLOW, r)
        return -1

    def _strongest(self, frames: ptr16, measures: ptr32, row: int, centre: int) -> int:
        """Among the ranges of the body at `centre`."""
        best = centre
        for r in range(self._first, self._end):
            if measures[row + r] > measures[row + best] and _are_near(frames, r, centre):
                best = r
        return best

    def _stands_apart(self, usual: ptr32, peak: int) -> bool:
        """Whether a valley parts it from any stronger echo beyond, or it is only a ripple on that one's edge."""
        for r in range(peak + 1, self._end):
            if 2 * usual[SLOW + r] < usual[SLOW + peak]:
                break
            if usual[SLOW + r] > usual[SLOW + peak]:
                return False
        return True

    def _is_chest(self, profile: Profile, r: int) -> bool:
        usual = profile.usual
        return usual[SLOW + r] > _OVER_NOISE * usual[NOISE + r] and _OF_MOVING * usual[SLOW + r] > usual[MOVING + r]

    def _is_body(self, frames: ptr16, profile: Profile, r: int) -> bool:
        return self._is_chest(profile, r) and _is_peak(frames, profile.usual, SLOW, r)

    def _is_edge(self, frames: ptr16, profile: Profile) -> bool:
        """Whether the echo climbs all the way from here to a far stronger one."""
        usual = profile.usual
        if usual[SLOW + self.index] <= _OVER_NOISE * usual[NOISE + self.index]:
            return False
        r = self.index
        while not _is_peak(frames, usual, SLOW, r):
            r += 1 if r + 1 < frames[block.RANGE_COUNT] and usual[SLOW + r + 1] > usual[SLOW + r] else -1
        is_far = not _are_near(frames, r, self._anchor)
        return (is_far or not self._first <= r < self._end) and usual[SLOW + r] > 2 * usual[SLOW + self.index]


def _are_near(frames: ptr16, one: int, other: int) -> bool:
    return abs(frames[block.DISTANCES + one] - frames[block.DISTANCES + other]) <= _BODY_MM


def _is_peak(frames: ptr16, measures: ptr32, row: int, r: int) -> bool:
    """Among all the radar's ranges, so that the edge of someone outside `range_mm` is none."""
    at = row + r
    return (not r or measures[at] >= measures[at - 1]) and (
        r + 1 == frames[block.RANGE_COUNT] or measures[at] >= measures[at + 1]
    )
