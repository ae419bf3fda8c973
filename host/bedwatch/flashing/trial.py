"""Starts a staged release as a boot would, with the settings that it is to have, while the old one stays in force."""

from bedwatch.device.link import Link
from bedwatch.device.observation import observe
from bedwatch.device.ports import Port
from bedwatch.device.repl import RawRepl, RemoteError
from bedwatch.errors import BedwatchError
from bedwatch.flashing import install
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.interpreter import fresh_start
from bedwatch.flashing.release import Release
from bedwatch.protocol import Frame
from bedwatch_core import settings

SPARE_BYTES = 8192  # in one piece: for a greeting, a fault's traceback, or an old MicroPython's new UART buffers
_SECONDS = 3  # by when a radar on the UART has been set up
_MORE_HEAP = (
    "The heap is too small for these settings: do without a sensor, install the newest MicroPython with --image,"
    " or remove a boot.py that takes much"
)


def check(repl: RawRepl, release: Release, new_settings: bytes) -> int:
    """Returns the bytes of heap that were free as it streamed, and leaves a fresh interpreter."""
    path = f"{release.folder}/{settings.FILE}"  # if this is left behind, nothing reads it, and stage() removes it
    fresh_start(repl)
    BoardFiles(repl).write(path, new_settings)
    fresh_start(repl)
    try:
        free_bytes = _run(repl, release)
    except BedwatchError as error:
        advice = f"\n{_MORE_HEAP}" if "MemoryError" in str(error) else ""
        raise BedwatchError(
            f"the new firmware fails its trial, so the board keeps its program and settings: {error}{advice}"
        ) from None
    fresh_start(repl)
    BoardFiles(repl).remove(path)
    return free_bytes


def _run(repl: RawRepl, release: Release) -> int:
    """main.py itself is run. It loads first, so that no command is sent to a prompt by mistake."""
    load, run = install.main_parts(release)
    repl.run(f"import os; os.chdir({release.folder!r})\n{load}", 60)
    repl.start(run)
    assert isinstance(repl.port, Port)
    seen = observe(_UnforgivingLink(repl.port), _SECONDS)
    repl.enter()
    # A sensor that does not answer is no failure: it may just not be wired yet.
    if faults := [*seen.description["problems"], *(fault for fault in seen.problems if "Traceback" in fault)]:
        raise BedwatchError(faults[0])
    if not repl.value("'firmware' in globals()"):  # or it was the old release that streamed
        raise BedwatchError("the board restarted")
    repl.run("import gc; gc.collect()")
    free_bytes = int(repl.value("gc.mem_free()"))
    try:
        repl.run(f"bytearray({SPARE_BYTES})")
    except RemoteError:
        raise BedwatchError(
            f"it starts, but risks a MemoryError, with {free_bytes} bytes free and no {SPARE_BYTES} in one piece"
        ) from None
    return free_bytes


class _UnforgivingLink(Link):
    """The firmware starts again after an exception, for as long as it recurs."""

    def receive(self, timeout_s: float) -> Frame | None:
        frame = super().receive(timeout_s)
        if self.crash:
            raise BedwatchError(self.crash)
        return frame
