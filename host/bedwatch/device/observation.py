"""A few seconds of a board's stream: the proof that it works, and the evidence for `doctor` and `bench`."""

import time
from dataclasses import dataclass, field
from typing import Any

from bedwatch.device.link import HANDSHAKE_TIMEOUT_S, Link, NoAnswerError, describe
from bedwatch.device.ports import Port
from bedwatch.device.repl import printable
from bedwatch.protocol import Second
from bedwatch_core import wire

_EMULATOR_TIMEOUT_S = 300.0  # an emulator on a busy computer takes minutes to load the firmware


@dataclass
class Observation:
    port: str
    description: dict[str, Any]  # from HELLO
    seconds: list[Second] = field(default_factory=list)
    arrivals_s: list[float] = field(default_factory=list)  # of each second, by the host's clock
    faults: list[str] = field(default_factory=list)
    rejected_bytes: int = 0

    @property
    def problems(self) -> list[str]:
        """What the board itself complains of."""
        said = [*map(str, self.description.get("problems", [])), *self.faults]
        return [printable(text.encode()) for text in dict.fromkeys(said)]


def patience_s(port: Port) -> float:
    return HANDSHAKE_TIMEOUT_S if port.name.startswith(("/", "COM")) else _EMULATOR_TIMEOUT_S


def observe(link: Link, seconds: int) -> Observation:
    """Restarts the board's core, and waits for that many seconds of the board's own time."""
    timeout_s = patience_s(link.port)
    seen = Observation(link.port.name, describe(link.start(timeout_s)))
    noise, deadline = link.rejected_bytes, time.monotonic() + timeout_s
    while len(seen.seconds) < seconds:
        frame = link.receive(max(0, deadline - time.monotonic()))
        if frame is None or len(seen.faults) > seconds + 3:
            reason = f": {seen.problems[-1]}" if seen.problems else ""
            raise NoAnswerError(f"the firmware on {seen.port} starts, but does not keep streaming{reason}")
        if frame.kind == wire.SECOND:
            seen.seconds.append(Second.from_payload(frame.payload))
            seen.arrivals_s.append(time.monotonic())
            deadline = time.monotonic() + timeout_s
        elif frame.kind == wire.FAULT:
            seen.faults.append(frame.payload.decode(errors="replace"))
        elif frame.kind == wire.HELLO:  # it answered a repeated START, or recovered from a fault
            seen.seconds.clear()
            seen.arrivals_s.clear()
    seen.rejected_bytes = link.rejected_bytes - noise
    return seen
