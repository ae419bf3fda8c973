"""The examples for telling fibrillation from other rhythms: recorded intervals, and simulated ones."""

import csv
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bedwatch.fitting import recorded
from bedwatch.fitting.corpus import EVERY_FIT, SIMULATED, Columns, Floats
from bedwatch.fitting.draw import Draw
from bedwatch_core.oximeter import fibrillation
from bedwatch_core.oximeter.fibrillation import WINDOW

SET = "intervals"

_SEED = 3


def windows(data: Path, simulated: int) -> Columns:
    """As corpus.trace() gives seconds. A window with too few usable intervals has measures of 0."""
    rows = [(*_simulated(Draw(_SEED, n)), SIMULATED, EVERY_FIT) for n in range(simulated)]
    for fold in range(recorded.FOLDS):
        rows += [(*window, SET, fold) for path in recorded.files(data, SET, fold) for window in _recorded(path)]
    intervals_ms, *labels = zip(*rows, strict=True)
    columns = dict(zip(("fibrillation", "set", "fold"), map(np.array, labels), strict=True))
    return columns | {"rhythm_measures": np.array([_measures(each) for each in intervals_ms])}


def _measures(intervals_ms: Floats) -> list[int]:
    ring = array("H", intervals_ms.clip(0, 0xFFFF).round().astype(int).tolist())
    is_usable = fibrillation.measure(ring, 0)  # type: ignore[arg-type]
    return [is_usable * each for each in fibrillation.MEASURES]


def _recorded(path: Path) -> Iterator[tuple[Floats, bool]]:
    """The windows that are wholly fibrillation, or free of it and of flutter."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for start in range(0, len(rows) - WINDOW, WINDOW):
        window = rows[start : start + WINDOW]
        rhythms = {row["rhythm"] for row in window}
        if rhythms == {"AFIB"} or not rhythms & {"AFIB", "AFL"}:
            yield np.array([float(row["rr_ms"]) for row in window]), "AFIB" in rhythms


def _simulated(draw: Draw) -> tuple[Floats, bool]:
    """The recordings have few deep sinus arrhythmias, and no pulse's misplaced or missing beats."""
    rng, is_fibrillation = draw.rng, draw.chance(0.35)
    if is_fibrillation:
        intervals_ms = np.maximum(draw.size(380, 1300) * rng.lognormal(0, draw.between(0.11, 0.32), WINDOW), 250)
    else:
        breaths = np.cumsum(2 * np.pi / draw.between(2.8, 9) * rng.lognormal(0, draw.size(0.04, 0.2), WINDOW))
        swings = draw.between(0, 0.22) * draw.chance(0.5) + 0.03
        intervals_ms = draw.size(500, 1300) * (
            1 + swings * np.sin(breaths) + rng.normal(0, draw.size(0.005, 0.03), WINDOW)
        )
        if swings < 0.05 and draw.chance(0.8):
            _add_ectopic_beats(draw, intervals_ms)
    intervals_ms[rng.random(WINDOW) < draw.size(0.01, 0.1, 0.3)] = 0
    return intervals_ms, is_fibrillation


def _add_ectopic_beats(draw: Draw, intervals_ms: Floats) -> None:
    earliness, made_up = draw.between(0.15, 0.45), draw.between(0.15, 1)
    nearest = draw.one_of({2: 2, 3: 1, 4: 1})
    furthest = nearest + draw.one_of({0: 2, 2: 2, 6: 1, 18: 1})
    at = int(draw.rng.integers(3))
    while at < WINDOW - 1:
        early_ms = intervals_ms[at] * draw.rng.normal(earliness, 0.03)
        intervals_ms[at : at + 2] += -early_ms, made_up * early_ms
        at += int(draw.rng.integers(nearest, furthest + 1))
