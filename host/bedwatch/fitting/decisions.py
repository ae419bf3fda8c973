"""Each fitted decision: the measures that it sees, what it is to say, and how much each second counts."""

from collections.abc import Callable, Sequence
from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.analysis.agreement import TOLERANCES
from bedwatch.fitting import network
from bedwatch.fitting.corpus import SIMULATED, Columns, Floats, Mask
from bedwatch_core import reading
from bedwatch_core.oximeter import measures as finger
from bedwatch_core.radar import measures as radar

_AUDIBLE = 48  # a SCORE of 7 nats
_PLAIN_BPM = 10  # a pulse that is further from the heart's rate needs a note
_RECORDED_SHARE = 0.4  # of the weight. Within it, each set counts for the root of its length


def index(module: ModuleType, name: str) -> int:
    """Where a measure is. Most names are private, so that a board need not keep them."""
    return int(getattr(module, name if hasattr(module, name) else f"_{name}"))


def weights(sets: NDArray[np.str_]) -> Floats:
    names, which, counts = np.unique(sets, return_inverse=True, return_counts=True)
    shares = np.where(names == SIMULATED, 0, np.sqrt(counts))
    shares = np.where(names == SIMULATED, 1 - _RECORDED_SHARE, _RECORDED_SHARE * shares / max(shares.sum(), 1))
    return np.asarray((shares / counts)[which])


def _radar_at_rest(seconds: Columns) -> Mask:
    fields = seconds["reading"]
    return np.asarray(
        (fields[:, reading.RADAR] == reading.RADAR_OK) & (fields[:, reading.STATE] != reading.STATE_MOVING)
    )


def _rate(first: int, column: str, tolerance_bpm: float, least: float, most: float) -> Callable[[Columns], Floats]:
    """At the extremes a fixed tolerance is too strict or too lax, so it is kept within two shares of the rate."""

    def is_right(seconds: Columns) -> Floats:
        truth, candidates = seconds[column][:, None], seconds["radar_measures"][:, first : first + 2] / 10
        tolerance = np.clip(tolerance_bpm, least * truth, most * truth)
        right = (abs(candidates - truth) <= tolerance) & (truth > 0)
        return np.where(_radar_at_rest(seconds)[:, None] & np.isfinite(truth), right, np.nan)

    return is_right


def _someone(seconds: Columns) -> Floats:
    """A sleeper with no breath or beat to be heard is left out: only the states can tell that from an empty bed."""
    has_resp, score = (seconds["radar_measures"][:, index(radar, name)] for name in ("HAS_RESP", "SCORE"))
    breathes = (seconds["rr_bpm"] > 0) & (has_resp == 1)
    is_silent = (seconds["set"] == SIMULATED) & (seconds["someone"] == 1) & ~breathes & (score < _AUDIBLE)
    return np.where(_radar_at_rest(seconds) & ~is_silent, seconds["someone"], np.nan)[:, None]


def _pulse(seconds: Columns) -> Floats:
    """A wave with no motion in it is a pulse even if its rate is wrong, since some heartbeats may send none."""
    truth, rate = seconds["pulse_bpm"], seconds["pulse_measures"][:, index(finger, "RATE")] / 10
    is_near = abs(rate - truth) <= np.maximum(TOLERANCES["pulse_bpm"], 0.08 * truth)
    seen = rate * (1 - seconds["pulse_measures"][:, index(finger, "UNSEEN")] / 100)
    is_pulse = is_near | ((seen < 1.2 * truth) & (seconds["disturbed"] != 1))
    labels = np.column_stack([is_pulse, abs(rate - truth) <= _PLAIN_BPM])
    return np.where(((rate > 0) & np.isfinite(truth))[:, None], labels, np.nan)


