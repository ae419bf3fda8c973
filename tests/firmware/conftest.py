from contextlib import ExitStack

import pytest

from bedwatch.sim.boards.local_board import LocalBoard
from firmware_host import Host, ramp, stopwatch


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
            host = Host(board)
            if board.sensors.radar:
                host.read_every_us = 50_000
            return host

        yield make


@pytest.fixture
def streaming(plug_in):
    """As plug_in, with a radar on the UART that plays a stopwatch, once that has had time to be set up."""

    def make(radar, blocks=None, model=None, **options):
        host = plug_in(blocks or stopwatch(radar), radar=radar, **options)
        host.radar = host.board.sensors.radar
        vars(host.radar).update(model or {})
        host.listen(6 if model else 5.2)
        return host.start()

    return make


@pytest.fixture(params=["max30102", "afe4490"])
def oximeter(request):
    return request.param
