"""The finger probe's readings, or the reason why there are none. See docs/development/oximeter-method.md."""

from .. import block, reading
from ..viper import const, ptr16, ptr32
from .beats import MOVING, Beats
from .hrv import Variability
from .measures import Measures
from .saturation import Saturation
from .upstrokes import FOUND, span
from .verdict import Verdict

# In counts. An open MAX30102 reads about 2 000 of red and 15 000 of IR, and one with a finger over 40 000 of each.
_DARK = const(4096)
_DIM = const(20_000)  # under this, no pulse most likely means no finger
_CLIPPED = const(260_000)

_SLOWEST_MILLIHERTZ = const(45_000)  # the beat finder counts in samples, and has this much to spare
_FASTEST_MILLIHERTZ = const(55_000)
_BACKLOG = const(40_000)  # in 0.001 sample: more than a late poll can leave in the FIFO

_LONG_AGO_S = const(300)  # after this long with no reading, a changed pulse is believed


class Oximeter:
    """Allocates all its memory here."""

    def __init__(self) -> None:
        self.beats = Beats()
        self.measures = Measures()
        self._verdict = Verdict()
        self._saturation = Saturation()
        self._variability = Variability()
        self.reset()

    def set_curve(self, curve: "list[int] | None") -> None:
        self._saturation.curve = curve

    def reset(self) -> None:
        self.beats.reset()
        self.measures.reset()
        self._verdict.reset()
        self._saturation.reset()
        self._variability.reset()
        self._backlog = 0
        self._blank_s = _LONG_AGO_S  # since the last reading
        self._dim = self._red_is_dimmer = False
        self._red_fault = 0

    def step(self, samples: block.Block, fields: ptr16) -> None:
        header = samples.header
        light = header[block.CHANNELS] & block.RED_IR
        red_fault, seating = self._red_fault, self._saturation.seating
        probe = self._delivery_fault(header) or self._level_fault(samples, light)
        if header[block.FLAGS] & block.OXIMETER_ADJUSTING:
            self._saturation.adjusted = True
            seating.reset()
            probe = probe or reading.PROBE_STARTING
        if probe or self._red_fault != red_fault:
            self.beats.restart()
            self.measures.reset()
        if probe == reading.PROBE_OFFLINE:
            self._saturation.reset()  # the next probe may be another
        if probe == reading.PROBE_NO_FINGER or self._blank_s == _LONG_AGO_S or seating.reseated:
            self._saturation.contrast = 0
            seating.reset()
        if not probe:
            self.beats.step(samples.oximeter, header[block.OXIMETER_COUNT], header[block.OXIMETER_MILLIHERTZ], light)
            self.measures.step(self.beats, light)
            self._verdict.step(self.measures, self.beats)
            probe = self._report(light, fields)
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
        self._saturation.seating.step(red_top, ir_top)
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

    def _report(self, light: int, fields: ptr16) -> int:
        beats, measures, verdict = self.beats, self.measures, self._verdict
        if not verdict.is_pulse:
            if beats.artefact_s or self._saturation.seating.slipped:
                return self._no_beats()
            is_whole = beats.count > measures.entries
            return self._red_fault or (reading.PROBE_NOT_A_PULSE if is_whole else reading.PROBE_STARTING)
        probe = self._red_fault
        if light and not probe:
            probe = reading.PROBE_INVERTED
            if beats.upstrokes.sign > 0:
                probe = self._saturation.report(beats, measures.entries, self._red_is_dimmer, fields)
            if probe == reading.PROBE_MOTION:
                return probe
        fields[reading.PULSE_NOTE] = verdict.note
        # A beat that sent no pulse looks like one that was dropped. With more than a few, either rate could be true.
        if 8 * measures.unseen <= measures.heartbeats:
            fields[reading.PULSE] = measures.rate
            self._variability.report(beats, self._blank_s, fields)
        return probe

    def _no_beats(self) -> int:
        if self._dim:
            return reading.PROBE_NO_FINGER
        return self._red_fault or (reading.PROBE_MOTION if self.beats.steepest > MOVING else reading.PROBE_NO_PULSE)
