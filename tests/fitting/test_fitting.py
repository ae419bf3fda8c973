"""The parts of the fit, on a few cases. The slow test runs all of it."""

from array import array

import numpy as np
import pytest
from scipy.special import expit

import checked_core
from bedwatch import bundle
from bedwatch.fitting import bedrooms, comb, corpus, decisions, fingers, network, recorded, run, tables
from bedwatch.fitting.__main__ import main
from bedwatch.fitting.corpus import EVERY_FIT, SIMULATED, Batch
from bedwatch.reference.tables.table import Table, module
from bedwatch_core.decision import EVEN
from firmware_host import needs_micropython


def examples(count=3000):
    """Two labels that no straight line separates, from measures of very different sizes."""
    rng = np.random.default_rng(0)
    measures = rng.normal([0, 900, -40, 5], [3000, 100, 12, 1], (count, 4)).astype(np.int64)
    labels = np.column_stack([abs(measures[:, 0]) > 2000, (measures[:, 1] > 900) ^ (measures[:, 2] > -40)])
    return network.Examples(measures, labels, np.ones(count))


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(network, "_SCHEDULE", ((0.02, 400), (0.003, 100)))


@pytest.mark.usefixtures("quickly")
@pytest.mark.parametrize("hidden", [(), (12,), (12, 6)])
def test_the_boards_integers_give_the_fitted_odds_for_any_measures(hidden):
    fitted = network.fit(examples(), [2, 0, 1], hidden, decay=0.1)
    core, table = checked_core.load("decision"), fitted.table()
    measures = np.vstack([examples(200).measures, np.full((1, 4), 2**29), np.full((1, 4), -(2**29))])
    found = [core.SCRATCH[core.infer(table, array("i", row)) :][:2].tolist() for row in measures.tolist()]
    expected = fitted.odds(measures)
    chances = expit((np.array(found) - EVEN) / network.PER_NAT)
    assert chances == pytest.approx(expit(expected), abs=0.15)
    assert np.mean(abs(chances - expit(expected))) < 0.01


@pytest.mark.usefixtures("quickly")
def test_a_fit_learns_its_labels_and_gives_the_same_bytes_twice():
    first, second = (network.fit(examples(), [0, 1, 2], (12, 6), decay=0.1) for _ in range(2))
    assert first.table() == second.table()
    assert np.mean((first.odds(examples().measures) > 0) == examples().labels) > 0.95


@pytest.mark.parametrize("simulate", [bedrooms.case, fingers.case])
def test_a_simulated_case_depends_only_on_its_number(simulate):
    assert simulate(7).events == simulate(7).events != simulate(8).events


@needs_micropython
def test_no_input_of_a_fit_depends_on_the_table_that_it_replaces(tmp_path):
    batches = [Batch(tmp_path / name, SIMULATED, EVERY_FIT) for name in ("radar", "finger")]
    corpus.store(batches[0], lambda: map(bedrooms.case, [*range(20), run.BEDROOMS - 1]))
    corpus.store(batches[1], lambda: map(fingers.case, range(10)))
    never = [0, 2, 0, 0, 0, 0, 0, 0]  # a network with no inputs, whose outputs are as low as can be
    blind = {
        name: module(name, [Table(each.name, "", never, width=1) for each in together], "a test")
        for name, together in tables.NETWORK_FILES.items()
    }
    stages = [decisions.HEART.stage, decisions.PULSE.stage, *comb.STAGES[1:]]
    ours, theirs = (corpus.trace(batches, core, stages) for core in (bundle.CORE, tables.write_core(tmp_path, blind)))
    assert (ours["reading"] != theirs["reading"]).any()
    for decision in (decisions.HEART, decisions.BREATHING, decisions.PRESENCE, decisions.PULSE):
        np.testing.assert_equal(decision.examples(ours), decision.examples(theirs))

    flat = module(tables.COMB_FILE, [Table(name, "", [128] * 36, width=1) for name in ("WEIGHTS", "SLOPES")], "a test")
    deaf = corpus.trace(batches, tables.write_core(tmp_path, {tables.COMB_FILE: flat}), stages)
    np.testing.assert_equal(comb.examples(ours), comb.examples(deaf))


def test_the_same_recordings_share_a_fold_and_are_left_out_together(reference_data):
    for fold in range(recorded.FOLDS):
        names = ([path.name for path in recorded.files(reference_data, each, fold)] for each in ("fmcw", "fmcw-iq"))
        assert next(names) == next(names)
        assert ("belt.edf" in [path.name for path in recorded.files(reference_data, "uwb", fold)]) == (fold == 0)
    assert recorded.files(reference_data, "x4", 0)[0].name == "belt.edf"
    assert tables.is_left_out("fmcw", np.array(["fmcw", "fmcw-iq", "chest"]), None).tolist() == [True, True, False]


@needs_micropython
def test_a_folder_without_the_recordings_is_named(tmp_path, capsys):
    assert main([str(tmp_path), "--check"]) == 2
    assert f"no recordings in {tmp_path / 'bedside'}" in capsys.readouterr().err


@needs_micropython
@pytest.mark.slow
def test_every_table_is_what_the_fit_gives_now(reference_data):
    assert main([str(reference_data), "--check"]) == 0
