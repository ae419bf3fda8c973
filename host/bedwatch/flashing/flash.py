"""`bedwatch flash`: from a blank or a running board to one that streams."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bedwatch.device.link import Link
from bedwatch.device.observation import Observation, observe
from bedwatch.device.repl import RawRepl
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_settings, board_types, bootstrap, install, mpy, release, trial
from bedwatch.flashing.board_types import BoardType
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.install import Say
from bedwatch.flashing.interpreter import borrowed, identify
from bedwatch_core import settings

SETTINGS = board_settings.PATH

SelfTest = Callable[[RawRepl, release.Release], None]  # raises if a staged release is not fit to run


def flash(
    given_port: str | None,
    board_name: str | None,
    image: Path | None,
    assignments: Sequence[str],
    self_test: SelfTest,
    say: Say,
    consent: bootstrap.Consent = lambda _: False,
) -> Observation:
    """Returns the first seconds that the board streamed."""
    named = board_types.load(board_name) if board_name else None
    _check_assignments(assignments, [named] if named else list(board_types.load_all().values()))
    if image and not image.is_file():
        raise BedwatchError(f"there is no image file {image}")
    mpy.check_compiler()
    start = bootstrap.Bootstrap(named, image, say, lambda board: _check_assignments(assignments, [board]), consent)
    port, repl = start.connect(bootstrap.find_target(given_port))
    with port:
        with borrowed(repl):
            put_firmware(repl, named, assignments, self_test, say)
        with Link(port) as link:
            return observe(link, seconds=2)


def put_firmware(
    repl: RawRepl,
    named: BoardType | None,
    assignments: Sequence[str],
    self_test: SelfTest,
    say: Say,
) -> None:
    found, files = identify(repl), BoardFiles(repl)
    if not files.is_mounted():
        raise BedwatchError(
            "MicroPython has no file system here: if the board holds nothing of value, erase it "
            "(an ESP32 with `esptool erase-flash`), and flash again"
        )
    running = install.installed(files)
    board = board_types.choose(found.chip, named, found.model, running.board if running else None)
    if not board.accepts(found):
        raise BedwatchError(f"{found.name} will not do, since {board.needs}: name another image with --image")
    say(f"{repl.port.name}: board type {board.name}, {found.name}, {found.mpy}")
    new_settings, _ = _updated_settings(files, assignments, board)  # refuses a bad one before anything is written

    built = release.build(board, found.mpy)
    install.stage(files, built, say)
    say("testing the board's arithmetic")
    self_test(repl, built)
    say("starting the firmware on trial")
    say(f"it streams, with {trial.check(repl, built, new_settings) // 1024} KiB of heap to spare")
    files = BoardFiles(repl)
    # New firmware reads old settings, but not always the reverse. A first install must not start on the wrong pins.
    if not running:
        _write_settings(files, assignments, board, say)
    install.switch(files, built, say)
    if running:
        _write_settings(files, assignments, board, say)


def _check_assignments(assignments: Sequence[str], boards: list[BoardType]) -> None:
    """Refuses what none of `boards` would take, whatever its present settings."""
    errors = []
    for board in boards:
        try:
            for assignment in assignments:
                # Whether a pin is free depends on the other settings, so only its role is checked here.
                role = assignment.partition("=")[0] + "=" if assignment.strip().startswith("pins.") else assignment
                board_settings.updated(None, [role], board)
        except BedwatchError as error:
            errors.append(error)
    if len(errors) == len(boards):
        raise errors[0]


def _updated_settings(files: BoardFiles, assignments: Sequence[str], board: BoardType) -> tuple[bytes, str | None]:
    """The new file, and what is wrong with the present one if it cannot be read."""
    try:
        return board_settings.updated(files.read(SETTINGS, settings.MOST_BYTES + 1), assignments, board), None
    except board_settings.UnreadableError as error:
        return board_settings.updated(None, assignments, board), str(error)


def _write_settings(files: BoardFiles, assignments: Sequence[str], board: BoardType, say: Say) -> None:
    text, problem = _updated_settings(files, assignments, board)
    if problem:
        kept = files.set_aside(SETTINGS, "_unreadable")
        say(f"{problem}: the file is now {kept[1:]}, and the settings start from their defaults")
    if assignments or board.fitted:
        files.write(SETTINGS, text)
