"""The recorded sets that the fit uses, and what is known of each. docs/accuracy.md credits them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bedwatch.analysis import truth
from bedwatch.errors import BedwatchError
from bedwatch.fitting.corpus import Case
from bedwatch.recordings import open_recording

FOLDS = 5
_HEART_SETS = ("bedside", "mmwave", "fmcw", "fmcw-iq", "chest", "mattress", "heartless")
RADAR_SETS = (*_HEART_SETS, "xm125", "paced", "mr60", "uwb", "x4", "nobody")
FINGER_SETS = ("bedside", "icu")
SAME_PEOPLE = {"fmcw": ("fmcw-iq",), "uwb": ("x4",)}  # the same recordings, before they were demodulated

_NOBODY = ("nobody/", "mr60/empty")
# Either it is not known whether anyone is there, or the signal holds nothing of them.
_PERHAPS_NOBODY = ("heartless/", "mr60/comes-and-goes", "mr60/phases-stop", "mr60/seated")


def files(data: Path, name: str, fold: int) -> list[Path]:
    """A file is one person, or else its person is not known. Sets of the same recordings get the same folds."""
    paths = [path for path in sorted((data / name).glob("*.*")) if not path.name.endswith(".truth.csv")]
    if not paths:
        raise BedwatchError(f"there are no recordings in {data / name}")
    return paths[fold::FOLDS]


def cases(paths: list[Path]) -> Iterator[Case]:
    for path in paths:
        events = list(open_recording(path).events())
        time_s, name = np.arange(1.0, len(events)), f"{path.parent.name}/{path.name}"
        known = {"someone": np.ones(len(time_s))}
        if name.startswith(_NOBODY):
            known = dict.fromkeys(("someone", "hr_bpm", "rr_bpm", "pulse_bpm"), 0 * time_s)
        elif (beside := truth.path_beside(path)).exists():
            known |= truth.every_second(beside, time_s)
            known["someone"][known["still"] == 0] = np.nan
            known |= {f"scored_{column}": rates for column, rates in truth.from_file(beside, time_s).expected.items()}
        if name.startswith(_PERHAPS_NOBODY):
            del known["someone"]
        yield Case(events, known)
