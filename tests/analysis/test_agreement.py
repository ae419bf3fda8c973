import numpy as np
import pytest

from bedwatch.analysis.agreement import Agreement, Pairs, agreement

NONE = np.nan


def figures(measured, expected):
    return agreement(Pairs.of(np.array(measured, float), np.array(expected, float)), tolerance=5)


def test_figures_match_ones_worked_by_hand():
    assert figures([62, 44, NONE, NONE, 99], [60, 50, 70, 70, NONE]) == pytest.approx(
        Agreement(4, 50, mae=4, within_pct=50, bias=-2, lower_limit=-9.84, upper_limit=5.84, rmsne=0.088066), abs=1e-6
    )


def test_no_reading_is_no_coverage_and_no_error_rather_than_a_perfect_one():
    assert figures([NONE], [60]) == Agreement(1, coverage_pct=0)
    assert figures([60], [NONE]) == Agreement(0)
