import numpy as np
import pytest

from bedwatch.analysis import night
from bedwatch.analysis.timeline import runs


def test_runs_are_joined_across_short_breaks_only():
    mask = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert runs(mask) == [(0, 2), (3, 4), (6, 7)]
    assert runs(mask, bridge_s=1) == [(0, 4), (6, 7)]
    assert runs(~np.ones(3, bool)) == []


class States:
    def __init__(self, *spells):
        self._states = np.repeat(*zip(*spells, strict=True))

    def where(self, _column, *words):
        return np.isin(self._states, words)


@pytest.mark.parametrize(
    ("between", "exits"),
    [
        ([("unclear", 300)], 0),
        ([("empty", 60)], 0),
        ([("empty", 200)], 1),
        ([("empty", 60), ("unclear", 300), ("empty", 60)], 1),
    ],
)
def test_an_unclear_spell_or_a_long_pause_is_neither_time_in_bed_nor_getting_up(between, exits):
    timeline = States(("still", 100), *between, ("still", 100))
    assert (night.in_bed(timeline).sum(), night.times_out_of_bed(timeline)) == (200, exits)
