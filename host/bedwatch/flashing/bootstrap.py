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
from bedwatch.flashing import board_types, boot_drive, esp32, flash_memory, images, uf2
from bedwatch.flashing.board_types import BoardType
from bedwatch.flashing.boot_drive import BootDrive
from bedwatch.flashing.interpreter import Interpreter, identify, take_over

RESTART_TIMEOUT_S = 30.0
_RETRY_S = 0.25
_REPLUG = "plug it in afresh, and flash again"
# MicroPython on an ESP32 formats only blank flash. On anything else that it cannot mount, it stops before USB starts.
_ERASE = (
    "its flash may hold something that MicroPython cannot mount. Hold BOOT, tap RESET, and flash again with"
    " --allow-erase, which loses any files on it"
)

Found = TypeVar("Found")
Prompt = tuple[ports.Port, RawRepl]
Consent = Callable[[str], bool]  # given a question, whether the user agrees to lose a board's files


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


@dataclass
class Bootstrap:
    board: BoardType | None  # what the user named, if anything
    image: Path | None
    say: Callable[[str], None]
    check: Callable[[BoardType], object]  # may refuse a board, before anything is written to it
    consent: Consent

    def connect(self, target: str | BootDrive) -> Prompt:
        """The caller closes the port."""
        others = {b.port for b in ports.attached() if not (isinstance(target, str) and ports.same_port(b.port, target))}
        is_native_usb = not isinstance(target, str) or any(ports.same_port(b.port, target) for b in ports.attached())

        def port_now() -> str:
            return _new_port(others) if is_native_usb else str(target)

        if isinstance(target, BootDrive):
            self._write_uf2(target, self._image_for(board_types.choose(target.chip, self.board)))
            port, repl = _await(lambda: _take_over(port_now()))
        else:
            try:
                port, repl = _take_over(target)
            except NoPromptError as silence:
                board = self._silent_board(target, silence)
                image = self._image_for(board)
                erase = self._ask_to_erase(target, board)
                self._write_bin(target, board, image, erase=erase)
                return _await(lambda: _take_over(port_now()), _REPLUG if erase else _ERASE)
        try:
            found = identify(repl)
            replacement = self._replacement(repl, found, is_fresh=isinstance(target, BootDrive))
            if not replacement:
                return port, repl
            board, image = replacement
            takes_uf2, drives = board.chip in uf2.CHIPS.values(), boot_drive.boot_drives()
            if takes_uf2 and "://" in port.name:
                raise BedwatchError(
                    f"{image.name} is not what runs on {port.name}, and a board's boot drive cannot be reached through"
                    " a URL: plug the board into this computer, or start `bedwatch emulate` with that image"
                )
            esptool_resets = not is_native_usb or board.chip in esp32.RESET_BY_ESPTOOL
            forced = takes_uf2 or (not esptool_resets and found.version >= esp32.BOOTLOADER_CALL_SINCE)
            with suppress(BedwatchError):  # the port goes at once
                if forced:
                    repl.start("import machine; machine.bootloader()")
                else:
                    repl.leave()
        except BaseException:
            with port, suppress(BedwatchError):
                repl.leave()
            raise
        port.close()
        if takes_uf2:
            self._write_uf2(_await(lambda: _only([d for d in boot_drive.boot_drives() if d not in drives])), image)
            return _await(lambda: _take_over(port_now()))
        if forced or esptool_resets:
            time.sleep(8 * _RETRY_S)  # for the old port to go
            loader = _await(port_now)
        else:
            self.say(f"{found.name} cannot start the boot loader: hold BOOT, tap RESET, and let go of BOOT")
            loader = _await(lambda: _boot_loader_port(others), "flash again, and hold BOOT and tap RESET when asked")
        self._write_bin(loader, board, image, forced=forced)
        return _await(lambda: _take_over(port_now()), _ERASE)

    def _replacement(self, repl: RawRepl, found: Interpreter, is_fresh: bool) -> tuple[BoardType, Path] | None:
        """What to install over a running MicroPython, if anything. One that `is_fresh` has just been installed."""
        candidates = [self.board] if self.board else board_types.for_chip(found.chip)
        will_do = found.suits and all(board.accepts(found) for board in candidates)
        image = self.image and images.checked(self.image, found.chip)
        if hidden := flash_memory.hidden_type(repl, found):
            if not image or images.mentions(image, f"{hidden.model} with "):
                board_types.choose(found.chip, self.board)  # refuses a --board with another chip
                self.say(f"this board holds the files of a {hidden.title}, which only that model's image keeps")
                return hidden, self._image_for(hidden)
            self._ask_to_lose_files(image, hidden.title)
        if is_fresh or (will_do and (not image or flash_memory.holds(repl, image, found.chip))):
            return None
        board = board_types.choose(found.chip, self.board, found.model)
        if not board.accepts(found):
            self.say(f"{found.name} will not do: {board.needs}")
        elif not image:
            return None
        image = self._image_for(board)
        if not images.mentions(image, found.built_for):
            if not (self.image or board.no_other_image):
                raise BedwatchError(
                    f"{image.name} is not built for this {found.machine!a}, and could lose the files on it:"
                    " download MicroPython for that board, and name it with --image"
                )
            if flash_memory.has_files(repl):
                self._ask_to_lose_files(image, ascii(found.machine))
        return board, image

    def _ask_to_lose_files(self, image: Path, model: str) -> None:
        risk = f"{image.name} is not built for this {model}, and could lose the files on it"
        if not self.consent(f"{risk}. Use it all the same?"):
            raise BedwatchError(f"{risk}: name that board's image, or none, or accept the loss with --allow-erase")

    def _ask_to_erase(self, port: str, board: BoardType) -> bool:
        """Whether to erase a silent ESP32 before its image is written. What it was sold with is replaced only so."""
        if not board.factory:
            return self.consent(
                f"No MicroPython answers on {port}. What another program left in its flash can keep MicroPython"
                " from starting, but a MicroPython board in BOOT mode looks the same, and would lose its files."
                " Erase all of its flash?"
            )
        firmware, url = board.factory
        self.say(f"a {board.title} comes with {firmware}, which you can put back at any time from {url}")
        if not self.consent(f"No MicroPython answers on {port}. Erase {firmware}, its settings and all else on it?"):
            raise BedwatchError(f"nothing was written: to replace {firmware}, answer yes or pass --allow-erase")
        return True

    def _silent_board(self, port: str, silence: NoPromptError) -> BoardType:
        """Only an ESP32 can be flashed through a port that has no prompt.

        USB ids do not tell which, so a ready-made sensor must be named. esptool refuses to write to another chip.
        """
        choices = [self.board] if self.board else []
        if not choices and any(
            b.usb_id[0] == esp32.USB_VENDOR and ports.same_port(b.port, port) for b in ports.attached()
        ):
            choices = [board for board in board_types.load_all().values() if not board.factory]
        choices = [choice for choice in choices if choice.chip not in uf2.CHIPS.values()]
        if len(choices) != 1:
            raise BedwatchError(
                f"{silence}\nIf it is a Pico, plug it in with BOOTSEL held. If it is an ESP32, name it with --board."
            )
        return choices[0]

    def _image_for(self, board: BoardType) -> Path:
        self.check(board)
        if board.chip not in uf2.CHIPS.values():
            esp32.check_esptool()
        if not self.image:
            return images.downloaded(board.image_url, board.chip, self.say)
        version = images.version(images.checked(self.image, board.chip))
        if version and version < board.least_micropython:
            raise BedwatchError(f"{self.image.name} is MicroPython v{'.'.join(map(str, version))}, but {board.needs}")
        if board.no_other_image and not images.mentions(self.image, f"{board.model} with "):
            raise BedwatchError(f"{self.image.name} is built for another board, but {board.needs}")
        return self.image

    def _write_uf2(self, drive: BootDrive, image: Path) -> None:
        self.say(f"copying {image.name} to {drive.path}")
        boot_drive.write_image(drive, image)

    def _write_bin(self, port: str, board: BoardType, image: Path, forced: bool = False, erase: bool = False) -> None:
        self.say(
            f"writing {image.name} with esptool, {'after erasing the flash' if erase else 'and erasing nothing else'}"
        )
        esp32.write_image(port, board.chip, image, forced, erase)


class _AmbiguousError(BedwatchError):
    pass


def _take_over(name: str) -> Prompt:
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


def _boot_loader_port(others: set[str]) -> str:
    return _only([b.port for b in ports.attached() if b.port not in others and b.usb_id in esp32.BOOT_LOADER_USB_IDS])


def _await(attempt: Callable[[], Found], advice: str = _REPLUG) -> Found:
    """A restarting board's port comes late, may come twice, and gets its permissions later still."""
    deadline = time.monotonic() + RESTART_TIMEOUT_S
    while True:
        try:
            return attempt()
        except _AmbiguousError:
            raise
        except BedwatchError as error:
            if time.monotonic() > deadline:
                raise BedwatchError(f"the board did not come back after restarting ({error}): {advice}") from None
        time.sleep(_RETRY_S)
