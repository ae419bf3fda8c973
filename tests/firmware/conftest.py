from contextlib import ExitStack

import pytest

from bedwatch.sim.boards.local_board import LocalBoard
from firmware_host import Host, ramp


@pytest.fixture
def plug_in():
    """Makes a local board, not yet booted, and returns its Host. `preamble` is code that runs before main.py's own."""
    with ExitStack() as boards:

        def make(blocks=None, preamble="", interpreter=None, uptime_s=0, console_baud=0, **settings):
            board = LocalBoard(
                blocks or ramp(),
                settings=settings,
                interpreter=interpreter,
                uptime_s=uptime_s,
                console_baud=console_baud,
            )
            boards.enter_context(board)
            main = board.folder / "main.py"
            main.write_text(preamble + main.read_text())
            return Host(board)

        yield make


@pytest.fixture(params=["max30102", "afe4490"])
def oximeter(request):
    return request.param
