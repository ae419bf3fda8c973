"""The finger probe's readings, or the reason why there are none. docs/oximeter.md explains both."""

from . import block, reading
from . import pulse_wave as wave
from .beats import Beats, median
from .viper import const, ptr16

_DEFAULT_CURVE = (110_000, -25_000, 0)


def _times(value: int, ratio: int) -> int:
    return value // 1000 * ratio + value % 1000 * ratio // 1000


class Oximeter:
    def __init__(self) -> None:
        self.beats = beats = Beats()
        self.stages = (
            ("pulse_slopes", beats.slopes),
            ("beat_intervals", beats.intervals_ms),
            ("beat_likeness", beats.likeness),
            ("beat_ratios", beats.ratios),
            ("beat_heights", beats.heights),
        )
        self._curve: "list[int] | None" = None
        self.reset()

    def set_curve(self, curve: "list[int] | None") -> None:
        self._curve = curve

    def reset(self) -> None:
        self.beats.reset()

    def step(self, samples: block.Block, fields: ptr16) -> None:
        probe = self._fault(samples)
        if probe:
            self.beats.restart()
        else:
            probe = self._measure(samples, fields)
        fields[reading.PROBE] = probe

    def _fault(self, samples: block.Block) -> int:
        header = samples.header
        flags = header[block.FLAGS]
        count = header[block.OXIMETER_COUNT]
        if not header[block.CHANNELS] & block.ANY_OXIMETER:
            return reading.PROBE_ABSENT
        if flags & block.OXIMETER_OFFLINE:
            return reading.PROBE_OFFLINE
        if flags & block.OXIMETER_GAP or not count:
            return reading.PROBE_GAP
        if flags & block.OXIMETER_AMBIENT:
            return reading.PROBE_AMBIENT_LIGHT
        if not 45000 <= header[block.OXIMETER_MILLIHERTZ] <= 55000:
            return reading.PROBE_WRONG_RATE
        light = header[block.CHANNELS] & block.RED_IR
        for colour in range(0 if light else 1, 2):
            swing = wave.span(samples.oximeter, colour, count)
            if light and wave.FOUND[0] - swing < 4096:
                return reading.PROBE_NO_FINGER
            if light and wave.FOUND[0] >= 260000:
                return reading.PROBE_CLIPPED
            if not swing:
                return reading.PROBE_STUCK
        return reading.PROBE_STARTING if flags & block.OXIMETER_ADJUSTING else 0

    def _measure(self, samples: block.Block, fields: ptr16) -> int:
        beats = self.beats
        header = samples.header
        light = bool(header[block.CHANNELS] & block.RED_IR)
        if beats.step(samples.oximeter, header[block.OXIMETER_COUNT], header[block.OXIMETER_MILLIHERTZ], light):
            return reading.PROBE_MOTION
        if beats.waited_ms > 3000:
            return reading.PROBE_NO_PULSE
        end = beats.end
        n = total = 0
        while n < beats.count and total + beats.waited_ms + beats.intervals_ms[(end - 1 - n) & 63] < 9700:
            n += 1
            total += beats.intervals_ms[(end - n) & 63]
        if n < 3 or total < 3000:
            return reading.PROBE_STARTING
        if median(beats.likeness, end, n) < 900:
            return reading.PROBE_MOTION
        fields[reading.PULSE] = 600000 * n // total
        if light:
            n = min(n, 7)
            ratio = median(beats.ratios, end, n)
            if not ratio:
                fields[reading.PULSE] = reading.ABSENT
                return reading.PROBE_MOTION
            curve = self._curve or _DEFAULT_CURVE
            spo2 = (curve[0] + _times(curve[1] + _times(curve[2], ratio), ratio) + 50) // 100
            fields[reading.RATIO] = ratio
            fields[reading.PI] = median(beats.heights, end, n)
            fields[reading.SPO2] = shown = max(0, min(spo2, 1000))
            note = (0 if self._curve else reading.SPO2_UNCALIBRATED) | (0 if shown == spo2 else reading.SPO2_CLAMPED)
            if note:
                fields[reading.SPO2_NOTE] = note
        return reading.PROBE_OK
