"""The charts that have a lane for each word: the bed's state, sleep, and the signs of disturbed breathing."""

from typing import NamedTuple

import numpy as np

from bedwatch.analysis import night
from bedwatch.analysis.hindsight.sleep import EPOCH_S
from bedwatch.analysis.summary import Summary
from bedwatch.analysis.timeline import Mask, runs

Runs = list[tuple[int, int]]  # the start and the end of each, in seconds


class Lanes(NamedTuple):
    runs: dict[str, Runs]  # from the top
    known: Runs


def _seconds(mask: Mask, each_s: int, summary: Summary) -> Runs:
    return [(each_s * first, min(each_s * end, summary.timeline.seconds)) for first, end in runs(mask)]


def bed(summary: Summary) -> Lanes:
    """Its pauses are those found with hindsight, and not the board's flag."""
    timeline = summary.timeline
    paused = night.during(summary.pauses, timeline.seconds)
    masks = {
        "pause": paused,
        "moving": timeline.where("state", "moving"),
        "still": timeline.where("state", "still", "pause") & ~paused,
        "unclear": timeline.where("state", "unclear"),
        "empty": timeline.where("state", "empty") & ~paused,
    }
    return Lanes({name: runs(mask) for name, mask in masks.items()}, runs(np.any(list(masks.values()), axis=0)))


def sleep(summary: Summary) -> Lanes:
    asleep, known, *_ = summary.scoring.sleep
    lanes = {"awake": _seconds(known & ~asleep, EPOCH_S, summary), "asleep": _seconds(asleep, EPOCH_S, summary)}
    return Lanes(lanes, _seconds(known, EPOCH_S, summary))


def signs(summary: Summary) -> Lanes:
    """A sign that the recording lacks has no lane."""
    lanes = {
        name: _seconds(each.disturbed, 60, summary) for name, each in summary.scoring.signs.items() if each.known.any()
    }
    return Lanes(lanes, _seconds(summary.scoring.disturbed.known, 60, summary))


def disturbed(summary: Summary) -> Runs:
    return _seconds(summary.scoring.disturbed.disturbed, 60, summary)
