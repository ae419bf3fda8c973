"""What happened in a night, as a list to go through."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from bedwatch.analysis import night
from bedwatch.analysis.summary import Summary
from bedwatch.analysis.timeline import runs
from bedwatch.presentation.amounts import duration
from bedwatch.presentation.names import printable

_MOST_OF_A_KIND = 1000
_LONGEST_TEXT = 300
_ONE_IRREGULAR_SPELL_S = 60


class Event(NamedTuple):
    start_s: float
    length_s: float
    text: str


def _lasting(what: str, spans: list[night.Span]) -> list[Event]:
    return [Event(start_s, length_s, f"{what}, {duration(length_s)}") for start_s, length_s in spans]


def _by_kind(summary: Summary) -> Iterator[tuple[str, list[Event]]]:
    timeline = summary.timeline
    yield "Pauses", _lasting("Pause", summary.pauses)
    dips = [Event(d.lowest_s - 1, 1, f"SpO2 down {d.depth_pct:.1f}, to {d.lowest_pct:.0f} %") for d in summary.dips]
    yield "Desaturations", dips
    yield "Disturbed breathing", _lasting("Disturbed breathing", summary.scoring.disturbed.spans())
    yield "Naps", _lasting("Nap", [night.Span(nap.bed_s, nap.up_s - nap.bed_s) for nap in summary.scoring.sleep.naps])
    yield "Movements", _lasting("Movement", night.movements(timeline))
    yield "Out of bed", _lasting("Out of bed", night.absences(timeline))
    irregular = runs(timeline.where("rhythm", "irregular"), _ONE_IRREGULAR_SPELL_S)
    yield "Irregular pulse", _lasting("Pulse looked irregular", [night.Span(a, b - a) for a, b in irregular])
    notes = (each for each in summary.recording.annotations if 0 <= each.time_s <= timeline.seconds)
    yield "In the file", [Event(at_s, for_s, printable(text[:_LONGEST_TEXT])) for at_s, for_s, text in notes]


def listed(summary: Summary) -> list[dict[str, Any]]:
    return [
        {"kind": kind, "count": len(events), "each": events[:_MOST_OF_A_KIND]}
        for kind, events in _by_kind(summary)
        if events
    ]
