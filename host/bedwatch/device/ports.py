"""Finding and opening serial ports, with a message of its own for each way that fails."""

import contextlib
import errno
import os
import select
import sys
import time
from typing import NamedTuple, Self

import serial
from serial.tools import list_ports

from bedwatch.errors import BedwatchError

# Raspberry Pi, Espressif and MicroPython. Their debug probes also have a serial port, but run nothing of ours.
_VENDORS = {0x2E8A, 0x303A, 0xF055}
_DEBUG_PROBES = {(0x2E8A, 0x0004), (0x2E8A, 0x000C), (0x303A, 0x1002)}

_BAUD = 115200  # native USB ignores it; MicroPython's console has this rate behind a USB-UART bridge
_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 5.0
_POLL_S = 0.02  # for ports that select() cannot wait on, such as all of Windows'
_BREAK_S = 0.02

# How pyserial says that a port lacks a feature, or has just gone, which the next read reports.
_REFUSALS: tuple[type[Exception], ...] = (OSError, ValueError, NotImplementedError)
if sys.platform != "win32":
    import termios

    _REFUSALS += (termios.error,)


class DisconnectedError(BedwatchError):
    """A port that was open has gone."""


class Attached(NamedTuple):
    port: str
    serial_number: str | None
    description: str
    usb_id: tuple[int, int]  # vendor, product


def attached() -> list[Attached]:
    """The USB serial ports that may be a MicroPython board. None is opened."""
    return sorted(
        Attached(info.device, info.serial_number, info.product or info.description, (info.vid, info.pid))
        for info in list_ports.comports()
        if info.vid in _VENDORS and info.pid is not None and (info.vid, info.pid) not in _DEBUG_PROBES
    )


def find_port(given: str | None = None) -> str:
    """The port that the user named, or else the only attached board's."""
    if given:
        return given
    boards = attached()
    if not boards:
        raise BedwatchError(
            "no board found: plug one in with a cable that carries data, or name its port with --port. "
            "A radar on its own USB needs --radar too (`bedwatch boards` lists both; `bedwatch demo` needs neither)"
        )
    if len(boards) > 1:
        choices = ", ".join(f"{board.port} (serial number {board.serial_number or 'unknown'})" for board in boards)
        raise BedwatchError(f"{len(boards)} boards are attached, so choose with --port: {choices}")
    return boards[0].port


def serial_number_of(port: str) -> str | None:
    """The USB serial number of the board on a port, which outlasts the port's name."""
    return next((board.serial_number for board in attached() if same_port(board.port, port)), None)


def find_again(port: str, serial_number: str | None) -> str:
    """Where the board that was on `port` is now. Never another board that has since been given that name."""
    if not serial_number:
        return port
    places = [board.port for board in attached() if board.serial_number == serial_number]
    if any(same_port(place, port) for place in places):
        return port
    if len(places) != 1:
        raise DisconnectedError(f"the board with serial number {serial_number} is not plugged in")
    return places[0]


def same_port(one: str, other: str) -> bool:
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


class UsbBoard:
    """The board on a port, which can be found again when it has been unplugged."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._serial_number = serial_number_of(port)

    def find_again(self) -> str:
        return find_again(self.port, self._serial_number)

    def open(self, name: str) -> "Port":
        return Port(name)


class Port:
    """A device path or a pyserial URL, held exclusively.

    RTS and DTR are asserted, as pyserial opens it: an XM125 sends nothing without RTS. There is no flow control, which
    would stop all output to a board whose CTS is not wired.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        # Without a read timeout pyserial hands over whatever has come in one system call, on sockets too.
        write_timeout_s = None if name.lower().startswith("rfc2217:") else _WRITE_TIMEOUT_S  # which refuses one
        try:
            self._serial = serial.serial_for_url(name, _BAUD, timeout=0, write_timeout=write_timeout_s, exclusive=True)
        except (OSError, ValueError) as error:
            raise BedwatchError(_why_not_opened(name, error)) from None
        try:
            self._descriptor: int | None = self._serial.fileno()
        except (OSError, AttributeError):
            self._descriptor = None

    def read(self, timeout_s: float) -> bytes:
        """All that has come, as soon as anything has; empty if nothing does in time."""
        deadline = time.monotonic() + timeout_s
        try:
            while not (data := self._serial.read(_READ_BYTES)) and (left_s := deadline - time.monotonic()) > 0:
                if self._descriptor is None:
                    time.sleep(min(left_s, _POLL_S))
                else:
                    select.select([self._descriptor], [], [], left_s)
        except OSError:
            raise DisconnectedError(f"{self.name} has gone: the board was unplugged or has rebooted") from None
        return data

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException:
            raise DisconnectedError(f"{self.name} takes no input: unplug the board and plug it in again") from None
        except OSError:
            raise DisconnectedError(f"{self.name} has gone: the board was unplugged or has rebooted") from None

    def set_baud(self, baud: int) -> None:
        """A bridge that lacks this rate stays as it is."""
        if baud != self._serial.baudrate:
            with contextlib.suppress(*_REFUSALS):
                self._serial.baudrate = baud

    def send_break(self) -> None:
        """Holds the line low, where the port can."""
        with contextlib.suppress(*_REFUSALS):
            self._serial.break_condition = True
            time.sleep(_BREAK_S)
            self._serial.break_condition = False

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.rts = False  # an ESP32 resets if DTR falls while RTS is still set
        connection = getattr(self._serial, "_socket", None)  # pyserial leaves it open if its peer has reset it
        with contextlib.suppress(OSError):
            self._serial.close()
        if connection:
            connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _why_not_opened(name: str, error: Exception) -> str:
    cause = error.__context__ or error
    if "://" in name:
        if isinstance(cause, OSError) and not isinstance(cause, serial.SerialException):
            return f"cannot connect to {name}: {cause.strerror or cause}"
        return f"{name} is not a URL that pyserial can open, as socket://127.0.0.1:5000 is"
    code = getattr(error, "errno", None)
    # Windows has only the text of the error, and answers a busy port with "access denied".
    if code in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in str(error)):
        return f"{name} is busy: close the other program that has it open (another bedwatch, mpremote, Thonny)"
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}{_permission_advice(name)}"
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        boards = ", ".join(board.port for board in attached())
        return f"there is no port {name}: " + (f"boards are attached on {boards}" if boards else "is it plugged in?")
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return f"{name} is not a serial port"
    return f"cannot open {name}: {getattr(cause, 'strerror', None) or cause}"


def _permission_advice(name: str) -> str:
    if sys.platform == "linux":
        import grp

        with contextlib.suppress(OSError, KeyError):
            if group_id := os.stat(name).st_gid:
                group = grp.getgrgid(group_id).gr_name
                return f": join its group with  sudo usermod -aG {group} $USER  and log in again"
    return ": give your user read and write access to it"
