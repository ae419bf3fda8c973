"""From the ratio of ratios to SpO2, unless the ratio's history says that it is not the blood's."""

from .. import reading
from ..dsp.integers import scaled
from ..viper import const, ptr16
from .beats import Beats, median

_DEFAULT_CURVE = (110_000, -25_000, 0)

# R is in 0.001. A swap turns it into 1/R, so a healthy finger with swapped colours looks like one at 75 % or less.
_UNSWAPPED = const(900)  # once R has been under this, the colours are right, and a high R later is the sleeper's
_SWAPPED = const(1400)
_SWAP_UNDONE = const(700)  # the inverse of _SWAPPED

# Tapping or a tremor is as regular as a pulse. It moves both colours alike, so R jumps towards 1; and it is either
# much faster than the pulse was, or falls more steeply.
_SUSPECT_RATIO = const(700)
_BEYOND_SUSPICION = const(1300)
_SUSPECT_JUMP = const(120)
_MEMORY_S = const(300)  # after this long, a changed pulse is believed

# Motion that spoils some beats also draws R towards its own in those that pass for valid.
_MOTION_RATIO = const(1000)
_ARTEFACT_JUMP = const(40)  # 1 point of SpO2

_MOST_PERFUSION = const(2500)  # 0.01 %. Fingers reach 20 %: more is motion, or light whose level has been taken out


class Saturation:
    def __init__(self) -> None:
        self.curve: list[int] | None = None
        self.reset()

    def reset(self) -> None:
        self._unswapped = self._swapped = False
        self._ratio = self._fall = 0  # of the pulse last believed

    def report(self, beats: Beats, entries: int, settled: bool, faster: bool, blank_s: int, fields: ptr16) -> int:
        """Fills in what can be believed of the last `entries` beats, and returns the probe's state."""
        ratio = median(beats.ratios, beats.end, entries)
        perfusion = median(beats.heights, beats.end, entries)
        if perfusion > _MOST_PERFUSION:
            return reading.PROBE_MOTION
        fall = beats.upstrokes.fall
        if blank_s >= _MEMORY_S or not self._ratio:
            self._ratio = 0
            self._fall = fall
        if beats.artefact_s and 0 < self._ratio < _MOTION_RATIO and ratio > self._ratio + _ARTEFACT_JUMP:
            return reading.PROBE_MOTION
        if ratio > _SUSPECT_RATIO and ratio > self._ratio + _SUSPECT_JUMP:
            if self._ratio and ratio < _BEYOND_SUSPICION and (faster or 2 * fall > 3 * self._fall):
                return reading.PROBE_MOTION
            if not settled or beats.waited_ms > 1000:  # `fall` is this second's, so it must have had such a beat
                return reading.PROBE_STARTING
        self._fall += (fall - self._fall + 16) >> 5  # slowly, since a tremor takes some seconds to show
        self._ratio = fields[reading.RATIO] = ratio

        if ratio < (_SWAP_UNDONE if self._swapped else _UNSWAPPED):
            self._unswapped = True
            self._swapped = False
        elif ratio >= _SWAPPED and not self._unswapped:
            self._swapped = True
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
