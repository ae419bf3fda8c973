from importlib import metadata

import pytest

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_types, install, release
from bedwatch.flashing.mpy import MpyFormat, compiled
from bedwatch.sim.boards.emulated_board import installed_flash
from emulated import Desk

PICO = MpyFormat(6, 3, "armv6m")
KERNEL = "@micropython.viper\ndef f(x: int) -> int:\n    return x"


@pytest.mark.parametrize(
    ("board", "architecture", "code"),
    [
        ("pico", "armv6m", 4),
        ("pico2", "armv7emsp", 7),
        ("pico2", "rv32imc", 11),
        ("esp32s3", "xtensawin", 10),
        ("mr60bha2", "rv32imc", 11),
    ],
)
def test_the_firmware_compiles_for_each_board_and_architecture(board, architecture, code):
    files = release.build(board_types.load(board), MpyFormat(6, 3, architecture)).files
    assert files["bedwatch_core/wire.mpy"][:3] == bytes([ord("M"), 6, code << 2 | 3])
    assert board.encode() in files["bedwatch_board.mpy"]
    assert {data[2] >> 2 for data in files.values()} <= {0, code}


def test_a_release_is_named_by_its_contents():
    one, same, other = (
        release.build(board_types.load(b), MpyFormat(6, 3, "armv7m")) for b in ("pico", "pico", "pico2")
    )
    assert one.folder == same.folder != other.folder


@pytest.mark.parametrize("other", [MpyFormat(6, 2, "armv6m"), MpyFormat(7, 0, "armv6m")], ids=str)
def test_another_format_asks_for_a_compiler_and_a_micropython_that_match(other):
    with pytest.raises(BedwatchError, match=f"cannot write this board's {other}: install the mpy-cross"):
        compiled("f", KERNEL, other)


@pytest.mark.parametrize("version", ["1.27.0.post2", "1.9.4"])
def test_a_compiler_before_1_28_is_refused_before_any_board_is_looked_for(monkeypatch, bedwatch, version):
    monkeypatch.setattr(metadata, "version", lambda _: version)
    with pytest.raises(BedwatchError, match="too old"):
        compiled("f", KERNEL, PICO)
    status, _, err = bedwatch("flash", "--port", "loop://")
    assert (status, f"mpy-cross {version} is too old" in err, '"mpy-cross>=1.28"' in err) == (1, True, True)


def test_a_compiler_error_is_shown():
    with pytest.raises(BedwatchError, match="ViperTypeError"):
        compiled("f", KERNEL + " / 2", MpyFormat(6, 3, "armv6m"))


def test_each_module_that_has_code_is_one_file():
    board = board_types.load("pico")
    with_code = [name for name, source in release.sources(board).items() if source.count("\n") > 1]
    assert {f"{name[:-2]}mpy" for name in with_code} == release.build(board, PICO).files.keys()


@pytest.mark.emulator
def test_a_traceback_from_the_board_names_the_file_the_line_and_the_function(emulator_image):
    desk = Desk(emulator_image, installed_flash(emulator_image))
    desk.repl.run(f"import sys; sys.path.insert(0, {install.installed(desk.files).folder!r})")
    lines = (bundle.CORE / "settings.py").read_text("utf-8").splitlines()
    line = 1 + lines.index('        raise ValueError("the file is not a JSON object")')
    with pytest.raises(BedwatchError, match=f'File "settings.py", line {line}, in check'):
        desk.repl.run("from bedwatch_core import settings; settings.check([])")