class Decision(NamedTuple):
    name: str
    meaning: str
    stage: str
    inputs: Sequence[int]
    labels: Callable[[Columns], Floats]  # [second, output]: 0, 1, or NaN for a second that is left out
    hidden: Sequence[int]
    decay: float = 0.4
    paired_cost: float = 1  # how many times over a second of bigeminy or heart block counts

    def examples(self, seconds: Columns) -> tuple[network.Examples, Mask]:
        """And which seconds they are. Neighbouring seconds say much the same, so the simulated ones are thinned."""
        labels, sets = self.labels(seconds), seconds["set"]
        used = np.isfinite(labels[:, 0]) & ((sets != SIMULATED) | (np.arange(len(sets)) % 2 == 0))
        measures = seconds[self.stage][used]
        costs = np.where(seconds["paired"][used] == 1, self.paired_cost, 1) if self.paired_cost != 1 else 1
        return network.Examples(measures, labels[used] > 0, costs * weights(sets[used])), used

    def fitter(self) -> Callable[[network.Examples], network.Network]:
        return partial(network.fit, inputs=self.inputs, hidden=self.hidden, decay=self.decay)


def _radar(names: str) -> list[int]:
    return [index(radar, name) for name in names.split()]


_HEARD = [index(radar, "HEARD") + trace for trace in range(3)]

HEART = Decision(
    "HEART",
    "The odds that the track, and that the count, is within 5 a minute of the heart's rate.",
    "radar_measures",
    _HEARD
    + _radar("TRACK_RATE COUNT_RATE CLEAN_S SCORE FRESH MARGIN LEAD FRACTION MULTIPLE HELD_S WANDER FUNDAMENTAL")
    + _radar("OVERTONES BURSTS PAIRED CREST BALANCE COUNT_OVER_TRACK COUNT_OFF STRENGTH UNEVENNESS RIVAL FAINTNESS")
    + _radar("BEATS_A_BREATH HARMONIC_OFF HAS_RESP MEAN_MISMATCH SLOWNESS ACTIVITY"),
    _rate(radar.TRACK_RATE, "hr_bpm", 5, 0.04, 0.14),
    (20, 10),
    decay=0.8,
    paired_cost=2.5,  # half the true rate is far worse than a blank for a slow heart, which looks much the same
)
BREATHING = Decision(
    "BREATHING",
    "The odds that the timed rate, and that the line, is within 3 a minute of the breathing rate.",
    "radar_measures",
    _radar("TIMED_RATE LINE_RATE WINDOW_S TURNS IDLE SHARE FIRST_SHARE SCATTER MISMATCH ALTERNATION PATH_OFF CHANGE")
    + _radar("MEAN_SHARE MEAN_MISMATCH MEAN_CHANGE LINE_SHARE MEAN_LINE_SHARE LINE_CHANGE LINE_OFF LINE_OVER_PATH")
    + _radar("SLOWNESS ECHO_SLOW SCORE BEATS_A_BREATH HAS_HEART"),
    _rate(radar.TIMED_RATE, "rr_bpm", 3, 0.06, 0.2),
    (14, 8),
)
PRESENCE = Decision(
    "PRESENCE",
    "The odds that someone is there.",
    "radar_measures",
    _HEARD
    + _radar("HAS_RESP HAS_HEART REST_S ACTIVITY SWING SLOWNESS HAS_RANGE ECHO_SLOW ECHO_PACE ECHO_SHARE ECHO_NOW")
    + _radar("CLEAN_S SCORE FRESH LEAD WANDER OVERTONES CREST BALANCE STRENGTH UNEVENNESS RIVAL FAINTNESS")
    + _radar("TIMED_RATE WINDOW_S TURNS SHARE MISMATCH SCATTER MEAN_SHARE MEAN_MISMATCH MEAN_CHANGE"),
    _someone,
    (18, 8),
    decay=0.15,
)
PULSE = Decision(
    "PULSE",
    "The odds that the wave is a pulse, and that its rate is within 10 a minute of the heart's.",
    "pulse_measures",
    range(index(finger, "COUNT")),
    _pulse,
    (12, 8),
)
RHYTHM = Decision(
    "RHYTHM",
    "The odds that 64 intervals are those of fibrillation.",
    "rhythm_measures",
    range(4),
    lambda windows: np.where(windows["rhythm_measures"][:, :1] > 0, windows["fibrillation"][:, None], np.nan),
    (6,),
)
