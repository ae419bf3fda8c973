"""Installing, and being cut off while at it: on a folder at every command, and on a Pico at its writes to flash."""

import itertools
import math
import os
from types import SimpleNamespace

import pytest

from bedwatch.device.repl import RemoteError
from bedwatch.errors import BedwatchError
from bedwatch.flashing import install
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.release import Release
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico
from emulated import Desk, hear

MAIN = "import one, package.two, same\nprint('release', one.NAME, package.two.NAME, same.NAME, '.')\n"


def release(name, padding=0):
    source = f"NAME = {name!r}\n{'#' * padding}".encode()
    return Release("pico", {"one.py": source, "package/two.py": source + b"\n", "same.py": b"NAME = 1"}, MAIN)


OLD, NEW = release("old"), release("new", padding=300)
USER_FILES = {"/notes.txt": b"mine", "/bedwatch_settings.json": b"{}", "/bedwatch/deadbeef.txt": b"mine too"}


def put(files, wanted):
    said = []
    install.stage(files, wanted, said.append)
    install.switch(files, wanted, said.append)
    return said


def assert_whole(files, *releases):
    (running,) = [each for each in releases if each.folder == install.installed(files).folder]
    assert files.read("/main.py", 999) == install.main_source(running)
    for name, data in running.files.items():
        assert files.read(f"{running.folder}/{name}", 99999) == data
    for path, data in USER_FILES.items():
        assert files.read(path, 99) == data
    return running


class CutOffError(Exception):
    pass


class FolderPrompt:
    """Runs the board's side under CPython, with a folder for its flash."""

    def __init__(self, root, commands=math.inf):
        self.root, self.commands, self.spoil = root, commands, lambda text: text
        root.mkdir(exist_ok=True)
        self.scope = {"open": lambda path, mode: open(f"{root}{path}", mode)}  # noqa: SIM115

    def run(self, code, silence_s=0):
        exec(code, self.scope)
        self.scope["os"] = SimpleNamespace(
            **{
                name: lambda *paths, name=name: getattr(os, name)(*(f"{self.root}{path}" for path in paths))
                for name in ("stat", "listdir", "remove", "rmdir", "mkdir", "rename")
            }
        )

    def value(self, expression, silence_s=0):
        self.commands -= 1
        if self.commands < 0:
            raise CutOffError
        return eval(self.spoil(expression), self.scope)


@pytest.fixture
def prompt(tmp_path):
    return FolderPrompt(tmp_path / "board")


def furnish(files):
    for path, data in USER_FILES.items():
        files.write(path, data)
    put(files, OLD)
    return files


def test_cut_off_at_any_command_a_board_has_one_whole_release_and_can_be_flashed_again(tmp_path):
    outcomes = []
    for commands in itertools.count():
        files = furnish(BoardFiles(FolderPrompt(tmp_path / str(commands))))
        try:
            put(BoardFiles(FolderPrompt(tmp_path / str(commands), commands)), NEW)
            break
        except CutOffError:
            outcomes.append(assert_whole(files, OLD, NEW))
        put(files, NEW)
        assert_whole(files, NEW)
        assert sorted(files.names("/bedwatch")) == sorted([NEW.folder[-8:], "deadbeef.txt"])
    assert outcomes.count(OLD) > 15
    assert NEW in outcomes


def test_no_foreign_main_is_ever_lost(prompt):
    files = BoardFiles(prompt)
    for text in (b"first", b"second"):
        files.write("/main.py", text)
        said = put(files, NEW)
    put(files, OLD)
    assert said == ["your main.py is now main_before_bedwatch_2.py"]
    assert [files.read(f"/main_before_bedwatch{n}.py", 99) for n in ("", "_2", "_3")] == [b"first", b"second", None]


def test_flashing_the_same_release_again_repairs_it_and_writes_nothing_else(prompt):
    files = furnish(BoardFiles(prompt))
    assert put(files, OLD) == []
    files.write(f"{OLD.folder}/one.py", b"damaged")
    files.write(f"{OLD.folder}/package/__init__.py", b"stray")
    put(files, OLD)
    assert_whole(files, OLD)
    assert len(files.digests(OLD.folder)) == len(OLD.files)


