"""How well a night's sleep and events agree with those of a truth file."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bedwatch.analysis import night
from bedwatch.analysis.agreement import kappa
from bedwatch.analysis.hindsight.desaturations import desaturations
from bedwatch.analysis.hindsight.scoring import score
from bedwatch.analysis.hindsight.series import means
from bedwatch.analysis.hindsight.sleep import EPOCH_S
from bedwatch.analysis.timeline import Floats, Mask, Timeline
from bedwatch.analysis.truth import Reference

_SAME_DIP_S = 30


class Calls(NamedTuple):
    """Yes or no for each scored epoch, or minute. What we do not know counts as no."""

    each_s: int
    true: Mask
    called: Mask

    def figures(self) -> dict[str, float | None]:
        agreed = kappa(self.true, self.called)
        return {
            "scored_s": self.each_s * len(self.true),
            "true_s": self.each_s * int(self.true.sum()),
            "called_s": self.each_s * int(self.called.sum()),
            "agreed_pct": float(100 * np.mean(self.true == self.called)),
            "kappa": None if math.isnan(agreed) else agreed,
        }


class Events(NamedTuple):
    true: int
    found: int  # of the true ones
    false: int

    def figures(self) -> dict[str, float | None]:
        return self._asdict()


Part = Calls | Events
PARTS = ("sleep", "disturbed", "pauses", "desaturations")


def compared(timeline: Timeline, reference: Reference) -> dict[str, Part]:
    """Those of PARTS that both the reference and the recording's sensors can speak of."""
    spans, spo2_pct = reference.spans, reference.expected.get("spo2_pct", np.empty(0))
    marks_breathing = timeline.has_radar and any(len(spans.get(kind, ())) for kind in ("still", "pause", "obstructed"))
    marks_sleep = timeline.has_radar and any(len(spans.get(kind, ())) for kind in ("asleep", "awake"))
    marks_oxygen = np.isfinite(spo2_pct).any() and np.isfinite(timeline["spo2_pct"]).any()
    if not (marks_breathing or marks_sleep or marks_oxygen):
        return {}
    scoring, parts = score(timeline), dict[str, Part]()

    def share(each_s: int, *kinds: str) -> Floats:
        rows = np.vstack([spans[kind] for kind in kinds])
        edges = np.column_stack([rows[:, 0], rows.sum(axis=1)]).clip(0, timeline.seconds).round().astype(int)
        return means(night.during((night.Span(a, b - a) for a, b in edges), timeline.seconds), each_s)

    if marks_sleep and (scored := share(EPOCH_S, "asleep", "awake") > 0.5).any():
        parts["sleep"] = Calls(EPOCH_S, share(EPOCH_S, "asleep")[scored] > 0.5, scoring.sleep.asleep[scored])
    if marks_breathing and (scored := share(60, "empty") < 0.5).any():
        parts["disturbed"] = Calls(
            60, share(60, "pause", "obstructed")[scored] > 0, scoring.disturbed.disturbed[scored]
        )
        ours, pauses = np.reshape(scoring.pauses, (-1, 2)), spans["pause"]
        pauses = pauses[(pauses.sum(axis=1) > 0) & (pauses[:, 0] < timeline.seconds)]
        apnoeas = np.vstack([pauses, spans["obstructed"]])  # a chest may keep nearly still in one of these too
        parts["pauses"] = Events(len(pauses), _matched(pauses, ours), len(ours) - _matched(ours, apnoeas))
    if marks_oxygen:
        ours_s = np.array([dip.lowest_s for dip in scoring.desaturations if np.isfinite(spo2_pct[dip.lowest_s - 1])])
        true_s = np.array([dip.lowest_s for dip in desaturations(spo2_pct)])
        near = abs(np.subtract.outer(true_s, ours_s)) <= _SAME_DIP_S
        parts["desaturations"] = Events(len(true_s), int(near.any(axis=1).sum()), int((~near.any(axis=0)).sum()))
    return parts


def _matched(spans: Floats, others: Floats) -> int:
    """How many overlap one of the others for over a third of the longer. Each row is a start and a length."""
    (starts, lengths), count = others.T, 0
    for start, length in spans:
        overlaps = np.minimum(start + length, starts + lengths) - np.maximum(start, starts)
        count += bool((3 * overlaps > np.maximum(length, lengths)).any())
    return count


def pooled(each: Sequence[Part]) -> Part:
    """They are all of one kind."""
    if isinstance(each[0], Calls):
        return Calls(each[0].each_s, *(np.concatenate(masks) for masks in list(zip(*each, strict=True))[1:]))
    return Events(*map(sum, zip(*each, strict=True)))
