"""Cases with their truth, kept on disk in batches, and what a core makes of them."""

import os
import subprocess
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Event
from bedwatch.runner import engine
from bedwatch_core import reading
from bedwatch_core.monitor import Monitor

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]  # each with a row for each second

SIMULATED = "simulated"
EVERY_FIT = -1  # the fold of what is never left out

# A rate of 0 says that any rate is wrong, and NaN that the truth is not known. Unsettled seconds are not scored.
_RATES = ("hr_bpm", "rr_bpm", "pulse_bpm", "scored_hr_bpm", "scored_rr_bpm", "scored_pulse_bpm")
# Each is 0, 1 or NaN: someone is in bed; the beats come in groups, as in bigeminy; the finger is moving.
TRUTHS = (*_RATES, "someone", "paired", "disturbed")


class Case(NamedTuple):
    events: list[Event]  # a Start, then its seconds
    truth: dict[str, Floats]  # any of TRUTHS


class Batch(NamedTuple):
    """Many cases in one file, since starting the core takes as long as running a case."""

    path: Path
    set: str
    fold: int


def store(batch: Batch, make: Callable[[], Iterable[Case]]) -> None:
    """A batch that is there already is kept."""
    if batch.path.with_suffix(".npz").exists():
        return
    truths = []
    with batch.path.open("wb") as file:
        for events, truth in make():
            file.writelines(map(engine.child_message, events))
            time_s = np.arange(1, len(events))
            truths.append({name: truth.get(name, time_s * np.nan) for name in TRUTHS} | {"time_s": time_s})
    np.savez(batch.path.with_suffix(".npz"), allow_pickle=False, **joined(truths))


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def trace(batches: Sequence[Batch], core: Path, stages: Sequence[str] = ()) -> Columns:
    """The truths, `set`, `fold`, `time_s`, the `reading` by the core in this folder, and its stages."""
    buffers = dict(Monitor().stages)
    row = np.dtype(
        [("reading", "<u2", reading.FIELDS)]
        + [(name, memoryview(buffers[name]).format, len(buffers[name])) for name in stages]
    )

    def one(batch: Batch) -> Columns:
        with batch.path.open("rb") as file, np.load(batch.path.with_suffix(".npz")) as truth:
            run = subprocess.run(engine.child_command(core, stages), stdin=file, stdout=subprocess.PIPE, check=True)
            rows = np.frombuffer(run.stdout, row)
            labels = {"set": np.full(len(rows), batch.set, "U10"), "fold": np.full(len(rows), batch.fold)}
            return dict(truth) | labels | {name: rows[name] for name in ("reading", *stages)}

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return joined(list(pool.map(one, batches)))
