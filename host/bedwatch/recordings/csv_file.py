from pathlib import Path

import numpy as np

from bedwatch.recordings.source import Signal, Source


def read(path: Path, chosen: object, rate_hz: float | None) -> Source:
    names = path.open().readline().strip().split(",")
    time, *columns = np.genfromtxt(path, delimiter=",", skip_header=1, unpack=True)
    rate = rate_hz or round((len(time) - 1) / (time[-1] - time[0]), 4)
    signals = [Signal(n, rate, len(c), lambda a, b, c=c: c[a:b]) for n, c in zip(names[1:], columns)]
    return Source(format="csv", signals=signals, duration_s=len(time) / rate)
