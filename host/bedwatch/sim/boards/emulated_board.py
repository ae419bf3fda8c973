"""An emulated Pico with sensors at its pins, blank or with this release's firmware on it."""

import hashlib
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from bedwatch.device.repl import RawRepl
from bedwatch.errors import BedwatchError, import_extra
from bedwatch.flashing import board_types, images, install, release
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.interpreter import identify, take_over
from bedwatch.flashing.uf2 import FLASH_START
from bedwatch.sim.boards.emulator import FLASH_BYTES, DirectPort, EmulatedPico
from bedwatch.sim.boards.emulator_port import serving
from bedwatch.sim.boards.emulator_sensors import attach_sensors

_BOOT_TIMEOUT_S = 10  # emulated


def find_image(given: Path | None) -> Path:
    """The user's, any cached RP2040 image, or else the Pico's, downloaded."""
    import_extra("rp2040py", "emulator")
    if given:
        return images.checked(given, "rp2040")
    return images.cached_image("rp2040") or images.downloaded(
        board_types.load("pico").image_url, "rp2040", partial(print, file=sys.stderr)
    )


class SideLoadedFiles(BoardFiles):
    """Hands data over in the flash beyond a Pico's own. Emulating its way in through USB takes ten times as long."""

    def __init__(self, repl: RawRepl, pico: EmulatedPico) -> None:
        super().__init__(repl)
        self._pico = pico

    def _send(self, data: bytes) -> None:
        self._pico.mcu.flash[FLASH_BYTES : FLASH_BYTES + len(data)] = data
        self._repl.run(
            "import uctypes\n"
            f"with open(SCRATCH, 'wb') as f: f.write(uctypes.bytearray_at({FLASH_START + FLASH_BYTES}, {len(data)}))"
        )


def installed_flash(image: Path) -> bytes:
    """The flash of a Pico that has this release, laid out as `bedwatch flash` would but untested. It is cached."""
    pico = EmulatedPico(image)
    repl = take_over(DirectPort(pico))
    found = identify(repl)
    if not found.suits:
        raise BedwatchError(f"{image} is {found.name}, which is too old or cannot run native code")
    built = release.build(board_types.load("pico"), found.mpy)
    key = hashlib.sha256(image.read_bytes() + install.main_source(built)).digest()
    cache = images.cache_folder().parent / "emulated-flash"
    with suppress(OSError, zlib.error):
        if (cached := cache.read_bytes()).startswith(key):
            return zlib.decompress(cached.removeprefix(key))
    files = SideLoadedFiles(repl, pico)
    install.stage(files, built, lambda _: None)
    install.switch(files, built, lambda _: None)
    with suppress(OSError):  # one that is half written fails zlib's checksum
        cache.parent.mkdir(parents=True, exist_ok=True)
        cache.write_bytes(key + zlib.compress(pico.snapshot(), 1))
    return pico.snapshot()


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
