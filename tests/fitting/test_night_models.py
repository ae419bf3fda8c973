import numpy as np
import pytest

from bedwatch import bundle
from bedwatch.analysis.hindsight import fitted_models
from bedwatch.analysis.hindsight.scoring import Evidence, score
from bedwatch.fitting import labelled_nights, night_models
from bedwatch.fitting.draw import Draw
from firmware_host import needs_micropython
from scored import made_up


def labelled(person, is_true=True):
    """A swinging heart in the second half hour; and labels that say so, or the opposite."""
    timeline = made_up(("still", 3600), heart_bpm=lambda time_s: 60 + 5 * np.sin(time_s / 8) * (time_s > 1800))
    return labelled_nights.Labelled("apnoea", person, 1 * ((np.arange(60) >= 30) == is_true), 0, timeline)


@pytest.mark.parametrize("is_true", [True, False])
def test_a_fit_learns_its_labels_and_its_source_gives_the_same_model(is_true):
    night = labelled("a", is_true)
    night = night_models.Night(night, Evidence.of(night.timeline))
    model, written = night_models.fit([night]), {}
    assert np.mean(model.says(night.evidence.swings) == night.labelled.labels) > 0.85
    exec(night_models.source(model, fitted_models.AWAKE), written)
    assert (written["APNOEA"], written["AWAKE"]) == (model, fitted_models.AWAKE)


def test_the_models_weigh_every_measure_that_there_is():
    evidence = Evidence.of(made_up(("still", 60)))
    assert list(fitted_models.APNOEA.weights) == list(evidence.swings.values)
    assert list(fitted_models.AWAKE.weights) == list(evidence.restlessness.values)


def test_no_label_reaches_the_simulated_chest():
    night = {"seconds": np.array(90), "heart_rate": np.array([60.0, 62, 61]), "activity": np.array([0.0, 300, 0])}
    plain, marked = (labelled_nights.chest_mm(night | {"stage": np.full(3, stage)}, Draw(1)) for stage in (0, 2))
    np.testing.assert_array_equal(plain, marked)


@needs_micropython
def test_the_one_real_chest_has_its_run_of_half_minute_apnoeas_and_agrees_with_the_experts(reference_data):
    night = labelled_nights.played(reference_data / "sleep" / "belt" / "slp60.npz", bundle.CORE)
    scoring = score(night.timeline)
    assert 13 <= sum(1500 <= pause.start_s < 2100 for pause in scoring.pauses) <= 15
    assert night_models.kappa(night.labels == 1, scoring.disturbed.disturbed) >= 0.45
