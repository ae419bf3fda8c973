"""A night in a few numbers: all that the morning's page, the trends and Home Assistant need of it."""

from datetime import datetime, time, timedelta

import numpy as np

from bedwatch.analysis import night
from bedwatch.presentation.figures import Figures
from bedwatch.presentation.morning import LEAST_NIGHT_S, UP_S, Digest
from bedwatch.recordings.log.days import night_of

_MEDIANS = ("hr_bpm", "rr_bpm", "spo2_pct", "rmssd_ms")
_LATELY_S = 300
_LEAST_FOR_MEDIAN_S = 1800  # of readings, to stand for a whole night
_VERY_LOW_SPO2_PCT = 80


def digest(figures: Figures) -> Digest:
    """Of the main sleep, but for the rhythm and low oxygen, which matter whenever they occur.

    It holds only what JSON can, and None for what is not known.
    """
    main, stay, timeline = figures.main, figures.scoring.sleep.main, figures.timeline
    rhythm, vitals = timeline.seconds_by_word("rhythm"), main.vitals.values()
    slept_s = main.in_bed_s if timeline.has_radar else max((vital.seconds for vital in vitals if vital), default=0)
    least_s = _LEAST_FOR_MEDIAN_S * (slept_s >= LEAST_NIGHT_S)
    found: Digest = {
        column: round(vital.median, 1) if (vital := main.vitals[column]) and vital.seconds >= least_s else None
        for column in _MEDIANS
    }
    is_known = stay and stay.asleep_s is not None
    return found | {
        "is_night": slept_s >= LEAST_NIGHT_S,
        "has_got_up": bool(stay and night.vacant(timeline)[stay.up_s :].sum() >= UP_S),
        "is_in_bed": bool(night.in_bed(timeline)[-UP_S:].any()),
        "other_sleep_s": sum(nap.asleep_s or 0 for nap in figures.scoring.sleep.naps),
        "in_bed_h": round(main.in_bed_s / 3600, 2) if main.bed_is_known else None,
        "asleep_h": round((stay.asleep_s or 0) / 3600, 3) if stay and is_known else None,
        "asleep_from_to": figures.between(stay.onset_s, stay.woke_s)
        if stay and stay.onset_s is not None and stay.woke_s
        else None,
        **_times(figures),
        "disturbed_pct": main.disturbed_pct,
        "pauses_hourly": main.pauses_hourly,
        "desaturations_hourly": main.dips_hourly,
        "under_90_s": figures.low_spo2_s,
        "under_80_s": int((timeline["spo2_pct"] < _VERY_LOW_SPO2_PCT).sum()),
        "is_calibrated": figures.calibrated,
        "irregular_s": rhythm.get("irregular", 0),
        "regular_s": rhythm.get("regular", 0),
        "has_radar": timeline.has_radar,
        "sources": timeline.sources,
        "coverage_pct": max(
            (round(vital.coverage_pct) for column in ("hr_bpm", "rr_bpm") if (vital := main.vitals[column])), default=0
        ),
        **_unseen(figures),
        "has_gaps": bool(stay and not is_known),
        "stopped": _stopped(figures),
    }


def _unseen(figures: Figures) -> Digest:
    """The time in which the sleeper may have been in bed unseen: between the bed's being empty before, and after."""
    timeline, stay = figures.timeline, figures.scoring.sleep.main
    vacant_s = np.flatnonzero(night.vacant(timeline))
    span = slice(None)
    if stay:
        span = slice(
            vacant_s[vacant_s < stay.bed_s].max(initial=0),
            vacant_s[vacant_s >= stay.up_s].min(initial=timeline.seconds),
        )
    unclear = timeline.where("state", "unclear")
    missing = ~(unclear | night.in_bed(timeline) | timeline.where("state", "empty")) & timeline.has_radar
    return {"unclear_s": int(unclear[span].sum()), "missing_s": int(missing[span].sum())}


def _times(figures: Figures) -> Digest:
    """In hours from the midnight before the evening, so that half past midnight is 24.5."""
    stay, wall = figures.scoring.sleep.main, figures.wall_clock
    if not (stay and wall):
        return {"bedtime_h": None, "rising_h": None}
    bedtime, rising = wall.at(stay.bed_s), wall.at(stay.up_s)
    midnight = datetime.combine(night_of(bedtime + (rising - bedtime) / 2), time())
    hours = (round((moment - midnight) / timedelta(hours=1), 2) for moment in (bedtime, rising))
    return dict(zip(("bedtime_h", "rising_h"), hours, strict=True))


def _stopped(figures: Figures) -> str | None:
    """What had stopped when the recording ended, and when."""
    links = [each for each in figures.recording.annotations if each.text.startswith("link ")]
    if links and links[-1].text.startswith("link lost"):
        return f"The link to the sensor was lost at {figures.clock(links[-1].time_s)}"
    for sensor, faulty in (
        ("radar", figures.timeline.where("radar", "offline", "flat", "railed")),
        ("oximeter", figures.timeline.where("probe", "offline", "stuck")),
    ):
        # One that never worked may never have been fitted.
        if len(faulty) > _LATELY_S and faulty[-_LATELY_S:].all() and (sensor == "radar" or figures.vitals["pulse_bpm"]):
            since_s = 0 if faulty.all() else len(faulty) - int(faulty[::-1].argmin())
            return f"The {sensor} stopped working at {figures.clock(since_s)}"
    return None
