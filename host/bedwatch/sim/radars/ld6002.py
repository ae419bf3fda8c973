"""An LD6002, after Hi-Link's protocol and captures of real ones. The wrong firmware only reports presence.

It sends the phases that it plays, whichever kind they are. Zeros mean that nobody is there, and come at half the rate.
"""

import struct
from functools import reduce
from operator import xor

from bedwatch.sim.radars.module import Module

_PHASES, _BREATHS, _BEATS, _DISTANCE, _PRESENCE = 0x0A13, 0x0A14, 0x0A15, 0x0A16, 0x0F09
_OWN_RATES = {_BREATHS: 33.0, _BEATS: 133.0}  # nobody's, so that it would show if they were passed on


def _checked(data: bytes) -> bytes:
    return data + bytes([reduce(xor, data, 0xFF)])


class Ld6002(Module):
    BOOT_S = 0.5
    BAUD = 1_382_400
    frame_hz = 20.0  # from the next boot
    phases_stop = False  # while it goes on reporting that someone is there
    heard = b""

    def _on_boot(self) -> None:
        self._sequence = self._frames = 0
        self._stream(self.frame_hz)

    def _hear(self, data: bytes) -> None:
        self.heard += data

    def _send_frame(self, time_s: float) -> None:
        self._frames += 1
        phase = None if self.wrong_firmware or self.phases_stop else self._playback.phase(time_s)
        someone = phase != 0
        if phase is not None and (someone or self._frames % 2):
            self._report(_PHASES, struct.pack("<3f", phase, 0.5 * someone, -0.5 * someone))
            self._report(_DISTANCE, struct.pack("<If", someone, 70.0 * someone))
        if self._frames % 10 == 0:
            self._report(_PRESENCE, struct.pack("<H", someone))
            self._send(b"\r\n text between frames \r\n")
            for kind, rate in () if self.wrong_firmware else _OWN_RATES.items():
                self._report(kind, struct.pack("<f", rate))

    def _report(self, kind: int, data: bytes) -> None:
        self._sequence = (self._sequence + 1) & 0xFFFF
        self._send(_checked(struct.pack(">BHHH", 1, self._sequence, len(data), kind)) + _checked(data))
