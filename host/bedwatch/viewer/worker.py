"""The process that does the long jobs, so that pages stay quick, and a file that crashes its reader stops nothing."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.viewer.cache import NoRoomError
from bedwatch.viewer.catalogue import Night

_SLICE_S = 0.25
_MOST_BEGUN = 3  # jobs, each of which holds a recording open
_THRIFT = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_MMAP_THRESHOLD_": "1000000"}  # so glibc gives large arrays back


class Job(NamedTuple):
    night: Night
    folder: Path  # the night's, in the cache
    scratch: Path  # the job's own
    download: str = ""  # the name of a file to write there


class Outcome(NamedTuple):
    share: float = 0  # that has been done
    is_done: bool = False
    failure: str = ""
    is_lasting: bool = False  # the fault is the file's, so it is no use to try again


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def advance(self, job: Job) -> Outcome:
        """Works at it for a moment."""
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: a file in the user's folder must not stand in for a module
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _THRIFT,
            start_new_session=True,
        )
        assert process.stdin and process.stdout  # noqa: PT018
        try:
            pickle.dump(tuple(job), process.stdin)
            process.stdin.flush()
            return Outcome(*pickle.load(process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return Outcome(failure=f"the process that was reading it stopped, with status {process.returncode}")

    def interrupt(self) -> None:
        """From any thread."""
        if process := self._process:
            process.kill()  # what it has half written is in the cache, and is never read

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.communicate()


def _advance(job: Job, begun: dict[Job, Generator[float, None, None]]) -> Outcome:
    from bedwatch.viewer import jobs

    steps = begun.pop(job, None) or (jobs.write(*job) if job.download else jobs.compute(*job[:3]))
    deadline_s = time.monotonic() + _SLICE_S
    try:
        for share in steps:
            if time.monotonic() > deadline_s:
                begun[job] = steps
                return Outcome(share)
    except BedwatchError as error:
        return Outcome(failure=str(error), is_lasting=not isinstance(error, NoRoomError))
    except OSError as error:
        if isinstance(error, FileNotFoundError) and Path(error.filename or "").is_relative_to(job.folder.parents[1]):
            return Outcome()  # the cache has been deleted, so the job starts again
        return Outcome(failure=error.strerror or str(error))
    except Exception as error:
        return Outcome(failure=f"internal error: {error!r}", is_lasting=True)
    return Outcome(1, is_done=True)


def _serve() -> None:
    """Until the server ends, which closes the pipe."""
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # a library that prints must not write among them
    begun: dict[Job, Generator[float, None, None]] = {}
    with suppress(EOFError, BrokenPipeError):
        while True:
            replies.write(pickle.dumps(tuple(_advance(Job(*pickle.load(sys.stdin.buffer)), begun))))
            if len(begun) >= _MOST_BEGUN:
                begun.pop(next(iter(begun))).close()


if __name__ == "__main__":
    _serve()
