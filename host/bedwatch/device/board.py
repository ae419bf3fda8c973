"""Board: a live board for Python programs. docs/python-api.md is its manual."""

import itertools
import math
import os
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bedwatch.device import ports, recent
from bedwatch.device.stream import Stream, Update
from bedwatch.errors import BedwatchError
from bedwatch.readings import Reading
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.samples import CHANNELS

_UNREAD_S = 24 * 3600


def open_board(port: str | None = None, *, log: str | os.PathLike[str] | None = None) -> "Board":
    """Starts the board on `port`, a device path or a pyserial URL, or else the only one attached.

    With `log`, everything that the board sends is written to that new file until the board is closed.
    Raises BedwatchError with the reason if there is no bedwatch to be had there.
    """
    with ExitStack() as resources:
        stream = Stream(ports.find_port(port))
        stream.connect()
        resources.callback(stream.close)
        writer = None if log is None else resources.enter_context(LogWriter(log))
        return Board(stream, writer, resources.pop_all())


class Board:
    """From open_board(). A thread reads and logs it, and finds it again if it is lost, however slow your program is."""

    def __init__(self, stream: Stream, log: LogWriter | None, resources: ExitStack) -> None:
        self._stream = stream
        self._recent = recent.Recent()
        self._unread: deque[Reading] = deque(maxlen=_UNREAD_S)
        self._changed = threading.Condition()
        self._ended = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, args=(log, resources), name=stream.port, daemon=True)
        self._thread.start()

    @property
    def port(self) -> str:
        return self._stream.port

    @property
    def bed(self) -> str | None:
        """The name in the board's settings."""
        return self._stream.bed

    @property
    def board(self) -> dict[str, Any]:
        """The firmware's version and settings, as a Recording has them."""
        return self._stream.description

    @property
    def latest(self) -> Reading:
        """The newest reading. It is blank whenever the board is not being heard."""
        return self._recent.latest

    @property
    def problem(self) -> str | None:
        """Why the board is not being heard; None while it is."""
        return self._recent.status.problem

    def readings(self, seconds: int | None = None) -> Iterator[Reading]:
        """One for each second, from the first that you have not yet had, waiting as needed. A lost second is blank."""
        for _ in itertools.count() if seconds is None else range(math.ceil(seconds)):
            with self._changed:
                while not self._unread and not self._ended:
                    self._changed.wait(1)  # Windows cannot interrupt an endless wait
                if not self._unread:
                    self._raise_error()
                    return
                reading = self._unread.popleft()
            yield reading

    def samples(self, channel: str, seconds: int = 30) -> NDArray[np.float64]:
        """A channel's counts for the last `seconds`, up to 600, as far as they have come. Gaps are NaN."""
        if channel not in (known := self._recent.channels or tuple(CHANNELS)):
            raise BedwatchError(f"the board has no channel {channel!r}: it has {', '.join(known)}")
        if not 0 < seconds <= recent.KEPT_S:
            raise BedwatchError(f"the last 1 to {recent.KEPT_S} s are kept, not {seconds}: use a log for more")
        return self._recent.samples(channel, math.ceil(seconds))

    def close(self) -> None:
        """Finishes the log and frees the port. Raises BedwatchError if the log failed, unless readings() has."""
        self._stream.stop.set()
        self._thread.join()
        self._raise_error()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Board on {self.port}: {self.problem or 'streaming'}>"

    def _run(self, log: LogWriter | None, resources: ExitStack) -> None:
        try:
            with resources:
                self._stream.run(self._take, log)
        except Exception as error:  # raised again in the user's thread
            self._error = error
        with self._changed:
            self._recent.take(Update(self._stream.status._replace(problem=str(self._error or "closed"))))
            self._ended = True
            self._changed.notify_all()

    def _take(self, update: Update) -> None:
        with self._changed:
            self._recent.take(update)
            if update.reading:
                self._unread.append(update.reading)
                self._changed.notify_all()

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error
