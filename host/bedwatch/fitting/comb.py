"""Fits the weights of the heart's comb, so that a candidate's summed evidence is the log-likelihood of its rate."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, signal, special

from bedwatch.fitting import decisions
from bedwatch.fitting.corpus import Columns, Floats, Mask
from bedwatch.reference.tables.heart import CANDIDATES_BPM, TEETH
from bedwatch.reference.tables.table import Table
from bedwatch_core.radar import measures
from bedwatch_core.radar.heart import heart_tables
from bedwatch_core.radar.heart.traces import TRACES, WINDOW_S

STAGES = "radar_measures", "heart_lines"

_BINS, _BIN_BPM = 128, 60 / 16
_PIVOT = 77  # the candidate at which a weight is its table's
_MEMORY = 0.9  # a second. It is shorter than the track's, since here a path cannot follow a rate that wanders
_NEAR = 0.03  # a candidate is right within about this share of the true rate
_UNHEARD = 0.2  # how right it is to hear nothing of a heart: many are too faint for any comb
_EVERY = 8  # seconds: one of each is used
_DECAY = 0.005


class Examples(NamedTuple):
    lines: Floats  # [example, trace and bin]: summed over the seconds so far
    right: Floats  # [example, candidate], and a last column for no heart
    weights: Floats
    fold: Floats
    set: Floats

    def where(self, chosen: Mask) -> "Examples":
        return Examples(*(each[chosen] for each in self))


def examples(seconds: Columns) -> Examples:
    found, truth = seconds["radar_measures"], seconds["hr_bpm"]
    trace, clean_s = (found[:, decisions.index(measures, name)] for name in ("TRACE", "CLEAN_S"))
    used = np.isfinite(truth) & (clean_s == WINDOW_S) & (seconds["time_s"] > 20) & (np.arange(len(truth)) % _EVERY == 0)
    used &= seconds["paired"] != 1  # such a heart's lines are truly those of a slower one
    lines = []
    for case in np.split(np.arange(len(truth)), np.flatnonzero(seconds["time_s"] == 1)[1:]):
        heard = np.zeros((len(case), TRACES, _BINS))
        prominence = (seconds["heart_lines"][case].astype(float) - heart_tables.NOISE_PROMINENCE[0]) / 32
        heard[np.arange(len(case)), trace[case]] = prominence * clean_s[case, None] / WINDOW_S
        lines.append(signal.lfilter([1], [1, -_MEMORY], heard.reshape(len(case), -1), axis=0)[used[case]])
    right = np.exp(-0.5 * ((CANDIDATES_BPM / np.maximum(truth[used, None], 1) - 1) / _NEAR) ** 2)
    right = np.column_stack([right, np.where(truth[used] == 0, 1, _UNHEARD)])
    sets = seconds["set"][used]
    return Examples(np.vstack(lines), right, decisions.weights(sets), seconds["fold"][used], sets)


def _teeth() -> Floats:
    """[weight or slope, tooth, bin, candidate]: what each bin adds to a candidate's evidence."""
    places = np.multiply.outer(TEETH, CANDIDATES_BPM)[:, None] / _BIN_BPM
    shares = np.maximum(1 - abs(places - np.arange(_BINS)[:, None]), 0) * (places < _BINS - 1)
    return np.array([shares, shares * (np.arange(len(CANDIDATES_BPM)) - _PIVOT) / 64])


def fit(heard: Examples) -> list[Table]:
    teeth, shares = _teeth(), heard.weights / heard.weights.sum()
    prior = -np.frombuffer(heart_tables.PRIOR_COST, np.uint8).astype(float) / 64

    def loss(free: Floats) -> tuple[float, Floats]:
        comb = np.tensordot(free[1:].reshape(TRACES, 2, -1), teeth, 2).reshape(TRACES * _BINS, -1)
        chances = special.softmax(np.column_stack([heard.lines @ comb + prior, np.full(len(shares), free[0])]), axis=1)
        hits = (chances * heard.right).sum(axis=1, keepdims=True)
        slope = shares[:, None] * chances * (1 - heard.right / hits)
        by_bin = (heard.lines.T @ slope[:, :-1]).reshape(TRACES, _BINS, -1)
        gradient = np.append(slope[:, -1].sum(), np.tensordot(by_bin, teeth, ((1, 2), (2, 3))))
        gradient[1:] += 2 * _DECAY * free[1:]
        return -shares @ np.log(hits[:, 0]) + _DECAY * free[1:] @ free[1:], gradient

    # No harmonic may count against a rate, and no point half-way between two for it.
    signs = [(0, 0.99) if tooth % 1 == 0 else (-0.99, 0) for tooth in TEETH]
    bounds = [(None, None)] + TRACES * (signs + [(-0.99, 0.99)] * len(TEETH))
    free = optimize.minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, tol=1e-7).x
    weights, slopes = 128 + 128 * free[1:].reshape(TRACES, 2, -1).swapaxes(0, 1)
    return [
        Table("WEIGHTS", "128 + the weight in 1/128 nat, for each trace's teeth.", weights, width=1),
        Table("SLOPES", "Likewise, its change for each 64 candidates.", slopes, width=1),
    ]
