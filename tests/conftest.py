import os
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from bedwatch.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")
    parser.addoption("--recordings", type=Path, help="a folder of your own recordings for the equivalence tests")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference recordings, which may not be redistributed."""
    folder = Path(os.environ.get("BEDWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "bedside").is_dir():
        pytest.skip("no reference recordings: set BEDWATCH_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def emulator_image():
    """A cached MicroPython image for the emulated Pico. Tests never download one."""
    from bedwatch.flashing.images import cached_image

    pytest.importorskip("rp2040py")
    return cached_image("rp2040") or pytest.skip("no cached MicroPython image: run `bedwatch emulate` once to fetch it")


@pytest.fixture
def bedwatch(capsys):
    """Runs the command line in this process and returns (status, stdout, stderr)."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as usage:
            status = usage.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def computer(monkeypatch):
    """Its clock is `time`, whatever its zone."""

    from bedwatch.recordings.log import writer
    from viewing import BEDTIME, write_seconds

    class Computer(datetime):
        time = BEDTIME

        @classmethod
        def now(cls):
            return SimpleNamespace(astimezone=lambda: cls.time)

        @classmethod
        def log(cls, log, seconds):
            for second in seconds:
                cls.time += timedelta(seconds=1)
                write_seconds(log, [second])

    monkeypatch.setattr(writer, "datetime", Computer)
    return Computer
