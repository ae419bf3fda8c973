"""Makes tests/data/recordings afresh, from the simulator:  python tests/data/make_recordings.py"""

import math
from pathlib import Path

from bedwatch.sim.record import record
from bedwatch.sim.scenes import Scene, Span, desaturations
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block

PAUSE = Span("pause", 45, 20)
EVENTFUL = Scene(
    spo2_pct=desaturations([PAUSE]),
    spans=[PAUSE, Span("moving", 90, 6), Span("moving", 130, 5), Span("empty", 135, math.inf)],
)

# name: (sleeper, seconds, channels)
RECORDINGS = {
    "two-band-red-ir.bwlog": (Sleeper(seed=1, oximeter_hz=50.4), 80, TWO_BANDS | block.RED_IR),
    "single-output-pleth-af.edf": (
        Sleeper(Scene(heart_bpm=95, breath_bpm=18, spans=[Span("af", 0, math.inf)]), seed=2),
        80,
        block.MOTION | block.PLETH,
    ),
    "pause-turn-leave.edf": (Sleeper(EVENTFUL, seed=3), 200, TWO_BANDS | block.RED_IR),
}

if __name__ == "__main__":
    for name, (sleeper, seconds, channels) in RECORDINGS.items():
        path = Path(__file__).parent / "recordings" / name
        path.unlink(missing_ok=True)
        path.with_suffix(".truth.csv").unlink(missing_ok=True)
        record(sleeper, seconds, path, channels)
