"""The main thread's part: shows a ward as a screen or as rows, ends it on a signal, and sums it up.

Only this thread writes to the terminal or the pipe, so only this thread can be held up by it.
"""

import contextlib
import errno
import io
import os
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from bedwatch import readings
from bedwatch.live.ward import Bed, Ward
from bedwatch.presentation import names, words

_IDLE_S = 0.25
_PATIENCE_S = 1.0  # with a reader that has stalled, once we have been told to end


def run(ward: Ward, show: Callable[[Ward], None]) -> int:
    """Returns the exit status. `show` returns when the ward has ended."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    failed = False
    with _ending_on_signals(ward):
        ward.start()
        try:
            show(ward)
        except OSError as error:
            _silence(sys.stdout)
            # The reader has gone, or the terminal. Windows says so with EINVAL.
            if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL, errno.ECONNRESET):
                failed = True
                say(f"cannot write the readings: {error.strerror}")
                while ward.running and any(bed.logbook for bed in ward.beds):
                    _wait(ward)
        finally:
            ward.stop()
            ward.join()
        _pass_on_messages(ward)
        if ward.dropped_rows:
            say(f"{ward.dropped_rows} rows were left out, because nothing was reading them")
        for bed in ward.beds:
            for line in _summary(bed):
                say(line)
    return int(failed or any(bed.error for bed in ward.beds))


def show_rows(ward: Ward, row_format: str) -> None:
    """One line for each second of each bed. With several beds, each line begins with whose it is."""
    several = len(ward.beds) > 1
    header = f"{'bed,' * several}{readings.CSV_HEADER}\n" if row_format == "csv" else ""
    while ward.running or ward.rows:
        if not ward.rows:
            _wait(ward)
        while ward.rows:
            bed, reading = ward.rows.popleft()
            if row_format == "csv":
                line = f"{bed.label}," * several + readings.csv_line(reading)
            else:
                line = readings.json_line(reading, **({"bed": bed.label} if several else {}))
            sys.stdout.write(f"{header}{line}\n")
            header = ""
        sys.stdout.flush()


def say(text: str) -> None:
    try:
        print(f"bedwatch: {names.printable(text)}", file=sys.stderr, flush=True)
    except OSError:
        _silence(sys.stderr)


def _wait(ward: Ward) -> None:
    ward.changed.wait(_IDLE_S)
    ward.changed.clear()
    _pass_on_messages(ward)


def _pass_on_messages(ward: Ward) -> None:
    while ward.messages:
        say(ward.messages.popleft())


def _summary(bed: Bed) -> Iterator[str]:
    status = bed.stream.status
    if status.received_s:
        where = f" in {bed.log}" if bed.log and not bed.error else ""
        yield f"{bed.label}: {words.duration(status.received_s)}{where}; {words.losses(status)}"
    if bed.error:
        yield bed.error


@contextlib.contextmanager
def _ending_on_signals(ward: Ward) -> Iterator[None]:
    def end(*_: object) -> None:
        ward.stop()
        if sys.platform != "win32":
            signal.setitimer(signal.ITIMER_REAL, _PATIENCE_S, _PATIENCE_S)

    def give_up_on_stalled_readers(*_: object) -> None:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                if not select.select([], [stream], [], 0)[1]:
                    _silence(stream)

    handlers = {signal.SIGINT: end, signal.SIGTERM: end}
    if sys.platform != "win32":
        handlers[signal.SIGALRM] = give_up_on_stalled_readers
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            handlers[signal.SIGHUP] = end
    if threading.current_thread() is not threading.main_thread():
        handlers.clear()
    before: dict[int, Any] = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        if handlers and sys.platform != "win32":
            signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)


def _silence(stream: TextIO) -> None:
    """What is written from now on goes nowhere, and so does a write that is stuck."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
