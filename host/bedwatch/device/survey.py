"""What runs on an attached board, found without stopping it."""

import time

from bedwatch.device.link import Link, describe
from bedwatch.device.ports import Port
from bedwatch.device.repl import printable
from bedwatch.errors import BedwatchError
from bedwatch.protocol import FrameSplitter

LISTEN_S = 1.5  # the firmware speaks once a second


def what_runs(name: str) -> str:
    try:
        with Port(name) as port:
            heard = _listen(port, LISTEN_S)
            if b"bedwatch " in heard or FrameSplitter().feed(heard):
                with Link(port) as link:
                    hello = describe(link.start())
                bed = hello.get("settings", {}).get("bed")
                firmware = f"bedwatch {hello.get('firmware')} for {hello.get('board')}"
                words = f"{firmware}, on MicroPython {hello.get('micropython')}" + (f", bed {bed}" if bed else "")
                return printable(words.encode())
            port.write(b"\r")
            if b">>> " in _listen(port, LISTEN_S / 3):
                return "MicroPython, at its prompt"
            return "another program" if heard else "nothing that answers"
    except BedwatchError as error:
        return str(error)


def _listen(port: Port, seconds: float) -> bytes:
    heard, deadline = b"", time.monotonic() + seconds
    while (left_s := deadline - time.monotonic()) > 0:
        heard += port.read(left_s)
    return heard
