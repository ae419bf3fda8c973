"""The finger probe's readings, or the reason why there are none. docs/oximeter.md explains both."""

from .. import block, reading
from ..viper import const, ptr16, ptr32
from .beats import Beats, median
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
_LONG_AGO_S = const(3600)
_FASTEST = const(2400)  # in 0.1 a minute: anything faster is more likely a tremor
_TRUSTED = const(940)  # least median correlation. Random motion can have a valid beat or two, but not this
_MOVING = const(256)  # the upstroke at a perfusion index of 0.3 %: anything weaker is noise, not motion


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
        self._dim = False

    def step(self, samples: block.Block, fields: ptr16) -> None:
        header = samples.header
        light = header[block.CHANNELS] & block.RED_IR
        probe = self._delivery_fault(header) or self._level_fault(samples, light)
        if not probe and header[block.FLAGS] & block.OXIMETER_ADJUSTING:
            probe = reading.PROBE_STARTING
        if probe:
            self._beats.restart()
            if probe == reading.PROBE_NO_FINGER or probe == reading.PROBE_OFFLINE:
                self._saturation.reset()  # the next finger, or the next probe, may be another
        else:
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
        count = samples.header[block.OXIMETER_COUNT]
        ir_swing = span(samples.oximeter, 1, count)
        ir_top = FOUND[0]
        self._dim = False
        if not light:
            return 0 if ir_swing else reading.PROBE_STUCK
        ir_sum = FOUND[1]
        red_swing = span(samples.oximeter, 0, count)
        top = max(ir_top, FOUND[0])
        self._dim = top < _DIM
        # A colour that stands at zero beside a lit one is stuck, not dark.
        if min(ir_top - ir_swing, FOUND[0] - red_swing) < _DARK and (self._dim or (ir_swing and red_swing)):
            return reading.PROBE_NO_FINGER
        if top >= _CLIPPED:
            return reading.PROBE_CLIPPED
        # One colour read twice would give R = 1, which is a steady 85 %.
        if not (ir_swing and red_swing) or (ir_swing == red_swing and ir_sum == FOUND[1]):
            return reading.PROBE_STUCK
        return 0

    def _measure(self, light: int, fields: ptr16) -> int:
        beats = self._beats
        end = beats.end
        correlation = beats.correlation
        room_ms = _WINDOW_MS - beats.waited_ms
        entries = total_ms = heartbeats = clean = clean_ms = longest_ms = 0
        while entries < beats.count:
            i = (end - 1 - entries) & 63
            span_ms = beats.spans_ms[i]
            if total_ms + span_ms > room_ms and entries >= _FEWEST_INTERVALS:
                break
            entries += 1
            total_ms += span_ms
            heartbeats += beats.heartbeats[i]
            if correlation[i]:
                clean += 1
                clean_ms += span_ms
                if span_ms > longest_ms:
                    longest_ms = span_ms

        # A few beats will do if they are even, and fewer still if they take up the last reading's rate.
        rate = entries and (600_000 * heartbeats + total_ms // 2) // total_ms
        settled = total_ms >= _SETTLED_MS
        even = 4 * longest_ms * heartbeats <= 5 * total_ms
        resumed = self._blank_s < _RESUME_S and 8 * abs(rate - self._rate) < rate
        probe = reading.PROBE_MOTION
        if clean < _FEWEST_INTERVALS or not (resumed or clean_ms >= _SHORTEST_MS) or not (settled or even):
            probe = reading.PROBE_STARTING
        elif 3 * clean_ms >= total_ms and rate <= _FASTEST and median(correlation, end, entries) >= _TRUSTED:
            probe = reading.PROBE_OK
            if light:
                settled = settled and clean == entries
                faster = 3 * rate > 5 * self._rate
                probe = self._saturation.report(beats, entries, settled, faster, self._blank_s, fields)
        if probe == reading.PROBE_OK or probe == reading.PROBE_SWAPPED:
            self._rate = fields[reading.PULSE] = rate
            self._variability.report(beats, self._blank_s, fields)
            return probe
        if probe == reading.PROBE_STARTING and not beats.artefact_s:
            return probe
        if self._dim:
            return reading.PROBE_NO_FINGER
        return reading.PROBE_MOTION if beats.steepest > _MOVING else reading.PROBE_NO_PULSE
