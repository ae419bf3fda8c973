"""How deeply the chest moves in each second, and where that can be taken for breathing or for its absence."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from bedwatch.analysis import night
from bedwatch.analysis.hindsight.series import bridged, in_pieces
from bedwatch.analysis.timeline import Floats, Mask, Timeline
from bedwatch.readings.waves import RESP
from bedwatch_core.radar.bands import DECIMATED_HZ

WINDOW_S = 4  # of one depth, which stands at the start of its window

_HZ = 4
_SMOOTHING_S = 0.3  # a Gaussian's sigma: it leaves a sixth of a heartbeat at 60 a minute
_LEVEL_S = 40  # of breaths on each side
_LEVEL_PERCENTILE = 75  # under a sigh, and over the small breaths that begin and end a run of gasps
_USUAL_BPM = 14, 18
_OTHER_RATE = 1.6  # times this sleeper's. A faster rhythm may be the heartbeat, and a slower one drift
_RHYTHM_SHARE = 0.8


def _without_drift(windows: Floats) -> Floats:
    """Each row less its best straight line. A front end's high-pass drifts back to zero all through a pause."""
    line, _ = np.linalg.qr(np.vander(np.arange(windows.shape[1]), 2))
    return np.asarray(windows - windows @ line @ line.T)


def _in_any_window(seconds: Mask) -> Mask:
    """Of the window that starts at each second."""
    return np.asarray(sliding_window_view(np.append(seconds, [False] * (WINDOW_S - 1)), WINDOW_S).any(axis=1))


class Chest(NamedTuple):
    """Element i of the depth and of each mask is about the WINDOW_S seconds from second i."""

    wave: Floats  # at _HZ, to the end of the last window
    depth: Floats
    moving: Mask
    lost: Mask  # the bed was empty, or may have been
    watched: Mask  # the radar worked, and whoever was there lay still
    rates_hz: Floats  # at which this sleeper may breathe

    @classmethod
    def of(cls, timeline: Timeline, moving: Mask) -> "Chest":
        wave = timeline.bands[:, RESP].reshape(-1, _HZ, DECIMATED_HZ // _HZ).mean(axis=2, dtype=np.float64).ravel()
        unknown = _in_any_window(np.isnan(wave[::_HZ]))
        unknown[1 - WINDOW_S :] = True  # these run past the end
        wave = np.pad(bridged(wave), (0, (WINDOW_S - 1) * _HZ), "edge")
        wave = ndimage.gaussian_filter1d(wave, _SMOOTHING_S * _HZ, mode="nearest")
        windows = sliding_window_view(wave, WINDOW_S * _HZ)[::_HZ]
        depth = in_pieces(lambda at: _without_drift(windows[at]).std(axis=1), timeline.seconds)
        moving = _in_any_window(moving)
        lost = _in_any_window(timeline.where("state", "empty", "unclear") & ~night.mistaken_for_absence(timeline))
        breathing = night.vital(timeline, "rr_bpm")
        low_bpm, high_bpm = (breathing.low, breathing.high) if breathing else _USUAL_BPM
        rates_hz = np.arange(low_bpm / _OTHER_RATE, high_bpm * _OTHER_RATE, 0.5) / 60
        return cls(wave, depth, moving, lost, ~(moving | lost | unknown), rates_hz)

    def part(self, first: int, end: int) -> "Chest":
        wave, at = self.wave[first * _HZ : (end + WINDOW_S - 1) * _HZ], slice(first, end)
        return Chest(wave, self.depth[at], self.moving[at], self.lost[at], self.watched[at], self.rates_hz)

    def levels(self, breathing: Mask) -> tuple[Floats, Floats]:
        """The depth of the nearest of these breaths before each window, and after it. NaN where there are none."""
        depths = self.depth[breathing]
        if not len(depths):
            return np.full(len(breathing), np.nan), np.full(len(breathing), np.nan)
        padded = np.pad(depths, _LEVEL_S, "symmetric")
        level = ndimage.percentile_filter(padded, _LEVEL_PERCENTILE, _LEVEL_S)[_LEVEL_S // 2 :]
        passed = np.cumsum(breathing)  # level[k] is of the _LEVEL_S depths before the kth
        before = np.where(passed > 0, level[passed], np.nan)
        return before, np.where(passed < len(depths), level[passed + _LEVEL_S], np.nan)

    def has_rhythm(self, over_s: int) -> bool:
        """Whether one rate of breathing accounts for nearly all of the motion, for that long, anywhere in it."""
        if (length := min(over_s * _HZ, len(self.wave))) < 2 * WINDOW_S * _HZ:
            return False
        windows = _without_drift(sliding_window_view(self.wave, length)[:: 2 * _HZ])
        lines = abs(windows @ np.exp(2j * np.pi * np.outer(np.arange(length) / _HZ, self.rates_hz))) ** 2
        return bool((2 * lines.max(axis=1) > _RHYTHM_SHARE * length * (windows**2).sum(axis=1)).any())