def test_a_file_of_several_chunks_and_all_byte_values_arrives_whole(prompt):
    files, data = BoardFiles(prompt), bytes(range(256)) * 70
    files.write("/big", data)
    assert (prompt.root / "big").read_bytes() == data


def test_data_that_is_spoilt_on_the_way_never_takes_the_place_of_a_file(prompt):
    files = furnish(BoardFiles(prompt))
    prompt.spoil = lambda text: text.replace("store(*(b'", "store(*(b'AAAA")
    with pytest.raises(BedwatchError, match="does not read back as it was written"):
        put(files, NEW)
    assert_whole(files, OLD)


def test_a_full_flash_is_named(prompt):
    def refuse(text):
        if text.startswith("store"):
            raise RemoteError("on the board: Traceback (most recent call last):\nOSError: 28")
        return text

    files = furnish(BoardFiles(prompt))
    prompt.spoil = refuse
    with pytest.raises(BedwatchError, match="flash is full"):
        put(files, NEW)
    assert_whole(files, OLD)


def test_a_file_in_the_way_of_the_firmware_is_left_alone(prompt):
    files = BoardFiles(prompt)
    files.write("/bedwatch", b"mine")
    with pytest.raises(BedwatchError, match="has a file /bedwatch"):
        put(files, NEW)


def test_the_first_releases_main_is_recognised(prompt):
    files = BoardFiles(prompt)
    files.write("/main.py", b'import sys; sys.path.insert(0, "/bedwatch/0123abcd")  # bedwatch for pico2\r\nrun()')
    assert install.installed(files) == ("/bedwatch/0123abcd", "pico2")


@pytest.fixture(scope="module")
def power_cuts(emulator_image):
    """The flash before each erase or program of an update, and halfway through it."""
    desk = Desk(emulator_image)
    furnish(desk.files)
    states = []
    desk.pico.on_flash_write = lambda: states.append(desk.pico.snapshot())
    put(desk.files, NEW)
    states.append(desk.pico.snapshot())
    cuts = []
    for before, after in itertools.pairwise(states):
        if before != after:
            start = next(at for at in range(0, len(after), 256) if before[at : at + 256] != after[at : at + 256])
            changed = [at for at in range(start, start + 4096) if before[at : at + 1] != after[at : at + 1]]
            middle = changed[len(changed) // 2]
            cuts += [before, after[:middle] + before[middle:]]
    return [*cuts, states[-1]]


def survive(image, flash):
    pico = EmulatedPico(image, flash)
    ran = hear(DirectPort(pico), b">>> ", 2)
    assert b"release old old 1 ." in ran or b"release new new 1 ." in ran
    desk = Desk(image, pico=pico)
    put(desk.files, NEW)
    assert_whole(desk.files, NEW)
    return b"new" in ran


@pytest.mark.emulator
@pytest.mark.slow
def test_after_a_power_cut_at_or_during_any_write_a_pico_runs_one_release_and_can_be_flashed(
    emulator_image, power_cuts
):
    runs_new = [survive(emulator_image, flash) for flash in power_cuts]
    assert len(runs_new) > 40
    assert runs_new == sorted(runs_new)
    assert (runs_new[0], runs_new[-1]) == (False, True)


@pytest.mark.emulator
@pytest.mark.slow
@pytest.mark.parametrize("sent_bytes", [1, 3, 4, 60, 200, 420, 555, 700, 901, 1100])
def test_after_the_host_is_cut_off_at_any_byte_a_pico_can_be_flashed(emulator_image, power_cuts, sent_bytes):
    class Unplugged(DirectPort):
        left = sent_bytes

        def write(self, data):
            super().write(data[: self.left])
            self.left -= len(data)
            if self.left <= 0:
                self.close()
                raise CutOffError

    desk = Desk(emulator_image, power_cuts[0])
    desk.repl.port = Unplugged(desk.pico)
    with pytest.raises(CutOffError):
        put(desk.files, NEW)
    desk.pico.run(0.1)
    files = Desk(emulator_image, pico=desk.pico).files
    assert_whole(files, OLD, NEW)
    put(files, NEW)
    assert_whole(files, NEW)
