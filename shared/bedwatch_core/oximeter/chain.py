"""The finger probe's readings, or the reason why there are none. docs/oximeter.md explains both."""

from .. import block, reading
from ..viper import const, ptr16, ptr32
from .beats import ASYMMETRY, MOVING, TRUSTED, Beats, median
from .hrv import Variability
from .saturation import Saturation
from .upstrokes import FOUND, span

# In counts. An open MAX30102 reads about 2 000 of red and 15 000 of IR, and one with a finger over 40 000 of each.
_DARK = const(4096)
_DIM = const(20_000)  # under this, no pulse most likely means no finger
_CLIPPED = const(260_000)

_SLOWEST_MILLIHERTZ = const(45_000)  # the beat finder counts in samples, and has this much to spare
_FASTEST_MILLIHERTZ = const(55_000)
_BACKLOG = const(40_000)  # in 0.001 sample: more than a late poll can leave in the FIFO

_WINDOW_MS = const(9000)  # of pulse, R and PI
_SHORTEST_MS = const(4000)  # of clean intervals in the window
_FEWEST_INTERVALS = const(3)
_SETTLED_MS = const(6000)
_RESUME_S = const(20)
_LONG_AGO_S = const(300)  # after this long with no reading, a changed pulse is believed
_FASTEST = const(3100)  # in 0.1 a minute
_SHAPELESS = const(1700)
_COLOURED = const(333)  # how far R is from that of motion, in 0.001
_UNEVEN = const(280)  # in 0.1 a minute
_DOUBTFUL = const(140)  # three beats in a row


