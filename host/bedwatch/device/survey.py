"""What runs on an attached board, found without stopping it."""

import re
import time

from bedwatch.device.link import Link, describe
from bedwatch.device.ports import Port
from bedwatch.device.repl import printable
from bedwatch.errors import BedwatchError
from bedwatch.protocol import FrameSplitter, setting

LISTEN_S = 1.5  # the firmware speaks once a second


def what_runs(name: str) -> str:
    try:
        with Port(name) as port:
            if not _is_bedwatch(heard := _listen(port)):
                port.write(b"\r")
                heard += _listen(port)
            if _is_bedwatch(heard):
                with Link(port) as link:
                    hello = describe(link.start())
                bed = setting(hello, "bed")
                firmware = f"bedwatch {hello.get('firmware')} for {hello.get('board')}"
                words = f"{firmware}, on MicroPython {hello.get('micropython')}" + (f", bed {bed}" if bed else "")
                return printable(words.encode())
            if b">>> " in heard:
                return "MicroPython, at its prompt"
            return "another program" if heard else "nothing that answers"
    except BedwatchError as error:
        return str(error)


def _is_bedwatch(heard: bytes) -> bool:
    return bool(re.search(rb"bedwatch \d+ s", heard) or FrameSplitter().feed(heard))


def _listen(port: Port) -> bytes:
    heard, deadline = b"", time.monotonic() + LISTEN_S
    while (left_s := deadline - time.monotonic()) > 0 and not _is_bedwatch(heard):
        heard += port.read(left_s)
    return heard
