"""A clock that nobody can set."""

import time


def elapsed_s() -> float:
    """Runs on while the computer sleeps, which Linux's monotonic clock does not."""
    for name in ("CLOCK_BOOTTIME", "CLOCK_MONOTONIC"):  # Linux, then macOS
        if hasattr(time, name):
            return float(vars(time)["clock_gettime"](getattr(time, name)))
    return time.perf_counter()  # Windows' monotonic clock ticks only every 16 ms