class Oximeter:
    """Allocates all its memory here."""

    def __init__(self) -> None:
        self._beats = beats = Beats()
        self._saturation = Saturation()
        self._variability = Variability()
        self.stages = (
            ("pulse_slopes", beats.upstrokes.tail),
            ("beat_spans", beats.spans_ms),
            ("beat_correlation", beats.correlation),
            ("beat_ratios", beats.ratios),
            ("beat_heights", beats.heights),
        )
        self.reset()

    def set_curve(self, curve: "list[int] | None") -> None:
        self._saturation.curve = curve

    def reset(self) -> None:
        self._beats.reset()
        self._saturation.reset()
        self._variability.reset()
        self._backlog = self._rate = 0
        self._blank_s = _LONG_AGO_S  # since the last reading
        self._dim = self._red_is_dimmer = False
        self._red_fault = 0

    def step(self, samples: block.Block, fields: ptr16) -> None:
        header = samples.header
        light = header[block.CHANNELS] & block.RED_IR
        red_fault = self._red_fault
        probe = self._delivery_fault(header) or self._level_fault(samples, light)
        if header[block.FLAGS] & block.OXIMETER_ADJUSTING:
            self._saturation.adjusted = True
            probe = probe or reading.PROBE_STARTING
        if probe or self._red_fault != red_fault:
            self._beats.restart()
        if probe == reading.PROBE_OFFLINE:
            self._saturation.reset()  # the next probe may be another
        if probe == reading.PROBE_NO_FINGER or self._blank_s == _LONG_AGO_S:
            self._saturation.contrast = 0
        if not probe:
            self._beats.step(samples.oximeter, header[block.OXIMETER_COUNT], header[block.OXIMETER_MILLIHERTZ], light)
            probe = self._measure(light, fields)
        if fields[reading.PULSE] != reading.ABSENT:
            self._blank_s = 0
        elif self._blank_s < _LONG_AGO_S:
            self._blank_s += 1
        fields[reading.PROBE] = probe

    def _delivery_fault(self, header: ptr32) -> int:
        flags = header[block.FLAGS]
        count = header[block.OXIMETER_COUNT]
        millihertz = header[block.OXIMETER_MILLIHERTZ]
        backlog = self._backlog
        self._backlog = 0
        if not header[block.CHANNELS] & block.ANY_OXIMETER:
            return reading.PROBE_ABSENT
        if flags & block.OXIMETER_OFFLINE:
            return reading.PROBE_OFFLINE
        if flags & block.OXIMETER_GAP or not count:
            return reading.PROBE_GAP
        if not _SLOWEST_MILLIHERTZ <= millihertz <= _FASTEST_MILLIHERTZ:
            return reading.PROBE_WRONG_RATE
        # The backlog leaks, so it stays within its limit while the samples come within 2.5 % of the stated rate.
        backlog += millihertz - 1000 * count - backlog // 32
        if not -_BACKLOG <= backlog <= _BACKLOG:
            self._backlog = _BACKLOG if backlog > 0 else -_BACKLOG
            return reading.PROBE_WRONG_RATE
        self._backlog = backlog
        return reading.PROBE_AMBIENT_LIGHT if flags & block.OXIMETER_AMBIENT else 0

    def _level_fault(self, samples: block.Block, light: int) -> int:
        """One of red alone is left in `_red_fault`, since IR still shows the pulse."""
        count = samples.header[block.OXIMETER_COUNT]
        ir_swing = span(samples.oximeter, 1, count, 0)
        ir_top = FOUND[0]
        self._dim = False
        self._red_fault = 0
        if not light:
            return 0 if ir_swing else reading.PROBE_STUCK
        red_swing = span(samples.oximeter, 0, count, 0)
        red_top = FOUND[0]
        self._dim = max(ir_top, red_top) < _DIM
        self._red_is_dimmer = 16 * red_top < 15 * ir_top
        # A colour that stands at zero beside a lit one is stuck, not dark.
        if min(ir_top - ir_swing, red_top - red_swing) < _DARK and (self._dim or (ir_swing and red_swing)):
            return reading.PROBE_NO_FINGER
        if ir_top >= _CLIPPED:
            return reading.PROBE_CLIPPED
        if red_top >= _CLIPPED:
            self._red_fault = reading.PROBE_CLIPPED
        elif not (red_swing and span(samples.oximeter, 1, count, 1)):  # one colour read twice would give a steady 85 %
            self._red_fault = reading.PROBE_STUCK
        return 0 if ir_swing else reading.PROBE_STUCK

    def _measure(self, light: int, fields: ptr16) -> int:
        beats = self._beats
        end = beats.end
        correlation = beats.correlation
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

        rate = entries and (600_000 * heartbeats + total_ms // 2) // total_ms
        # A few beats will do if they are even, and fewer still if they take up the last reading's rate. A run's first
        # intervals had no rhythm to be judged by, so a long one there may hide a beat.
        longest = 4 * longest_ms * heartbeats  # in quarters of the mean, times total_ms
        settled = total_ms >= _SETTLED_MS and (beats.count > entries + 2 or longest <= 7 * total_ms)
        even = settled or longest <= 5 * total_ms
        resumed = self._blank_s < _RESUME_S and 8 * abs(rate - self._rate) < rate
        if clean < _FEWEST_INTERVALS or not even or not (resumed or clean_ms >= _SHORTEST_MS):
            return self._no_beats() if beats.artefact_s else self._red_fault or reading.PROBE_STARTING
        if 3 * clean_ms < total_ms or median(correlation, end, entries) < TRUSTED:
            return self._no_beats()
        variation = rate * steps_ms // sum_ms
        if rate > _FASTEST or not (
            beats.asymmetry >= ASYMMETRY or self._is_fast_pulse(rate, variation, entries, light)
        ):
            return reading.PROBE_NOT_A_PULSE

        probe = self._red_fault
        if light and not probe:
            probe = reading.PROBE_INVERTED
            if beats.upstrokes.sign > 0:
                probe = self._saturation.report(beats, entries, self._red_is_dimmer, fields)
            if probe == reading.PROBE_MOTION:
                return probe
        # Where the intervals are uneven or guessed, early beats may have sent no pulse: the more, the faster the heart.
        if unseen:
            fields[reading.PULSE_NOTE] = reading.NOTE_MISSED_BEATS
        elif variation + rate * (total_ms - clean_ms) // (2 * total_ms) > _UNEVEN:
            fields[reading.PULSE_NOTE] = reading.NOTE_UNEVEN
        elif beats.doubt > _DOUBTFUL:
            fields[reading.PULSE_NOTE] = reading.NOTE_WEAK_BEATS
        # A beat that sent no pulse looks like one that was dropped. With more than a few, either rate could be true.
        if 8 * unseen <= heartbeats:
            self._rate = fields[reading.PULSE] = rate
            self._variability.report(beats, self._blank_s, fields)
        return probe

    def _is_fast_pulse(self, rate: int, variation: int, entries: int, light: int) -> bool:
        """Fast pulses run into one another and lose their shape. They still vary, and have the colour of blood."""
        beats = self._beats
        coloured = not light or abs(median(beats.ratios, beats.end, entries) - 1000) > _COLOURED
        return rate > _SHAPELESS and 200 * variation > rate and coloured

    def _no_beats(self) -> int:
        if self._dim:
            return reading.PROBE_NO_FINGER
        return self._red_fault or (reading.PROBE_MOTION if self._beats.steepest > MOVING else reading.PROBE_NO_PULSE)
