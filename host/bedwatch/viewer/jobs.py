"""The viewer's long jobs. Each yields the share that it has done, so that a more urgent one can come between."""

import math
import os
import time
from collections.abc import Generator, Iterator
from datetime import UTC, timedelta
from itertools import islice
from pathlib import Path

from bedwatch.analysis import worn
from bedwatch.analysis.exporting import export_scored
from bedwatch.analysis.timeline import Timeline
from bedwatch.presentation.digest import digest
from bedwatch.presentation.figures import Figures
from bedwatch.presentation.lanes import disturbed
from bedwatch.protocol import Core, Event, Second
from bedwatch.readings.waves import sound_bands
from bedwatch.recordings import Recording
from bedwatch.recordings.log.clock import bed_name
from bedwatch.recordings.log.days import night_of
from bedwatch.recordings.source import whole_seconds
from bedwatch.runner import engine, logged
from bedwatch.viewer import cache, charts, events, headlines, lanes, tracks
from bedwatch.viewer.catalogue import Night
from bedwatch.viewer.opening import open_devices, open_night
from bedwatch.viewer.tracks import Moment, Tracks

Progress = Generator[float, None, None]

_BATCH_S = 64
_GROWING_S = 3600  # a log that was written to as lately as this may be again
_MOST_GROWING = 3 if engine.has_micropython() else 16  # MicroPython takes a process for each, but soon catches up
_EDF_BYTES_A_LOG_BYTE = 3  # with the temporary file of a radar's frames


class _Computation:
    """Part of the way through a night."""

    def __init__(self, folder: Path, is_afresh: bool) -> None:
        """After an upgrade, computing a year of nights again would take a small computer days."""
        self.run = logged.Results(logged.of_this_core if is_afresh else logged.of_any_core)
        self.writer = tracks.Writer(folder)
        self.ends_s = math.inf  # when its log is taken to have ended, by time.monotonic()
        self._events = 0

    def carry_on(self, recording: Recording) -> Progress:
        seconds = whole_seconds(recording.duration_s)
        batch: list[Moment] = []
        for event, time_s, fields, bands in self.run.feed(self._new_events(recording)):
            assert isinstance(event, Second)
            moment = Moment(event.block, fields, sound_bands(event.block.channels, fields, bands))
            unrecorded = [Moment()] * (time_s - 1 - self.writer.seconds - len(batch))
            for each in [*unrecorded, moment]:
                batch.append(each)
                if len(batch) == _BATCH_S:
                    self.writer.append(batch)
                    batch.clear()
                    yield self.writer.seconds / seconds
        if batch := batch + [Moment()] * (seconds - self.writer.seconds - len(batch)):
            self.writer.append(batch)

    def _new_events(self, recording: Recording) -> Iterator[Event]:
        for event in () if recording.format == "device" else islice(recording.events(), self._events, None):
            self._events += 1
            yield event


# By the night's folder. With these, tonight costs only what has been logged since it was last computed.
_growing: dict[Path, _Computation] = {}


def compute(night: Night, folder: Path, scratch: Path) -> Progress:
    """Fills the night's folder in the cache."""
    recording = open_night(night, scratch)
    seconds = whole_seconds(recording.duration_s)
    folder.mkdir(exist_ok=True)
    cache.write_json(folder / cache.SOURCES, cache.sources(night.paths))
    computation = _growing.pop(folder, None) or _Computation(folder, night.is_afresh)
    try:
        cache.check_room(folder, (seconds - computation.writer.seconds) * tracks.MOST_BYTES_A_SECOND)
        yield from computation.carry_on(recording)
        _describe(night, recording, Tracks.open(folder, seconds), computation.run, folder)
        for ended in [key for key, each in _growing.items() if time.monotonic() > each.ends_s]:
            _growing.pop(ended).run.close()
        if night.spans and night.idle_s < _GROWING_S and len(_growing) < _MOST_GROWING:
            computation.ends_s = time.monotonic() + _GROWING_S
            _growing.setdefault(folder, computation)
    finally:
        if _growing.get(folder) is not computation:
            computation.run.close()


def _describe(night: Night, recording: Recording, computed: Tracks, results: logged.Results, folder: Path) -> None:
    timeline = worn.laid_over(computed.timeline(), open_devices(night, recording), unless_fewer=True)
    tracks.save_worn(folder, timeline)
    figures, computed = Figures(recording, timeline), computed.wearing(folder, timeline.sources)
    start = recording.start
    evening = night.evening or (start and night_of(start + timedelta(seconds=recording.duration_s / 2)))
    row = {
        "extent": night.extent,
        "computed_s": time.time(),
        "bed": night.bed or bed_name(recording.bed, recording.board),
        "date": evening and evening.isoformat(),
        "start": start and start.isoformat(),
        "duration_s": len(computed.rows),
        "end": figures.clock(len(computed.rows)),
        "warnings": recording.warnings,
        "logged_by": _releases(results.other_cores),
        "thinned_by": _releases(results.thinned_by),
        "figures": (numbers := digest(figures)),
        "cells": headlines.cells(figures, numbers),
    }
    page = {
        "clock_s": start and start.replace(tzinfo=UTC).timestamp(),  # as a clock in the bedroom showed it
        "clock_changes": figures.wall_clock.changes if figures.wall_clock else [],
        "sources": timeline.sources,
        "has_signals": bool(recording.channels),
        "in_bed_s": figures.main.bed_span_s,
        "cautions": figures.cautions(),
        "disturbed": disturbed(figures),
        "cards": [card._asdict() for card in figures.cards()],
        "events": events.listed(figures),
        "charts": lanes.layout(figures) + charts.layout(computed, with_blank_waves=False),
    }
    cache.write_json(folder / cache.PAGE, row | page)
    cache.write_json(folder / cache.ROW, row)
    recorded_s = night.start.timestamp() if night.start else night.files[0].modified_s
    os.utime(folder, (min(recorded_s, time.time()),) * 2)  # so the oldest nights are the first to leave the cache


def _releases(cores: set[Core]) -> str:
    return " and ".join(
        sorted({f"bedwatch {core.version}" if core.version else "an unknown release" for core in cores})
    )


def write(night: Night, folder: Path, scratch: Path, name: str) -> Progress:
    """Writes the report, its figures or the EDF export, as the name's suffix says, to `scratch`."""
    if not (stored := tracks.stored(folder)) or stored[0]["extent"] < night.extent:
        yield from compute(night, folder, scratch)
    recording, target = open_night(night, scratch), scratch / name
    if (cache.read_json(folder / cache.ROW) or {}).get("logged_by"):  # `report` and `export` compute such a night
        timeline = Timeline.of(recording)
    else:
        timeline = Tracks.open(folder, whole_seconds(recording.duration_s)).timeline()
    if target.suffix == ".edf":
        size = sum(span.end_byte - span.first_byte for span in night.spans) or night.files[0].size
        cache.check_room(scratch, int(_EDF_BYTES_A_LOG_BYTE * size))
        export_scored(recording, target, timeline)
        return
    timeline = worn.laid_over(timeline, open_devices(night, recording), unless_fewer=True)
    if target.suffix == ".json":
        target.write_text(Figures(recording, timeline).json())
    else:
        from bedwatch.report.night import Report  # and so matplotlib

        target.write_text(Report(recording, timeline).html(), "utf-8", "replace")
