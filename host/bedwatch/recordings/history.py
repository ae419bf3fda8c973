"""What a log tells the core besides samples, as annotations; and back again, so that an export analyses as its log."""

import contextlib
import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Event, Second, Start
from bedwatch.recordings.source import Annotation
from bedwatch_core import block, settings

GAP, DAMAGED = "gap", "damaged"
OWN_PHASE = "phase demodulated by the radar"  # so it goes to the core as frames, not as a wave
_RESTART = "restart"
_RANGE = re.compile(r"range: (\d{1,2}(?:\.\d+)?) to (\d{1,2}(?:\.\d+)?) m")
_CURVE = re.compile(r"SpO2 curve: (-?\d{1,7}) (-?\d{1,7}) (-?\d{1,7})")
_FLAGS = {
    "oximeter offline": block.OXIMETER_OFFLINE,
    "LED current changed": block.OXIMETER_ADJUSTING,
    "too much ambient light": block.OXIMETER_AMBIENT,
    "radar offline": block.RADAR_OFFLINE,
}


def of_starts(starts: Iterable[Start]) -> Iterator[Annotation]:
    for i, start in enumerate(starts):
        time_s = max(start.offset_s, 0)  # a night that is cut from a longer log began before its own time 0
        if i:
            yield Annotation(time_s, 0, _RESTART)
        if start.spo2_curve:
            yield Annotation(time_s, 0, "SpO2 curve: " + " ".join(map(str, start.spo2_curve)))
        if start.range_m:
            yield _of_range(time_s, start.range_m)


def _of_range(time_s: float, range_m: Sequence[float]) -> Annotation:
    return Annotation(time_s, 0, "range: {:g} to {:g} m".format(*(round(end, 3) for end in range_m)))


def _range_m(text: str) -> list[float] | None:
    if match := _RANGE.fullmatch(text):
        with contextlib.suppress(ValueError):
            settings.range_mm(range_m := [float(end) for end in match.groups()])
            return range_m
    return None


def with_range(annotations: Sequence[Annotation], range_m: Sequence[float]) -> list[Annotation]:
    """As if that had been the setting throughout."""
    starts_s = [0, *(each.time_s for each in annotations if each.text == _RESTART)]
    return [each for each in annotations if not _range_m(each.text)] + [_of_range(at, range_m) for at in starts_s]


def of_flags(times_s: NDArray[np.int64], flags: NDArray[np.uint8]) -> Iterator[Annotation]:
    for text, bit in _FLAGS.items():
        flagged_s = times_s[flags & bit != 0]
        for span in np.split(flagged_s, np.flatnonzero(np.diff(flagged_s) != 1) + 1):
            if len(span):
                yield Annotation(int(span[0]), len(span), text)


def applied(events: Iterable[Event], annotations: Iterable[Annotation]) -> Iterator[Event]:
    """`events` are one unbroken stretch from time 0."""
    at_second = defaultdict(list)
    for annotation in annotations:
        at_second[round(annotation.time_s)].append(annotation)
    start: Start | None = Start()
    offset_s = 0
    ends_s = dict.fromkeys([GAP, DAMAGED, *_FLAGS], 0.0)
    for samples in (event.block for event in events if isinstance(event, Second)):
        now_s = samples.second
        for _, duration_s, text in at_second.get(now_s, ()):
            if text in ends_s:
                ends_s[text] = now_s + duration_s
            elif curve := _CURVE.fullmatch(text):
                terms = [int(term) for term in curve.groups()]
                start = dataclasses.replace(start or Start(), offset_s=now_s, spo2_curve=terms)
            elif range_m := _range_m(text):
                start = dataclasses.replace(start or Start(), offset_s=now_s, range_m=range_m)
            elif text == _RESTART and not (start and start.offset_s == now_s):
                start = Start(now_s)
        if now_s >= max(ends_s[GAP], ends_s[DAMAGED]):
            if start:
                yield start
                offset_s, start = start.offset_s, None
            flags = sum(bit for text, bit in _FLAGS.items() if now_s < ends_s[text])
            channels = samples.channels
            if flags & block.RADAR_OFFLINE:
                flags |= block.RADAR_GAP
                channels |= 0 if channels & block.ANY_RADAR else block.ECHO  # one that never answered left no signal
            yield Second(samples._replace(second=now_s - offset_s, channels=channels, flags=samples.flags | flags))
