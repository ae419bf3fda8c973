"""Writes a simulated sleeper's samples to a file, and the truth about them beside it."""

import filecmp
import math
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from bedwatch import protocol
from bedwatch.errors import BedwatchError
from bedwatch.recordings.export import write_events
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

TRUTH_SUFFIX = ".truth.csv"

_START = datetime(2000, 1, 1, 23, tzinfo=UTC)  # no real night, and fixed, so that a seed always gives the same file
_TRUTH_SPANS = ("still", "moving", "empty", "pause", "obstructed", "awake", "asleep")


def record(
    sleeper: Sleeper,
    seconds: int,
    path: Path,
    channels: int | None = None,
    *,
    start: datetime = _START,
    bed: str | None = None,
) -> Path:
    """Plays a new sleeper into `path`, and returns its truth file. Both appear whole, and replace nothing."""
    if path.exists():
        raise BedwatchError(f"{path} exists, and would be overwritten: choose another name")
    if not path.parent.is_dir():
        raise BedwatchError(f"cannot write {path}: there is no folder {path.parent}")
    truth = path.with_suffix(TRUTH_SUFFIX)
    try:
        with tempfile.TemporaryDirectory(prefix=".simulating-", dir=path.parent) as folder:
            new_samples, new_truth = Path(folder, path.name), Path(folder, truth.name)
            with new_truth.open("w", encoding="ascii", newline="") as file:
                write_events(
                    new_samples, _events(sleeper, seconds, channels or sleeper.channels, file), start=start, bed=bed
                )
            # The same sleeper in a second format shares the first one's truth.
            if truth.exists() and not filecmp.cmp(truth, new_truth, shallow=False):
                raise BedwatchError(f"{truth} is the truth of another recording: choose another name")
            new_truth.replace(truth)
            new_samples.replace(path)
    except OSError as error:
        raise BedwatchError(f"cannot write {path}: {error.strerror or error}") from None
    return truth


def _events(sleeper: Sleeper, seconds: int, channels: int, truth: TextIO) -> Iterator[protocol.Event]:
    """As Sleeper.events, writing the truth on the way."""
    spans = [span for span in reversed(sleeper.scene.timeline(seconds)) if span.kind in _TRUTH_SPANS]
    truth.write("time_s,kind,value\n")
    yield protocol.Start()
    for chunk in sleeper.chunks(seconds):
        rows = [(time_s, "beat", "") for time_s in chunk.beats_s.tolist()]
        rows += [(time_s, "breath", "") for time_s in chunk.breaths_s.tolist()]
        if channels & block.RED_IR:
            each_second = enumerate(chunk.spo2_pct.tolist(), chunk.start_s)
            rows += [(time_s, "spo2", f"{pct:.1f}") for time_s, pct in each_second if not math.isnan(pct)]
        while spans and spans[-1].start_s < sleeper.time_s:
            kind, start_s, length_s = spans.pop()
            rows.append((start_s, kind, f"{length_s:.10g}"))
        truth.writelines(f"{time_s:.3f},{kind},{value}\n" for time_s, kind, value in sorted(rows))
        yield from map(protocol.Second, chunk.blocks(channels))
