"""What scoring with hindsight adds to a night: python tests/benchmarks/hindsight.py"""

import time
import tracemalloc

import numpy as np

from bedwatch.analysis.hindsight.scoring import score
from bedwatch.analysis.timeline import Timeline
from bedwatch.runner import engine
from bedwatch.sim.night import NIGHT_S, night
from bedwatch.sim.sleeper import Sleeper

BAR_S, BAR_MB = 2, 50  # for each eight hours

one = Timeline.of_steps(engine.fields_and_bands(Sleeper(night()).events(NIGHT_S)), NIGHT_S)
missed = False
for nights in (1, 10):
    timeline = Timeline(np.tile(one._fields, (nights, 1)), np.tile(one.bands, (nights, 1, 1)), one.channels)
    started_s = time.perf_counter()
    score(timeline)
    took_s = time.perf_counter() - started_s
    tracemalloc.start()
    score(timeline)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"{8 * nights} hours: {took_s:.2f} s (bar {BAR_S * nights}), {peak_mb:.0f} MB (bar {BAR_MB * nights})")
    missed |= took_s > BAR_S * nights or peak_mb > BAR_MB * nights
raise SystemExit(missed)
