"""The figures of docs/accuracy.md, from the readings of cores whose fit left out the people that they are scored on."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bedwatch.analysis.agreement import TOLERANCES, Pairs, agreement
from bedwatch.fitting.corpus import Columns, Floats, Mask
from bedwatch_core import reading

_RATES = {"hr_bpm": reading.HR, "rr_bpm": reading.RR, "pulse_bpm": reading.PULSE}
_FAR_BPM = 10
_CONFIDENCES = 0, 80, 90, 95, 98, 100

Figure = tuple[str, str]  # what, and its value


def figures(seconds: Columns) -> dict[str, str]:
    found = [
        each for name in np.unique(seconds["set"]) for each in _of_set(name, _where(seconds, seconds["set"] == name))
    ]
    return dict([*sorted(found), *_calibration(seconds)])


def of_rhythm(called: Floats, is_fibrillation: Floats) -> dict[str, str]:
    sensitivity, specificity = np.mean(called[is_fibrillation > 0]), 1 - np.mean(called[is_fibrillation == 0])
    return {"fibrillation, intervals": f"sensitivity {100 * sensitivity:.1f} %, specificity {100 * specificity:.1f} %"}


def _where(seconds: Columns, chosen: Mask) -> Columns:
    return {name: column[chosen] for name, column in seconds.items()}


def _rate(seconds: Columns, column: str) -> Floats:
    field = seconds["reading"][:, _RATES[column]]
    return np.where(field == reading.ABSENT, np.nan, field / 10)


def _share(chosen: Mask) -> str:
    return f"{100 * np.mean(chosen):.1f} %"


def _of_set(name: str, seconds: Columns) -> Iterator[Figure]:
    fields, time_s = seconds["reading"], seconds["time_s"]
    fitted = {"hr_bpm", "rr_bpm"} if (fields[:, reading.RADAR] != reading.RADAR_ABSENT).any() else set()
    fitted |= {"pulse_bpm"} if (fields[:, reading.PROBE] != reading.PROBE_ABSENT).any() else set()
    for column in sorted(fitted):
        ours, true = _rate(seconds, column), seconds[f"scored_{column}"]
        if np.isfinite(true).any():
            found = agreement(Pairs.of(ours, true), TOLERANCES[column])
            close = f"MAE {found.mae:.2f}, close {found.within_pct:.1f} %" if found.mae is not None else "no rate"
            far = _share((abs(ours - true) > _FAR_BPM)[np.isfinite(true)])
            yield f"{column}, {name}", f"coverage {found.coverage_pct:.1f} %, {close}, far off in {far} of seconds"
    is_empty, someone = fields[:, reading.STATE] == reading.STATE_EMPTY, seconds["someone"]
    if "hr_bpm" in fitted and (there := (someone == 1) & (time_s > 40)).any():
        yield f"someone called empty, {name}", _share(is_empty[there])
    if (nobody := (someone == 0) & (time_s > 60)).any():
        rates_s = np.sum(np.isfinite(np.fmax(_rate(seconds, "hr_bpm"), _rate(seconds, "rr_bpm")))[someone == 0])
        yield f"nobody called empty, {name}", f"{_share(is_empty[nobody])}, with a rate in {rates_s} s"
    if "pulse_bpm" in fitted:
        known = np.isfinite(seconds["pulse_bpm"]) & (time_s > 15)
        warned = (fields[:, reading.PULSE_NOTE] != reading.ABSENT) | (
            fields[:, reading.RHYTHM] == reading.RHYTHM_IRREGULAR
        )
        errors = np.where(warned, np.nan, abs(_rate(seconds, "pulse_bpm") - seconds["pulse_bpm"]))[known]
        far = _share(errors[np.isfinite(errors)] > _FAR_BPM)
        yield f"pulse with no warning, {name}", f"coverage {_share(np.isfinite(errors))}, of which {far} far off"


def _calibration(seconds: Columns) -> Iterator[Figure]:
    errors, percent = abs(_rate(seconds, "hr_bpm") - seconds["hr_bpm"]), seconds["reading"][:, reading.HR_CONFIDENCE]
    for low, high in pairwise(_CONFIDENCES):
        if (chosen := np.isfinite(errors) & (low <= percent) & (percent < high)).any():
            close = _share(errors[chosen] <= TOLERANCES["hr_bpm"])
            yield f"confidence under {high} %", f"mean {percent[chosen].mean():.1f} %, close {close}, of {chosen.sum()}"
