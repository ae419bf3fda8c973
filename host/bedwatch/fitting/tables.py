"""Fits every table: once on everything, and again without each fold and each set, for honest figures."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from bedwatch import bundle
from bedwatch.fitting import comb, corpus, decisions, recorded
from bedwatch.fitting.corpus import EVERY_FIT, Batch, Columns, Mask
from bedwatch.fitting.decisions import Decision
from bedwatch.fitting.network import Network
from bedwatch.reference.tables.table import Table, module

COMB_FILE = "radar/heart/fitted_comb.py"
NETWORK_FILES = {
    "radar/decide/fitted_networks.py": (decisions.HEART, decisions.BREATHING, decisions.PRESENCE),
    "oximeter/fitted_networks.py": (decisions.PULSE, decisions.RHYTHM),
}

_FOR_COMB = slice(0, 140, 3)  # of the simulated batches: a third of those with a radar

LeftOut = int | str | None  # a fold, a set, or nothing


class Corpus(NamedTuple):
    radar: Sequence[Batch]
    finger: Sequence[Batch]
    rhythm: Columns


def is_left_out(left_out: LeftOut, sets: Any, folds: Any) -> Mask:
    if isinstance(left_out, str):
        return np.isin(sets, [left_out, *recorded.SAME_PEOPLE.get(left_out, ())])
    return np.asarray(np.equal(folds, recorded.FOLDS if left_out is None else left_out))


def write_core(folder: Path, sources: Mapping[str, str]) -> Path:
    """A copy of the core with these files in place of its own."""
    core = shutil.copytree(bundle.CORE, folder / bundle.CORE.name, dirs_exist_ok=True)
    for name, source in sources.items():
        (core / name).write_text(source, encoding="ascii", newline="\n")
    return core


def for_comb(batches: Sequence[Batch]) -> list[Batch]:
    """It has few weights, so a part of the simulation is enough."""
    simulated = [each for each in batches if each.fold == EVERY_FIT]
    return [each for each in batches if each.fold != EVERY_FIT] + simulated[_FOR_COMB]


def fit(cases: Corpus, variants: Sequence[LeftOut], folder: Path, pool: Executor) -> dict[LeftOut, dict[str, str]]:
    """The source of each fitted file, for each variant. They must include None and every fold.

    No measure depends on a network, and the comb's input does not depend on the comb, so the old tables leave no trace.
    """
    heard = comb.examples(corpus.trace(for_comb(cases.radar), bundle.CORE, comb.STAGES))
    combs = _each(pool, variants, comb.fit, heard, heard.set, heard.fold)
    sources = {each: {COMB_FILE: module(COMB_FILE, combs[each].result(), __package__)} for each in variants}

    core = write_core(folder, sources[None])
    radar = corpus.trace(cases.radar, core, [decisions.HEART.stage])
    finger = corpus.trace(cases.finger, core, [decisions.PULSE.stage])
    for name, together in NETWORK_FILES.items():
        tables: dict[LeftOut, list[Table]] = {each: [] for each in variants}
        for decision in together:
            seconds = next(each for each in (radar, finger, cases.rhythm) if decision.stage in each)
            for variant, network in _networks(decision, seconds, variants, pool).items():
                tables[variant].append(Table(decision.name, decision.meaning, list(network.table()), width=1))
        for variant in variants:
            sources[variant][name] = module(name, tables[variant], __package__)
    return sources


def _networks(
    decision: Decision, seconds: Columns, variants: Sequence[LeftOut], pool: Executor
) -> dict[LeftOut, Network]:
    examples, used = decision.examples(seconds)
    sets, folds = seconds["set"][used], seconds["fold"][used]
    fits = _each(pool, variants, decision.fitter(), examples, sets, folds)
    networks: dict[LeftOut, Network] = {variant: future.result() for variant, future in fits.items()}
    if decision is not decisions.HEART:
        return networks
    # Platt's scaling makes the odds true of people who were left out, in the seconds that might show a rate.
    odds = np.zeros(examples.labels.shape)
    for fold in range(recorded.FOLDS):
        odds[folds == fold] = networks[fold].odds(examples.measures[folds == fold])
    likely = (odds > 0) & (folds != EVERY_FIT)[:, None]
    weights = np.broadcast_to(examples.weights[:, None], odds.shape)[likely]
    line = LogisticRegression().fit(odds[likely][:, None], examples.labels[likely], weights / weights.mean())
    slope, offset = np.round([line.coef_.item(), line.intercept_.item()], 2)
    return {variant: network.recalibrated(slope, offset) for variant, network in networks.items()}


def _each(
    pool: Executor, variants: Sequence[LeftOut], fitter: Callable[[Any], Any], examples: Any, sets: Any, folds: Any
) -> dict[LeftOut, Future[Any]]:
    """Variants that leave out the same examples share a fit."""
    fits, futures = {}, dict[bytes, Future[Any]]()
    for variant in variants:
        kept = ~is_left_out(variant, sets, folds)
        if (key := kept.tobytes()) not in futures:
            futures[key] = pool.submit(partial(_on_one_thread, fitter), examples, kept)
        fits[variant] = futures[key]
    return fits


def _on_one_thread(fitter: Callable[[Any], Any], examples: Any, kept: Mask) -> Any:
    """The order of a sum, and so its last bit, would otherwise depend on the number of processors."""
    with threadpool_limits(1):
        return fitter(examples.where(kept))
