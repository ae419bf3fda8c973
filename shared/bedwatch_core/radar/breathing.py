"""The breathing rate and pauses in breathing. docs/breathing.md explains the rules."""

from ..viper import const, ptr32
from . import strength as echo
from .breath_window import BreathWindow

# Rates are in 0.1 a minute. The range is 5 to 60, with room for the wander of a sleeper at either end.
_SLOWEST = const(44)
_FASTEST = const(660)
_SLOW = const(75)  # below this, the rest between two breaths can come near 10 s
_HEART_LIKE = const(360)  # from here up, a rhythm may be the heartbeat

_FIRST_PATH_S = const(10)
_MAX_SCATTER = const(24)  # %: breaths more uneven than this are too often miscounted
_LEAST_SCATTER = const(2)
_MIN_SHARE = const(20)  # %: what noise puts on any path
_ALTERNATION = const(7)  # % of a breath's depth
_MAX_IDLE_S = const(4)  # beyond the length of a breath

# A second's evidence is the path's share, less twice the mismatch, less what coloured noise reaches in about one
# window of a thousand. That is a constant, and a term that falls with the number of breaths.
_CHANCE = const(-48)
_CHANCE_OF_ONE_BREATH = const(200)
_BENEFIT = const(12)  # of the doubt: once for a heartbeat, and once for breathing that is already proven
_PROOF = const(100)
_FIRM_PROOF = const(800)  # to overturn an empty bed or a pause, where noise has hours in which to try

# Irregular breaths are counted on trust. A regular second earns two of it, and any other costs one.
_FIRST_TRUST_S = const(30)
_MAX_TRUST_S = const(120)

# A line in the spectrum of a body's echo.
_LINE_S = const(24)  # of window
_SLOWEST_LINE = const(90)  # a timed rate under this is believed, since the line may be its harmonic
_LINE_SHARE = const(32)  # %: from which it gives the rate
_HELD_LINE_SHARE = const(18)  # %: from which it goes on with the last rate
_LINE_PROOF = const(45)  # %: from which it proves a sleeper too
_SLOWEST_PROOF = const(125)  # of fewer breaths in a window, random sway makes a line too often
_VOUCHED_S = const(30)  # since a heartbeat or even breaths: after that, it takes _LINE_PROOF to give a rate
_LINE_AGREEMENT = const(10)  # timing that is further off has missed a breath

_PAUSE_S = const(8)  # of swings, each over 3 s: 10 s in all
_LARGE_SWING = const(5)  # times the usual depth: more than a sigh


