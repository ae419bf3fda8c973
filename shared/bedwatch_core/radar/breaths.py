"""Two candidates for the breathing rate, and how well each is borne out. breathing.md explains the method.

Rates are in 0.1 a minute, and 0 is none. Shares and mismatches are in %, and their running means in 1/16 %.
"""

from ..dsp.integers import toward
from ..viper import const, ptr32
from .breath_window import BreathWindow

_SLOWEST = const(44)  # the range is 5 to 60, with room for the wander of a sleeper at either end
_FASTEST = const(660)

_FIRST_PATH_S = const(10)  # of window
_FIRST_TIMING_S = const(5)  # with the path from before a turn
_PAUSE_S = const(10)
_MEMORY_S = const(24)
_WORST = const(100)  # mismatch or change of rate


class Breaths:
    """After step(): the `timed` rate and the spectrum's `line`, with what measures.py lists. Allocates nothing."""

    def __init__(self) -> None:
        self.window = BreathWindow()
        self.reset()

    def reset(self) -> None:
        self.window.reset()
        self._clock = self.swing = self.usual_swing = self.usual_rate = self.mean_share = self.mean_line_share = 0
        self.timed = self.share = self.fundamental = self.alternation = self.line = self.line_share = 0
        self.mismatch = self.change = _WORST
        self.mean_mismatch = self.mean_change = self.line_change = 16 * _WORST

    def step(self, resp16: ptr32, turning: bool) -> None:
        window = self.window
        self.swing = window.append(resp16)
        if turning:  # the echo may have changed
            window.keep(0)
        elif window.idle_s > _PAUSE_S and window.idle_s * window.path_bin > 48:  # and over a breath and a half
            window.keep(window.idle_s >> 1)  # so that no rate spans a pause
        self._clock = (self._clock + 1) & 3
        if window.seconds < _FIRST_PATH_S:
            self.line = self.line_share = 0
        elif self._clock == 2:  # midway between SHAPA's frames
            window.find_path()
            self._find_line()
        self._time(window.time_breaths() if window.path_bin and window.seconds >= _FIRST_TIMING_S else 0)
        if window.seconds >= _FIRST_PATH_S:  # until then, the means remember the time before a turn
            self.usual_swing = toward(self.usual_swing or self.swing, self.swing, _MEMORY_S)
            self.mean_share = toward(self.mean_share, 16 * self.share, _MEMORY_S)
            self.mean_line_share = toward(self.mean_line_share, 16 * self.line_share, _MEMORY_S)
            self.mean_mismatch = toward(self.mean_mismatch, 16 * self.mismatch, _MEMORY_S)
            self.mean_change = toward(self.mean_change, 16 * self.change, _MEMORY_S)

    def _find_line(self) -> None:
        line = self.window.find_line()
        self.line_change = toward(self.line_change, 16 * min(abs(line - self.line), _WORST), 4)
        self.line, self.line_share = line, line and self.window.share(line, 1)

    def _time(self, rate: int) -> None:
        window = self.window
        self.timed, self.alternation = rate if _SLOWEST <= rate <= _FASTEST else 0, 0
        if not self.timed:
            self.share = self.fundamental = 0
            self.mismatch = self.change = _WORST
            return
        self.share, self.fundamental = window.share(rate, 3), window.share(rate, 1)
        self.mismatch = min(window.mismatch(rate), _WORST)
        # At a radar's null each breath shows twice, unequally: the motion then repeats better after two than one.
        if rate * window.seconds >= 2400:  # four breaths
            self.alternation = self.mismatch - window.mismatch(rate >> 1)
        self.change = min(abs(rate - self.usual_rate), _WORST)
        self.usual_rate = toward(self.usual_rate or rate, rate, 4)
