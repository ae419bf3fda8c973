"""An export with the readings, and with what hindsight finds in them as annotations."""

import functools
from collections.abc import Iterator
from pathlib import Path

from bedwatch.analysis.hindsight.scoring import score
from bedwatch.analysis.hindsight.sleep import EPOCH_S
from bedwatch.analysis.timeline import Timeline, runs
from bedwatch.recordings import Recording
from bedwatch.recordings.edf.export import SCORED
from bedwatch.recordings.export import export
from bedwatch.recordings.source import Annotation


def export_scored(recording: Recording, path: Path, timeline: Timeline | None = None) -> list[str]:
    """`timeline` is the recording's, if that has been computed already. A format with no readings needs none."""
    computed = functools.cache(lambda: timeline or Timeline.of(recording))
    return export(recording, path, readings=lambda _: computed().readings(), scored=lambda: _annotations(computed()))


def _annotations(timeline: Timeline) -> Iterator[Annotation]:
    scoring = score(timeline)
    for what, spans in (
        ("pause", scoring.pauses),
        ("desaturation", [(dip.lowest_s - 1, 1) for dip in scoring.desaturations]),
        ("disturbed breathing", scoring.disturbed.spans()),
        (
            "asleep, estimated",
            [(EPOCH_S * first, EPOCH_S * (end - first)) for first, end in runs(scoring.sleep.asleep)],
        ),
    ):
        for start_s, length_s in spans:
            yield Annotation(start_s, min(length_s, timeline.seconds - start_s), f"{SCORED}: {what}")
