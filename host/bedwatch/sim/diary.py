"""One sleeper's nights, which differ as real ones do, and end with last night."""

import os
import random
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from bedwatch.sim.night import Habits, night
from bedwatch.sim.record import record
from bedwatch.sim.sleeper import Sleeper


class Planned(NamedTuple):
    start: datetime
    seed: int
    habits: Habits


def plan(count: int, now: datetime, seed: int = 0) -> list[Planned]:
    """Oldest first. `now` has no zone. The last is the newest night that is over by then."""
    last = next(day for back in (1, 2) if _is_over(_planned(day := now.date() - timedelta(back), seed), now))
    return [_planned(last - timedelta(back), seed) for back in reversed(range(count))]


def _is_over(planned: Planned, now: datetime) -> bool:
    return planned.start + timedelta(seconds=planned.habits.length_s) <= now.astimezone()


def _planned(evening: date, seed: int) -> Planned:
    """The same for a date whenever it is asked for. Weekends are later and longer, and a few nights are worse."""
    own, rng = random.Random(seed), random.Random(f"{seed} {evening}")
    is_weekend, is_worse = evening.weekday() in (4, 5), rng.random() < 0.12
    bedtime_h = own.uniform(22.3, 23.2) + rng.gauss(0, 0.3) + 0.7 * is_weekend + 0.5 * is_worse
    length_h = min(max(rng.gauss(7.6, 0.45) + 0.4 * is_weekend - 0.5 * is_worse, 6.5), 9)
    habits = Habits(
        length_s=60 * round(60 * length_h),
        heart_bpm=own.uniform(-4, 6) + rng.gauss(0, 1.3) + 4 * is_worse,
        breath_bpm=own.uniform(-1, 2) + rng.gauss(0, 0.3) + 0.5 * is_worse,
        sinus_arrhythmia=own.uniform(0.025, 0.045) * rng.lognormvariate(0, 0.15) * (1 - 0.3 * is_worse),
        obstructed=(18, 24) if is_worse else (0, 2),
        pausing=1 if is_worse else rng.uniform(0.1, 0.7),
        gets_up=rng.random() < 0.4,
    )
    start = datetime.combine(evening, time()) + timedelta(minutes=round(60 * bedtime_h))
    return Planned(start.astimezone(), rng.getrandbits(32), habits)


def write(planned: Planned, path: Path, bed: str, radar: str) -> None:
    sleeper = Sleeper(night(planned.seed, planned.habits), planned.seed, radar=radar)
    record(sleeper, planned.habits.length_s, path, start=planned.start, bed=bed)
    os.utime(path, (planned.start.timestamp() + planned.habits.length_s,) * 2)  # or it would seem to be growing