class Breathing:
    """After step(): `rate` (0.1 a minute, 0 for none), and these flags. Allocates nothing.

    `proven`: the rhythm is more regular than noise. `moved`: no breathing has been proven since restart().
    `quiet`, `large_swing`: the chest has just moved far less, or far more, than in a breath. `paused`: quiet for 10 s.
    """

    def __init__(self) -> None:
        self.window = BreathWindow()
        self.reset()

    def reset(self) -> None:
        self.window.reset()
        self._clock = 0
        self.depth = 0  # of this sleeper's usual breath; 0 until one is proven
        self._pause_s = _PAUSE_S
        self.moved = False
        self.restart()

    def restart(self) -> None:
        """After a movement, which may have left a fainter echo, or none."""
        self.window.keep(0)
        if not self.moved:
            self.depth >>= 1
        self.moved = True
        self.rate = self._evidence = self._trust_s = self._quiet_s = self._vouched_s = 0
        self.proven = self.large_swing = self.quiet = self.paused = False

    def step(self, resp16: ptr32, empty: bool, beating: bool, heart_rate: int, strength: int) -> None:
        window = self.window
        self._watch_for_pause(window.append(resp16))
        self._clock = (self._clock + 1) & 3
        if self._clock == 2 and window.seconds >= _FIRST_PATH_S:  # midway between SHAPA's frames
            window.find_path()
        rate = window.time_breaths(self._trust_s > 0) if window.path_bin else 0
        # Timing and path must agree to within a third, or one of them has a half or a double rate.
        if not _SLOWEST <= rate <= _FASTEST or 3 * abs(4 * rate - 75 * window.path_bin) > 4 * rate:
            rate = 0
        share = window.share(rate, 3) if rate else 0
        if rate and not self._may_be_heart_or_motor(rate, share, heart_rate):
            chance = _CHANCE + 600 * _CHANCE_OF_ONE_BREATH // (rate * window.seconds)
            self._weigh(share - 2 * window.mismatch(rate) - chance, empty, beating)
        else:
            self._weigh(-_PROOF, empty, beating)
        before, self.rate = self.rate, 0
        if (
            self._trust_s
            and not self.paused
            and share >= _MIN_SHARE
            and window.scatter <= _MAX_SCATTER
            and window.idle_s <= 600 // rate + _MAX_IDLE_S
            and not self._is_doubled(rate)
        ):
            self.rate = rate
            self._pause_s = _PAUSE_S + 2 if rate < _SLOW else _PAUSE_S
            if not self.quiet:
                self.depth += (window.depth - self.depth) >> 4

        self._vouched_s = _VOUCHED_S if self.proven or beating else max(self._vouched_s - 1, 0)
        if strength == echo.BODY and not self.paused and not self.quiet:
            self._read_line(before)

    def _read_line(self, before: int) -> None:
        """A body's echo is no noise, so a line in its spectrum is breathing, though sway hides single breaths."""
        window = self.window
        line = window.find_line() if window.seconds >= _LINE_S else 0
        share = window.share(line, 1) if 0 < line < _HEART_LIKE else 0
        needed = _HELD_LINE_SHARE if abs(line - before) <= 2 * _LINE_AGREEMENT else _LINE_SHARE
        needed = needed if self._vouched_s else _LINE_PROOF
        if share >= needed and abs(self.rate - line) > _LINE_AGREEMENT and not 0 < self.rate < _SLOWEST_LINE:
            self.rate = line
        self.proven = self.proven or (share >= _LINE_PROOF and line >= _SLOWEST_PROOF)

    def _is_doubled(self, rate: int) -> bool:
        """At a radar's null each breath shows twice, unequally: the motion then repeats better after two than one."""
        window = self.window
        if rate < 2 * _SLOWEST or rate * window.seconds < 2400:
            return False
        return window.mismatch(rate) > 5 * window.mismatch(rate >> 1) // 4 + _ALTERNATION

    def _watch_for_pause(self, swing: int) -> None:
        """A pause begins under a quarter of the usual depth, and ends over a third."""
        self.large_swing = not self.moved and swing > _LARGE_SWING * self.depth
        self.quiet = swing * (3 if self.paused else 4) < self.depth
        if not self.quiet:
            self._quiet_s = 0
        elif not self.paused:
            self._quiet_s += 1
        paused = self._quiet_s >= self._pause_s
        if paused != self.paused:
            self.paused = paused
            self.window.keep(_PAUSE_S if paused else 1)
            self._evidence = 0

    def _may_be_heart_or_motor(self, rate: int, share: int, heart_rate: int) -> bool:
        """A heartbeat is far smaller than a breath, and richer in overtones. A motor keeps better time."""
        if rate < _HEART_LIKE or 5 * heart_rate > 11 * rate:  # the heart is found elsewhere, and not at double
            return False
        is_motor = not self._trust_s and self.window.scatter < _LEAST_SCATTER
        return is_motor or self.quiet or 3 * self.window.share(rate, 1) < 2 * share

    def _weigh(self, evidence: int, empty: bool, beating: bool) -> None:
        self.proven = False
        if self._trust_s and not self.paused:
            self.proven = evidence + _BENEFIT * (2 if beating else 1) > 0
            self._trust_s = min(self._trust_s + (2 if self.proven else -1), _MAX_TRUST_S)
            return
        doubtful = empty or self.paused
        if beating and not doubtful:
            evidence += _BENEFIT
        self._evidence = max(self._evidence + evidence, 0)
        if self._evidence >= (_FIRM_PROOF if doubtful else _PROOF):
            self.depth = self.window.depth
            self._trust_s = _FIRST_TRUST_S
            self._evidence = self._quiet_s = 0
            self.proven = True
            self.moved = self.quiet = self.paused = False
