"""From the ratio of ratios to SpO2, unless the ratio is too noisy or may not be the blood's."""

from .. import reading
from ..dsp.integers import scaled, toward
from ..viper import const, ptr16
from .beats import MOVING, Beats, median

_DEFAULT_CURVE = (110_000, -25_000, 0)

# R is in 0.001, and 40 of it are a point of SpO2.
_LEAST_RATIO = const(200)  # no blood gives less
_PRECISION = const(16)  # the scatter over the root of the number of beats. More beats are taken to reach this
_WORST_PRECISION = const(40)
_WORST_IN_MOTION = const(24)

# A swap turns R into 1/R, so a healthy finger with swapped colours looks like one that is short of oxygen.
_UNSWAPPED = const(975)
_SWAP_UNDONE = const(700)

# Motion moves both colours alike, so it draws R towards 1.
_UNEXPLAINED = const(25)  # of `colour`, in 0.001 of the upstroke: the colours' pulses never have quite one shape
_HOLD_S = const(5)
_JUMP = const(45)

_MOST_PERFUSION = const(2500)  # 0.01 %. Fingers reach 20 %: more is motion, or light whose level has been taken out

# Oxygen changes the level of the light slowly, and a probe that slips changes it at once.
_STEP = const(8)  # one part in this many, of either colour's level
_MEMORY_S = const(16)
_WINDOW_S = const(12)  # for which R still holds beats from a slip that has ended
_RESEATED_S = const(120)  # after which a probe is taken to sit where it now is


class Seating:
    """After step(): `slipped`, until the old levels are back; or `reseated`, once the new ones have lasted."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._red = self._ir = self._slipped_s = 0
        self.slipped = self.reseated = False

    def step(self, red: int, ir: int) -> None:
        self.reseated = self._slipped_s == _RESEATED_S
        if self.reseated or not self._ir:
            self._red, self._ir = red, ir
        if _STEP * abs(red - self._red) > self._red or _STEP * abs(ir - self._ir) > self._ir:
            self._slipped_s += 1
        else:
            self._red, self._ir = toward(self._red, red, _MEMORY_S), toward(self._ir, ir, _MEMORY_S)
            self._slipped_s = max(min(self._slipped_s, _WINDOW_S) - 1, 0)
        self.slipped = self._slipped_s > 0


class Saturation:
    def __init__(self) -> None:
        self.curve: list[int] | None = None
        self.seating = Seating()
        self.reset()

    def reset(self) -> None:
        self.seating.reset()
        self.adjusted = self._unswapped = self._swapped = False
        self.contrast = self._colour = self._hold_s = 0  # 1 - R and `colour`, as lately believed; 0 if unknown

    def report(self, beats: Beats, entries: int, red_is_dimmer: bool, fields: ptr16) -> int:
        """Fills in what can be believed of the last `entries` beats, and returns the probe's state."""
        perfusion = median(beats.heights, beats.end, entries)
        variance = beats.scatter * beats.scatter
        entries = max(entries, min(variance // (_PRECISION * _PRECISION), 3 * entries, beats.count))
        ratio = median(beats.ratios, beats.end, entries)
        if perfusion > _MOST_PERFUSION:
            return reading.PROBE_MOTION
        restless = beats.artefact_s > 0 and beats.steepest > MOVING  # some beats are spoilt, and not by noise
        worst = _WORST_IN_MOTION if restless else _WORST_PRECISION
        noisy = variance > worst * worst * entries or ratio < _LEAST_RATIO
        if self._is_motion(beats, 1000 - ratio, noisy, restless):
            return reading.PROBE_MOTION
        if noisy:
            return reading.PROBE_SWAPPED if self._swapped else reading.PROBE_NOISY  # a swap makes R noisier too
        fields[reading.RATIO] = ratio

        # A finger passes less red than IR, and less still as oxygen falls. That tells only at the LEDs' first currents.
        if ratio < (_SWAP_UNDONE if self._swapped else _UNSWAPPED) or (red_is_dimmer and not self.adjusted):
            self._unswapped = True
        self._swapped = not self._unswapped
        if self._swapped:
            return reading.PROBE_SWAPPED

        curve = self.curve or _DEFAULT_CURVE
        spo2 = (curve[0] + scaled(curve[1] + scaled(curve[2], ratio, 1000), ratio, 1000) + 50) // 100
        fields[reading.SPO2] = shown = max(0, min(spo2, 1000))
        fields[reading.PI] = perfusion
        note = (0 if self.curve else reading.SPO2_UNCALIBRATED) | (0 if shown == spo2 else reading.SPO2_CLAMPED)
        if note:
            fields[reading.SPO2_NOTE] = note
        return reading.PROBE_OK

    def _is_motion(self, beats: Beats, contrast: int, noisy: bool, restless: bool) -> bool:
        """A true R nearer to 1 leaves less difference between the colours. Motion leaves the difference as it was."""
        colour = beats.colour
        before = self.contrast
        unexplained = 500 * abs(colour) // (beats.steepest >> 1) - _UNEXPLAINED - (beats.scatter**2 >> 10)
        # `colour` lags less than `contrast` does, and more than the last three beats.
        if unexplained > max(abs(contrast), abs(before)) and unexplained > abs(
            1000 - median(beats.ratios, beats.end, 3)
        ):
            self._hold_s = _HOLD_S  # a pulse lies under this wave
        if self._hold_s:
            self._hold_s -= 1
            return True
        if abs(before) - abs(contrast) > _JUMP:
            kept = scaled(self._colour, 2 * before + contrast, 3 * before)  # had it gone a third of R's way
            if restless or self.seating.slipped or (colour > kept) == (before > 0):
                return True
        if restless and (noisy or abs(contrast) < _JUMP):
            return True
        if not (noisy or self.seating.slipped):  # light that goes round the finger changes R
            self.contrast = (before + contrast) >> 1 if before else contrast
            self._colour = toward(self._colour, colour, 4 if before else 1)
        return False
