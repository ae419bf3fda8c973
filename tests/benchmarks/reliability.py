"""Is hr_confidence the share of readings within 5 bpm? usage: reliability.py FOLDER_OF_SETS PICTURE"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bedwatch import open_recording, to_arrays

SETS = {"bedside": "o", "mmwave": "s", "fmcw": "^", "fmcw-iq": "v", "chest": "D", "mattress": "P"}
EDGES = 0.8, 0.875, 0.925, 0.965, 1
FEWEST = 30  # readings for a point


def readings(path):
    """(confidence, whether it is within 5) of every reading that has a truth."""
    rows = np.genfromtxt(path.with_suffix(".truth.csv"), delimiter=",", names=True, dtype="f8,U8,f8")
    beats_s, stated = rows["time_s"][rows["kind"] == "beat"], rows[rows["kind"] == "hr"]
    table = to_arrays(open_recording(path).readings())
    for time_s, rate, confidence in zip(table["time_s"], table["hr_bpm"], table["hr_confidence"], strict=True):
        recent = beats_s[(beats_s > time_s - 20) & (beats_s <= time_s)]
        if np.isfinite(rate) and len(recent) > 2:
            yield confidence, abs(rate - 60 / np.diff(recent).mean()) <= 5
        elif np.isfinite(rate) and len(stated):
            yield confidence, abs(rate - np.interp(time_s, stated["time_s"], stated["value"])) <= 5


def main(folder, picture):
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="hr_confidence", ylabel="share of readings within 5 bpm")
    axes.plot([0.8, 1], [0.8, 1], color="grey", linestyle=":", label="ideal")
    for name, marker in SETS.items():
        confidence, close = np.array([each for path in (folder / name).glob("*.edf") for each in readings(path)]).T
        bins = [(confidence >= low) & (confidence < high) for low, high in pairwise(EDGES)]
        points = [(confidence[each].mean(), close[each].mean(), each.sum()) for each in bins if each.sum() >= FEWEST]
        axes.plot(*np.array(points).T[:2], marker=marker, label=name)
        print(name, *(f"{claimed:.2f}: {found:.2f} of {count};" for claimed, found, count in points))
    figure.legend(loc="outside right center")
    axes.grid(alpha=0.3)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
