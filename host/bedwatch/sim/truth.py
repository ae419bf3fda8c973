"""What a simulated sleeper is really doing, for `demo` to show beside the readings."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Block
from bedwatch.sim.sleeper import Sleeper

_KEPT_S = 3600  # far more than a board can be ahead of the screen
_HEART_S, _BREATH_S = 15, 30  # a rate is the mean over this long


class TrueSleeper:
    """Gives a board the sleeper's samples, and remembers the truth about them."""

    def __init__(self, sleeper: Sleeper) -> None:
        self._sleeper = sleeper
        self._truths: dict[int, dict[str, float | None]] = {}

    def blocks(self) -> Iterator[Block]:
        beats_s = breaths_s = np.empty(0)
        for chunk in self._sleeper.chunks():
            beats_s = np.append(beats_s[beats_s > chunk.start_s - _HEART_S], chunk.beats_s)
            breaths_s = np.append(breaths_s[breaths_s > chunk.start_s - _BREATH_S], chunk.breaths_s)
            seconds = zip(chunk.blocks(), chunk.spo2_pct, chunk.pi_pct, chunk.distance_m, strict=True)
            for samples, spo2_pct, pi_pct, distance_m in seconds:
                time_s = samples.second + 1
                in_bed, finger = not self._during("empty", time_s), not math.isnan(spo2_pct)
                heart_bpm = _rate(beats_s, time_s, _HEART_S)
                breathing = in_bed and not self._during("pause", time_s)
                self._truths.pop(time_s - _KEPT_S, None)
                self._truths[time_s] = {
                    "hr_bpm": heart_bpm if in_bed else None,
                    "rr_bpm": _rate(breaths_s, time_s, _BREATH_S) if breathing else None,
                    "spo2_pct": float(spo2_pct) if finger else None,
                    "pulse_bpm": heart_bpm if finger else None,
                    "pi_pct": float(pi_pct) if finger else None,
                    "distance_m": float(distance_m) if in_bed else None,
                }
                yield samples

    def truth(self, time_s: int) -> dict[str, float | None]:
        return self._truths.get(time_s, {})

    def _during(self, kind: str, time_s: float) -> bool:
        scene = self._sleeper.scene
        at_s = time_s % scene.repeat_s
        return any(span.kind == kind and 0 <= at_s - span.start_s < span.length_s for span in scene.spans)


def _rate(events_s: NDArray[np.float64], time_s: float, window_s: float) -> float | None:
    """Leaves out an interval of over twice the median, so that a pause does not pass for a slow rate."""
    intervals_s = np.diff(events_s[(events_s > time_s - window_s) & (events_s <= time_s)])
    if not len(intervals_s):
        return None
    return 60 / float(intervals_s[intervals_s <= 2 * np.sort(intervals_s)[(len(intervals_s) - 1) // 2]].mean())
