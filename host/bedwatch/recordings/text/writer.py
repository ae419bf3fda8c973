"""Writes signals as CSV: a row for each moment at which any of them has a sample."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from bedwatch.recordings.source import Signal, samples_before

BEGINNING = re.compile(rb"(?:\xef\xbb\xbf)?time_s,.*\n0\.0000000,")  # by which an earlier export is known

_TICKS_A_SECOND = 10**7  # 1/128 s is a whole number of these
_BATCH_ROWS = 1 << 15


def _as_text(name: str) -> str:
    """So that no spreadsheet takes a channel's name for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def write(file: BinaryIO, signals: Sequence[Signal]) -> None:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["time_s", *(_as_text(signal.name) for signal in signals)])
    names = header.getvalue()
    file.write(names.encode("ascii" if names.isascii() else "utf-8-sig"))  # without a BOM, Excel assumes a code page
    batch_s = _BATCH_ROWS / sum(signal.rate_hz for signal in signals)
    last_tick = max(round((signal.count - 1) / signal.rate_hz * _TICKS_A_SECOND) for signal in signals)
    for batch in range(math.ceil((last_tick + 1) / _TICKS_A_SECOND / batch_s)):
        # The first and last rows stay even if empty, so that a gap at either end keeps its length.
        rows = {tick: [""] * len(signals) for tick in (0, last_tick) if tick // (batch_s * _TICKS_A_SECOND) == batch}
        for column, signal in enumerate(signals):
            start, stop = samples_before([batch * batch_s, (batch + 1) * batch_s], signal.rate_hz)
            samples = signal.read(start, stop)
            given = np.flatnonzero(~np.isnan(samples))
            ticks = np.rint((start + given) / signal.rate_hz * _TICKS_A_SECOND).astype(np.int64)
            for tick, value in zip(ticks.tolist(), samples[given].tolist(), strict=True):
                rows.setdefault(tick, [""] * len(signals))[column] = f"{value:.12g}"
        lines = (f"{tick / _TICKS_A_SECOND:.7f},{','.join(rows[tick])}\n" for tick in sorted(rows))
        file.write("".join(lines).encode())
