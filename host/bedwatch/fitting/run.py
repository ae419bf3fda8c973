"""The whole fit, from the recordings and the seeds to the tables and their figures."""

import runpy
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from bedwatch import bundle
from bedwatch.fitting import bedrooms, corpus, decisions, fingers, night_models, recorded, rhythm, scores, tables
from bedwatch.fitting.corpus import EVERY_FIT, SIMULATED, Batch, Case
from bedwatch.fitting.tables import Corpus, LeftOut
from bedwatch_core.buffers import SCRATCH
from bedwatch_core.decision import EVEN, infer

BEDROOMS, FINGERS, RHYTHMS = 8000, 3600, 12_000

_BATCH = 50  # simulated cases


def everything(data: Path, folder: Path, only: str | None = None) -> tuple[dict[Path, str], str]:
    """The source of each fitted file, and tables of figures. The night's models are fitted to the new core."""
    of_core, figures = ({}, "") if only == "night" else _core(data, folder)
    sources = {bundle.CORE / name: source for name, source in of_core.items()}
    if only == "core":
        return sources, figures
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        source, more = night_models.everything(data, tables.write_core(folder, of_core), pool)
    return sources | {Path(__file__).parents[1] / night_models.FILE: source}, f"{figures}\n\n{more}".lstrip()


def _core(data: Path, folder: Path) -> tuple[dict[str, str], str]:
    folds = list(range(recorded.FOLDS))
    sets = sorted({*recorded.RADAR_SETS, *recorded.FINGER_SETS, rhythm.SET} - {*sum(recorded.SAME_PEOPLE.values(), ())})
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        cases = gather(data, folder, pool)
        sources = tables.fit(cases, [None, *folds, *sets], folder, pool)
    by_folds, by_sets = (score(cases, {each: sources[each] for each in left_out}, folder) for left_out in (folds, sets))
    rows = [f"| {what} | {value} | {by_sets.get(what, '')} |" for what, value in by_folds.items()]
    return sources[None], "\n".join(["| | by folds | with the set left out |", "|---|---|---|", *rows])


def gather(data: Path, folder: Path, pool: Executor) -> Corpus:
    jobs: dict[Batch, Callable[[], Iterable[Case]]] = {}

    def batches(sets: Sequence[str], name: str, simulate: Callable[[int], Case], count: int) -> list[Batch]:
        found = {
            Batch(folder / f"{each}-{fold}.in", each, fold): partial(recorded.cases, paths)
            for each in sets
            for fold in range(recorded.FOLDS)
            if (paths := recorded.files(data, each, fold))
        }
        for first in range(0, count, _BATCH):
            numbers = range(first, min(first + _BATCH, count))
            found[Batch(folder / f"{name}-{first}.in", SIMULATED, EVERY_FIT)] = partial(map, simulate, numbers)
        jobs.update(found)
        return list(found)

    radar = batches(recorded.RADAR_SETS, "bedrooms", bedrooms.case, BEDROOMS)
    finger = batches(recorded.FINGER_SETS, "fingers", fingers.case, FINGERS)
    windows = rhythm.windows(data, RHYTHMS)
    folder.mkdir(parents=True, exist_ok=True)
    list(pool.map(corpus.store, jobs, jobs.values()))
    return Corpus(radar, finger, windows)


def score(cases: Corpus, variants: Mapping[LeftOut, Mapping[str, str]], folder: Path) -> dict[str, str]:
    """Each variant's integer core reads what its fit left out."""
    windows, seconds = cases.rhythm, []
    called = np.full(len(windows["set"]), np.nan)
    for left_out, sources in variants.items():
        core = tables.write_core(folder / f"without-{left_out}", sources)
        batches = dict.fromkeys([*cases.radar, *cases.finger])
        if unseen := [each for each in batches if tables.is_left_out(left_out, each.set, each.fold)]:
            seconds.append(corpus.trace(unseen, core))
        table = runpy.run_path(str(core / "oximeter" / "fitted_networks.py"))[decisions.RHYTHM.name]
        for n in np.flatnonzero(tables.is_left_out(left_out, windows["set"], windows["fold"])):
            measures = array("i", windows[decisions.RHYTHM.stage][n].tolist())
            called[n] = measures[0] > 0 and SCRATCH[infer(table, measures)] > EVEN  # type: ignore[arg-type]
    known = np.isfinite(called)
    return scores.figures(corpus.joined(seconds)) | scores.of_rhythm(called[known], windows["fibrillation"][known])
