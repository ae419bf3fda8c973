"""Two candidates for the heart rate, and how well each is borne out. heart-rate.md explains the method.

Rates are in 0.1 a minute. Evidence is in 1/256 nat.
"""

from ...buffers import SCRATCH, clear, erase
from ...dsp.integers import octaves, toward
from ...viper import const, octets, ptr32, words
from . import evidence
from .count import BeatCounter
from .shape import Shape
from .traces import TRACES, WINDOW_S, Traces
from .track import SAME_TRACK, Track

_BINS = const(128)
_LEAD_S = const(6)  # the lead is the best track's margin, averaged over this long
_SMOOTHING_S = const(4)  # with the window's own delay, centres the rate on the last 20 s
_LONGEST_S = const(60)  # that is counted


class HeartTracker:
    """After step(): the track's `rate` and the counter's, with what measures.py lists. Allocates nothing."""

    def __init__(self) -> None:
        self.traces = Traces()
        self.track = Track()
        self.counter = BeatCounter()
        self.shape = Shape()
        self.lines = octets(_BINS)
        self.heard = words(TRACES)  # each trace's recent evidence for the best rate
        self.reset()

    def reset(self) -> None:
        self.traces.reset()
        self.track.reset()
        self.counter.reset()
        self.shape.reset()
        clear(self.heard, TRACES)
        erase(self.lines)
        self.clean_s = -1  # of the window. The filters ring in their first second
        self.turn = self.rate = self.lead = self.held_s = self.wander = self.paired = 0
        self.fundamental = self.overtones = 0

    def step(self, heart: ptr32, moving: bool, turning: bool) -> None:
        """Takes a second of the heart band. After a turn only the track's score is left, and that fades."""
        traces = self.traces
        traces.step(heart)
        if turning or self.clean_s < 0:
            traces.silence(WINDOW_S)
            clear(self.heard, TRACES)
            self.clean_s = self.fundamental = self.overtones = 0
        elif moving:
            traces.silence(1)
            self.clean_s = max(self.clean_s - 1, 0)
        elif self.clean_s < WINDOW_S:
            self.clean_s += 1
        self.counter.step(traces.each)
        self.shape.step(traces)
        self.turn = (self.turn + 1) % TRACES
        self._follow(self.turn)

    def _follow(self, turn: int) -> None:
        """Hears one trace, so that every second costs the same."""
        track = self.track
        before = track.best
        evidence.weigh(self.traces.each[turn], turn, self.lines)
        track.step(SCRATCH, 16 * self.clean_s // WINDOW_S)
        self.heard[turn] = toward(self.heard[turn], (SCRATCH[track.best] - evidence.NO_EVIDENCE) >> 4, 3)
        if not turn:
            rate, lines, line_at = track.rate, self.lines, evidence.line_at
            self.fundamental = toward(self.fundamental, 16 * line_at(lines, rate), 3)
            self.overtones = toward(self.overtones, 8 * (line_at(lines, 2 * rate) + line_at(lines, 3 * rate)), 3)
        if abs(track.best - before) > SAME_TRACK:
            self.lead = self.held_s = self.paired = 0
            self.rate = track.rate
        elif self.held_s < _LONGEST_S:
            self.held_s += 1
        self.paired = max(self.paired - 1, 4 * octaves(self.shape.bursts, track.rate))
        self.lead = toward(self.lead, track.margin, _LEAD_S)
        self.wander = toward(self.wander, 16 * abs(track.rate - self.rate), _LEAD_S)
        self.rate = toward(self.rate, track.rate, _SMOOTHING_S)
