"""The pulse rate of the last 9 s, and the numbers that the finger's network chooses its inputs from.

Rates are in 0.1 a minute. A number that is said to be "over" another is the logarithm of their ratio, in 1/16 octave.
"""

from ..buffers import clear
from ..dsp.integers import octaves, toward
from ..viper import const, words
from .beats import Beats, median

_RATE = const(0)
_HAS_LIGHT = const(1)  # red and IR, and not one processed wave
_CONTRAST = const(2)  # how far R is from that of motion, in 0.001
_CLEAN = const(3)  # how many intervals are between two valid beats
_CLEAN_MS = const(4)  # and their length
_GUESSED = const(5)  # the share of the window that is not, in %
_UNSEEN = const(6)  # the share of heartbeats that left no trace, in %
_LONGEST = const(7)  # interval, over the mean
_WAITED = const(8)  # since the last valid beat, in 1/16 of the mean interval
_EARLIER = const(9)  # beats of the run before the window, over one
_UNLIKENESS = const(10)  # the median share of a beat that the usual shape leaves unexplained, over 1/1024
_VARIATION = const(11)  # the mean step from interval to interval, over 0.1 % of one
_CHANGE = const(12)  # the rate over its recent mean
_MEAN_VARIATION = const(13)  # these three are running means, which outlast a run
_MEAN_GUESSED = const(14)
_MEAN_CHANGE = const(15)
_ASYMMETRY = const(16)  # this and the rest are those of Beats
_DOUBT = const(17)
_ARTEFACT_S = const(18)
_RISE = const(19)  # over the mean interval
_UNSTEADINESS = const(20)
_COUNT = const(21)

_WINDOW_MS = const(9000)  # of pulse, R and PI
_FEWEST_INTERVALS = const(3)
_SHORTEST_MS = const(4000)  # of clean intervals, for the first rate
_RESUMED_MS = const(2800)  # and for a later one
_MEMORY_S = const(16)


class Measures:
    """After step(): the `rate` of the last `entries` of Beats, or 0; their `heartbeats` and `unseen`; and `values`."""

    def __init__(self) -> None:
        self.values = words(_COUNT)
        self.reset()

    def reset(self) -> None:
        clear(self.values, _COUNT)
        self.rate = self.entries = self.heartbeats = self.unseen = self.unevenness = 0
        self._usual_rate = self._variation = self._guessed = self._change = 0

    def step(self, beats: Beats, light: int) -> None:
        end, correlation, out = beats.end, beats.correlation, self.values
        room_ms = _WINDOW_MS - beats.waited_ms
        entries = total_ms = heartbeats = unseen = clean = clean_ms = longest_ms = 0
        steps_ms = later_ms = sum_ms = 0  # of each heartbeat's share of its interval
        while entries < beats.count:
            i = (end - 1 - entries) & 63
            span_ms = beats.spans_ms[i]
            if total_ms + span_ms > room_ms and entries >= _FEWEST_INTERVALS:
                break
            entries += 1
            total_ms += span_ms
            if correlation[i] or beats.unseen[i]:
                clean += 1
                clean_ms += span_ms
                if span_ms > longest_ms:
                    longest_ms = span_ms
            if correlation[i]:
                heartbeats += 1
            else:
                heartbeats += beats.heartbeats[i]
                unseen += beats.unseen[i]
                span_ms //= beats.heartbeats[i]
            sum_ms += span_ms
            steps_ms += later_ms and abs(span_ms - later_ms)
            later_ms = span_ms
        self.entries, self.heartbeats, self.unseen = entries, heartbeats, unseen
        # A run's first intervals had no rhythm to be judged by, so a long one there may hide a beat.
        hides_a_beat = beats.count <= entries + 2 and 4 * longest_ms * heartbeats > 7 * total_ms
        if clean < _FEWEST_INTERVALS or clean_ms < (_RESUMED_MS if self._usual_rate else _SHORTEST_MS) or hides_a_beat:
            self.rate = out[_RATE] = 0
            self._guessed = toward(self._guessed, 1600, _MEMORY_S)
            return
        mean_ms = total_ms // heartbeats
        self.rate = out[_RATE] = rate = (600_000 * heartbeats + total_ms // 2) // total_ms
        out[_HAS_LIGHT] = light > 0
        out[_CONTRAST] = light and min(abs(median(beats.ratios, end, entries) - 1000), 1000)
        out[_CLEAN] = octaves(clean, 0)
        out[_CLEAN_MS] = clean_ms
        out[_GUESSED] = guessed = 100 - 100 * clean_ms // total_ms
        out[_UNSEEN] = 100 * unseen // heartbeats
        out[_LONGEST] = octaves(longest_ms, mean_ms)
        out[_WAITED] = 16 * beats.waited_ms // mean_ms
        out[_EARLIER] = octaves(beats.count - entries, 0)
        out[_UNLIKENESS] = octaves(max(1024 - median(correlation, end, entries), 0), 0)
        self.unevenness = rate * steps_ms // sum_ms
        out[_VARIATION] = variation = octaves(1000 * steps_ms // sum_ms, 0)
        out[_CHANGE] = change = octaves(rate, self._usual_rate or rate)
        self._usual_rate = toward(self._usual_rate or rate, rate, _MEMORY_S)
        out[_MEAN_VARIATION] = self._variation = toward(self._variation or 16 * variation, 16 * variation, _MEMORY_S)
        out[_MEAN_GUESSED] = self._guessed = toward(self._guessed, 16 * guessed, _MEMORY_S)
        out[_MEAN_CHANGE] = self._change = toward(self._change, 64 * abs(change), _MEMORY_S)
        out[_ASYMMETRY] = beats.asymmetry
        out[_DOUBT] = beats.doubt
        out[_ARTEFACT_S] = beats.artefact_s
        out[_RISE] = octaves(beats.rise_ms, mean_ms)
        out[_UNSTEADINESS] = octaves(beats.unsteadiness, 0)
