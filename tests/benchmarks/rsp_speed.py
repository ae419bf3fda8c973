"""Times bedwatch.rsp against physiokit.rsp, in CPU time:  python tests/benchmarks/rsp_speed.py

Prints a Markdown table of how many times as fast ours is, and exits with 1 if it is slower anywhere.
"""

import math
import sys
import time
import timeit

import numpy as np
import physiokit.rsp

from bedwatch import rsp

SIGNALS = {"1 min at 25 Hz": (60, 25), "2 min at 1 kHz": (120, 1000), "8 h at 128 Hz": (8 * 3600, 128)}
ROUND_S = 0.01
ROUNDS = 9


def calls(seconds, rate_hz):
    """Each function, with its arguments."""
    np.random.seed(0)
    raw = rsp.synthesize(seconds * rate_hz, rate_hz)[0] + np.random.normal(3, 0.02, seconds * rate_hz)
    cleaned = rsp.clean(raw, sample_rate=rate_hz)
    peaks = rsp.find_peaks(cleaned, rate_hz)
    return {
        "clean": (raw, 0.05, 3, rate_hz),
        "find_peaks": (cleaned, rate_hz),
        "filter_peaks": (peaks, rate_hz),
        "compute_rr_intervals": (peaks,),
        "filter_rr_intervals": (rsp.compute_rr_intervals(peaks), rate_hz),
        "compute_respiratory_rate_from_fft": (cleaned, rate_hz),
        "compute_respiratory_rate_from_peaks": (cleaned, rate_hz),
        "compute_dual_band_metrics": (cleaned, np.roll(cleaned, rate_hz // 2), rate_hz),
        "synthesize": (min(seconds, 1800) * rate_hz, rate_hz),  # physiokit's time grows with the square of this
    }


def speed_up(name, arguments):
    """The two take turns, and each one's best round counts."""
    timers = [
        timeit.Timer(lambda module=module: getattr(module, name)(*arguments), timer=time.process_time)
        for module in (physiokit.rsp, rsp)
    ]
    once_s = max(timer.timeit(1) for timer in timers)
    repeats, rounds = math.ceil(ROUND_S / max(once_s, 1e-6)), 3 if once_s > 1 else ROUNDS
    theirs, ours = np.min([[timer.timeit(repeats) for timer in timers] for _ in range(rounds)], axis=0)
    return theirs / ours


def main():
    columns = [{name: speed_up(name, args) for name, args in calls(*size).items()} for size in SIGNALS.values()]
    print(f"| function | {' | '.join(SIGNALS)} |\n|---|{'---|' * len(SIGNALS)}")
    for name in columns[0]:
        print(f"| `{name}` | {' | '.join(f'{column[name]:.2f}' for column in columns)} |")
    return any(ratio < 1 for column in columns for ratio in column.values())


if __name__ == "__main__":
    sys.exit(main())
