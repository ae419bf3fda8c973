"""A board that speaks the protocol over loopback or a pseudo-terminal, and misbehaves on request."""

import json
import math
import os
import select
import socket
import struct
import threading
import time

from bedwatch.protocol import Block, Frame, FrameSplitter, Second
from bedwatch_core import block, health, reading, wire

STEADY = {
    reading.STATE: reading.STATE_STILL,
    reading.RADAR: reading.RADAR_OK,
    reading.HR: 620,
    reading.HR_CONFIDENCE: 94,
    reading.RR: 140,
    reading.PROBE: reading.PROBE_OK,
    reading.SPO2: 970,
    reading.SPO2_NOTE: reading.SPO2_UNCALIBRATED,
    reading.PI: 200,
    reading.PULSE: 630,
    reading.SDNN: 410,
    reading.RMSSD: 320,
    reading.PNN50: 80,
    reading.RHYTHM: reading.RHYTHM_REGULAR,
}


def second(number, fields=STEADY, counters=None):
    """Breathing at 15 a minute and a pulse at 60."""
    breath = (round(32768 + 9000 * math.sin(math.pi / 2 * (number + i / 128))) for i in range(128))
    pulse = (round(120_000 - 1200 * math.sin(2 * math.pi * i / 50)) for i in range(50))
    samples = Block(
        number,
        block.RESP | block.HEART | block.RED_IR,
        radar=b"".join(struct.pack("<HH", each, 32768) for each in breath),
        oximeter=b"".join(struct.pack("<ii", 95_000, each) for each in pulse),
    )
    return Second(
        samples,
        tuple(fields.get(i, reading.ABSENT) for i in range(reading.FIELDS)),
        tuple((counters or {}).get(i, 0) for i in range(health.WORDS)),
    )


def until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


class FakeBoard:
    """`mangle(board, n, frame)` gives the bytes to send for the nth SECOND frame of the board's life."""

    def __init__(self, bed="", second_s=0.005, mangle=None, link=None, **hello):
        self.hello = {"protocol": wire.PROTOCOL_VERSION, "firmware": "0.1.0", "id": "e661", "settings": {"bed": bed}}
        self.hello |= hello
        self.second_s, self.mangle = second_s, mangle or (lambda board, n, frame: frame)
        self.counters = {}
        self.commands = []
        self.sent = 0
        self.mode = "text"  # or streaming, prompt, hung, or other for a program that is not ours
        self.plugged = True
        self._link = link  # a path at which to appear as a serial port
        self._listener = None if link else socket.create_server(("127.0.0.1", 0))
        self.port = str(link) if link else f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._done = False
        self._thread = threading.Thread(target=self._serve_terminal if link else self._serve_socket, daemon=True)

    def __enter__(self):
        self._thread.start()
        until(lambda: not self._link or self._link.exists())
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()

    def _serve_socket(self):
        with self._listener:
            while not self._done:
                if select.select([self._listener], [], [], 0.02)[0]:
                    with self._listener.accept()[0] as client:
                        self._talk(client.fileno())

    def _serve_terminal(self):
        import tty

        while not self._done:
            if self.plugged:
                ours, theirs = os.openpty()
                tty.setraw(theirs)
                self._link.symlink_to(os.ttyname(theirs))
                self._talk(ours)
                self._link.unlink()
                os.close(ours)
                os.close(theirs)
            time.sleep(0.02)

    def _talk(self, descriptor):
        os.set_blocking(descriptor, False)
        splitter, due, unsent = FrameSplitter(), 0, b""
        try:
            while self.plugged and not self._done:
                if select.select([descriptor], [], [], min(max(due - time.monotonic(), 0.001), 0.05))[0]:
                    if not (data := os.read(descriptor, 4096)):
                        break
                    if answer := self._answer(data, splitter.feed(data)):
                        unsent, due = unsent + answer, time.monotonic() + self.second_s
                if time.monotonic() >= due and not unsent:
                    unsent, due = self._tick(), time.monotonic() + self.second_s
                if unsent and select.select([], [descriptor], [], 0)[1]:
                    unsent = unsent[os.write(descriptor, unsent) :]
        except OSError:
            pass
        if not self.plugged:
            self.mode = "text"

    def _answer(self, data, frames):
        if self.mode == "prompt":
            if data.endswith(b"\x03\x02\x04"):
                self.mode = "text"
                return b"MPY: soft reboot\r\n"
            return b"\r\n>>> " * data.endswith(b"\r")
        answer = b""
        for frame in frames if self.mode in ("text", "streaming") else ():
            self.commands.append(frame.kind)
            if frame.kind == wire.START:
                answer += self.restart()
            elif frame.kind == wire.STOP:
                self.mode = "text"
        return answer

    def restart(self):
        self.mode, self._sequence, self._second, self.counters = "streaming", 0, 0, {}
        return self.frame(wire.HELLO, json.dumps(self.hello).encode())

    def frame(self, kind, payload):
        self._sequence += 1
        return Frame(kind, self._sequence - 1, payload).encode()

    def _tick(self):
        if self.mode in ("text", "other"):
            return b"still  heart 62  breathing 14\r\n" if self.mode == "text" else b"$GPGGA,\x1b[31m,,0,00,,,M\r\n"
        if self.mode != "streaming":
            return b""
        frame = self.frame(wire.SECOND, second(self._second, counters=self.counters).payload())
        self._second += 1
        self.sent += 1
        return self.mangle(self, self.sent, frame)
