"""An emulated Pico with sensors at its pins, blank or with this release's firmware on it."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from bedwatch.errors import BedwatchError, import_extra
from bedwatch.flashing import board_settings, board_types, images, install, release
from bedwatch.flashing.interpreter import identify, take_over
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico
from bedwatch.sim.boards.emulator_port import serving
from bedwatch.sim.boards.emulator_sensors import attach_sensors

_BLOCK_BYTES, _PAGE_BYTES = 4096, 256
_BOOT_TIMEOUT_S = 10  # emulated


def find_image(given: Path | None) -> Path:
    """The user's, any cached RP2040 image, or else the Pico's, downloaded."""
    import_extra("rp2040py", "emulator")
    if given:
        return images.checked(given, "rp2040")
    return images.cached_image("rp2040") or images.downloaded(
        board_types.load("pico").image_url, "rp2040", partial(print, file=sys.stderr)
    )


def installed_flash(image: Path, assignments: Sequence[str] = ()) -> bytes:
    """The flash of a Pico that has this release and these settings, laid out as by `bedwatch flash` but untested."""
    pico = EmulatedPico(image)
    found = identify(take_over(DirectPort(pico)))
    if not found.suits:
        raise BedwatchError(f"{image} is {found.name}, which is too old or cannot run native code")
    board = board_types.choose(found.chip, None, found.model)
    built = release.build(board, found.mpy)
    files = {f"{built.folder}/{name}": data for name, data in built.files.items()}
    files[install.MAIN] = install.main_source(built)
    if assignments:
        files[board_settings.PATH] = board_settings.updated(None, assignments, board)
    return with_files(pico.snapshot(), files)


def with_files(flash: bytes, files: Mapping[str, bytes]) -> bytes:
    """Writes to a snapshot's file system directly. Emulating the board as it writes them takes a minute."""
    littlefs = import_extra("littlefs", "emulator")
    start = next((at for at in range(0, len(flash), _BLOCK_BYTES) if flash.startswith(b"littlefs", at + 8)), None)
    if start is None:
        raise BedwatchError("this MicroPython image keeps no littlefs file system in a Pico's flash")
    disk = littlefs.UserContext(buffer=bytearray(flash[start:]))
    system = littlefs.LittleFS(disk, mount=False, block_size=_BLOCK_BYTES, block_count=0, prog_size=_PAGE_BYTES)
    system.mount()  # which reads the count of blocks
    for path, data in files.items():
        system.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with system.open(path, "wb") as file:
            file.write(data)
    system.unmount()
    return flash[:start] + bytes(disk.buffer)


def boot(pico: EmulatedPico) -> None:
    """Runs it until its firmware has loaded, which would outlast a host's patience, and has armed the watchdog."""
    end_s = pico.now_s + _BOOT_TIMEOUT_S
    while not pico.watchdog_armed and pico.now_s < end_s:
        pico.run(0.05)


@contextmanager
def emulated_board(image: Path | None = None, real_time: bool = False) -> Iterator[str]:
    """Yields the URL of a Pico that runs the firmware on a simulated sleeper."""
    image = find_image(image)
    pico = EmulatedPico(image, installed_flash(image))
    attach_sensors(pico)
    boot(pico)
    with serving(pico, real_time) as url:
        yield url
