"""What a log tells the core besides samples, as annotations; and back again, so that an export analyses as its log."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bedwatch.protocol import Event, Second, Start
from bedwatch.recordings.source import Annotation
from bedwatch_core import block

GAP, DAMAGED = "gap", "damaged"
_RESTART = "restart"
_CURVE = re.compile(r"SpO2 curve: (-?\d{1,7}) (-?\d{1,7}) (-?\d{1,7})")
_FLAGS = {
    "oximeter offline": block.OXIMETER_OFFLINE,
    "LED current changed": block.OXIMETER_ADJUSTING,
    "too much ambient light": block.OXIMETER_AMBIENT,
}


def of_starts(starts: Iterable[Start]) -> Iterator[Annotation]:
    for i, start in enumerate(starts):
        if i:
            yield Annotation(start.offset_s, 0, _RESTART)
        if start.spo2_curve:
            yield Annotation(start.offset_s, 0, "SpO2 curve: " + " ".join(map(str, start.spo2_curve)))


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
                start = Start(now_s, [int(term) for term in curve.groups()])
            elif text == _RESTART and not (start and start.offset_s == now_s):
                start = Start(now_s)
        if now_s >= max(ends_s[GAP], ends_s[DAMAGED]):
            if start:
                yield start
                offset_s, start = start.offset_s, None
            flags = sum(bit for text, bit in _FLAGS.items() if now_s < ends_s[text])
            yield Second(samples._replace(second=now_s - offset_s, flags=samples.flags | flags))
