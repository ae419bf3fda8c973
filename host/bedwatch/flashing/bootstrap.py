"""From whatever is plugged in to the prompt of a MicroPython that suits, which is installed if need be."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from bedwatch.device import ports
from bedwatch.device.repl import NoPromptError, RawRepl
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_types, boot_drive, esp32, images, uf2
from bedwatch.flashing.board_types import BoardType
from bedwatch.flashing.boot_drive import BootDrive
from bedwatch.flashing.interpreter import OLDEST, Interpreter, identify, take_over

RESTART_TIMEOUT_S = 30.0
_RETRY_S = 0.25

Found = TypeVar("Found")


def find_target(given: str | None) -> str | BootDrive:
    """The port or boot drive that the user named, or else the only one."""
    if given:
        if "://" in given or not Path(given).is_dir():
            return given
        if drive := boot_drive.drive_at(Path(given)):
            return drive
        raise BedwatchError(f"{given} is a folder, but not the boot drive of an RP2040 or RP2350")
    drives = boot_drive.boot_drives()
    if not drives:
        try:
            return ports.find_port()
        except BedwatchError as error:
            hint = "" if ports.attached() else ". Plug a Pico that runs something else in with BOOTSEL held"
            raise BedwatchError(f"{error}{hint}") from None
    names = [board.port for board in ports.attached()] + [str(drive.path) for drive in drives]
    if len(names) > 1:
        raise BedwatchError(f"{len(names)} boards are attached, so choose with --port: {', '.join(names)}")
    return drives[0]


def board_type(chip: str, named: BoardType | None, last_time: str | None = None) -> BoardType:
    if named and named.chip != chip:
        raise BedwatchError(f"--board {named.name} has an {named.chip}, but this board has an {chip}")
    choices = [named] if named else board_types.for_chip(chip)
    choices = [choice for choice in choices if choice.name == last_time] or choices
    if not choices:
        raise BedwatchError(f"no board type has this board's chip, {chip!a}: `bedwatch boards` lists those known")
    if len(choices) > 1:
        raise BedwatchError(f"choose with --board: {', '.join(choice.name for choice in choices)} all have an {chip}")
    return choices[0]


@dataclass
class Bootstrap:
    board: BoardType | None  # what the user named, if anything
    image: Path | None
    say: Callable[[str], None]
    check: Callable[[BoardType], object]  # may refuse a board, before anything is written to it

    def connect(self, target: str | BootDrive) -> tuple[ports.Port, RawRepl]:
        """The caller closes the port."""
        others = {b.port for b in ports.attached() if not (isinstance(target, str) and ports.same_port(b.port, target))}
        if isinstance(target, BootDrive):
            self._write_uf2(target, self._image_for(board_type(target.chip, self.board)))
            return _await(lambda: _take_over(_new_port(others)))
        is_native_usb = any(ports.same_port(board.port, target) for board in ports.attached())

        def port_now() -> str:
            return _new_port(others) if is_native_usb else target

        try:
            port, repl = _take_over(target)
        except NoPromptError as silence:
            board = self._silent_board(target, silence)
            self._write_bin(target, board, self._image_for(board))
            return _await(lambda: _take_over(port_now()))
        try:
            found = identify(repl)
            if found.suits:
                return port, repl
            board = board_type(found.chip, self.board)
            image = self._image_for(board, replacing=found)
            drives = boot_drive.boot_drives()
            if board.chip in uf2.CHIPS.values() or is_native_usb:  # through a UART, esptool resets the chip itself
                with suppress(BedwatchError):  # the port goes at once
                    repl.start("import machine; machine.bootloader()")
        except BaseException:
            with port, suppress(BedwatchError):
                repl.leave()
            raise
        port.close()
        if board.chip in uf2.CHIPS.values():
            self._write_uf2(_await(lambda: _only([d for d in boot_drive.boot_drives() if d not in drives])), image)
        else:
            time.sleep(8 * _RETRY_S)  # for the old port to go
            self._write_bin(_await(port_now), board, image, forced=is_native_usb)
        return _await(lambda: _take_over(port_now()))

    def _silent_board(self, port: str, silence: NoPromptError) -> BoardType:
        """Only an ESP32 can be flashed through a port that has no prompt."""
        choices = [self.board] if self.board else []
        if not choices and any(
            b.usb_id[0] == esp32.USB_VENDOR and ports.same_port(b.port, port) for b in ports.attached()
        ):
            choices = list(board_types.load_all().values())
        choices = [choice for choice in choices if choice.chip not in uf2.CHIPS.values()]
        if len(choices) != 1:
            raise BedwatchError(
                f"{silence}\nIf it is a Pico, plug it in with BOOTSEL held. If it is an ESP32, name it with --board."
            )
        return choices[0]

    def _image_for(self, board: BoardType, replacing: Interpreter | None = None) -> Path:
        self.check(board)
        if replacing:
            oldest = ".".join(map(str, OLDEST))
            self.say(f"{replacing.name} will not do: bedwatch needs v{oldest} or later, with native code")
        if self.image:
            return images.checked(self.image, board.chip)
        image = images.downloaded(board.image_url, board.chip, self.say)
        if replacing and not images.mentions(image, replacing.machine):
            raise BedwatchError(
                f"{image.name} is not built for this {replacing.machine!a}, and could lose the files on it:"
                " download MicroPython for that board, and name it with --image"
            )
        return image

    def _write_uf2(self, drive: BootDrive, image: Path) -> None:
        self.say(f"copying {image.name} to {drive.path}")
        boot_drive.write_image(drive, image)

    def _write_bin(self, port: str, board: BoardType, image: Path, forced: bool = False) -> None:
        self.say(f"writing {image.name} with esptool")
        esp32.write_image(port, board.chip, image, forced)


class _AmbiguousError(BedwatchError):
    pass


def _take_over(name: str) -> tuple[ports.Port, RawRepl]:
    port = ports.Port(name)
    try:
        return port, take_over(port)
    except BaseException:
        port.close()
        raise


def _only(choices: Sequence[Found]) -> Found:
    if len(choices) > 1:
        raise _AmbiguousError("another board was plugged in meanwhile: flash again, and choose with --port")
    if not choices:
        raise BedwatchError("it has not appeared")
    if isinstance(choices[0], BootDrive) and choices[0].advice:
        raise BedwatchError(f"its boot drive is there, but {choices[0].advice}")
    return choices[0]


def _new_port(others: set[str]) -> str:
    return _only([board.port for board in ports.attached() if board.port not in others])


def _await(attempt: Callable[[], Found]) -> Found:
    """A restarting board's port comes late, may come twice, and gets its permissions later still."""
    deadline = time.monotonic() + RESTART_TIMEOUT_S
    while True:
        try:
            return attempt()
        except _AmbiguousError:
            raise
        except BedwatchError as error:
            if time.monotonic() > deadline:
                raise BedwatchError(
                    f"the board did not come back after restarting ({error}): plug it in afresh, and flash again"
                ) from None
        time.sleep(_RETRY_S)
