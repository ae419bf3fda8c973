"""Radars on this computer's own USB: which ports may be one, and where one has gone once it was unplugged.

Their USB ids are those of common serial bridges, so nothing here opens a port.
"""

import hashlib
import socket
from collections import Counter
from typing import NamedTuple

from serial.tools import list_ports

from bedwatch.device.ports import DisconnectedError, same_port

BOARD_NAME = "usb"  # in HELLO, where this computer does a board's work

# (vendor, product): the radar, and the board that has this bridge.
_LIKELY = {
    (0x1A86, 0x55D2): ("xm125", "Waveshare's A121 board"),
    (0x1A86, 0x7523): ("xm125", "SparkFun's XM125 board"),
    (0x10C4, 0xEA70): ("xm125", "Acconeer's XE125"),
    (0x10C4, 0xEA60): ("ld6002", "Hi-Link's LD6002 test board"),
}
_X4_MAKER = "xethru"  # its ids are those of any Atmel processor
_COMMON_SERIAL_NUMBER = "0001"  # of every CP210x that its maker has not numbered


class UsbPort(NamedTuple):
    name: str
    usb_id: tuple[int, int]
    maker: str
    serial_number: str  # empty unless it tells this device from every other that is attached
    socket: str  # the way to it through the hubs
    place: int  # among its device's ports


def usb_ports() -> list[UsbPort]:
    listed = sorted(
        (info for info in list_ports.comports() if info.vid is not None),
        key=lambda info: (info.location or "", info.device),
    )
    devices = [
        ((info.vid, info.pid), info.serial_number or "", (info.location or "").partition(":")[0]) for info in listed
    ]
    sharing = Counter(device[:2] for device in set(devices))
    found = []
    for n, (info, (usb_id, number, path)) in enumerate(zip(listed, devices, strict=True)):
        is_own = number and number != _COMMON_SERIAL_NUMBER and sharing[usb_id, number] == 1
        maker, place = f"{info.manufacturer} {info.product}", devices[:n].count(devices[n])
        found.append(UsbPort(info.device, usb_id, maker, number if is_own else "", path, place))
    return found


def likely() -> list[tuple[str, str, str]]:
    """(port, radar, board) of each port that may be a radar's. A bridge with two ports has it on the first."""
    found = []
    for port in usb_ports():
        if _X4_MAKER in port.maker.casefold():
            found.append((port.name, "x4", "an X4 module"))
        elif port.usb_id in _LIKELY and not port.place:
            found.append((port.name, *_LIKELY[port.usb_id]))
    return found


class Whereabouts:
    """Of the radar on a port that the user has named. Another bed's radar must never be taken for it."""

    def __init__(self, port: str) -> None:
        self._named = port
        self._usb = next((each for each in usb_ports() if same_port(each.name, port)), None)

    @property
    def unique_id(self) -> str:
        """In hex, as a board's. It outlasts the port's name wherever find_again() does."""
        usb = self._usb
        identity = socket.gethostname(), (usb and (usb.serial_number or usb.socket)) or self._named
        return hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]

    def find_again(self) -> str:
        usb = self._usb
        if not usb or not (usb.serial_number or usb.socket):
            return self._named
        for port in usb_ports():
            is_same = port.serial_number == usb.serial_number if usb.serial_number else port.socket == usb.socket
            if is_same and (port.usb_id, port.place) == (usb.usb_id, usb.place):
                return port.name
        if usb.serial_number:
            raise DisconnectedError(f"the radar with serial number {usb.serial_number} is not plugged in")
        raise DisconnectedError("the radar is not plugged in: it has no serial number, so use the same USB socket")
