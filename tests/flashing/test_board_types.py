import itertools
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_settings, board_types
from bedwatch.sim.boards import local_wiring
from bedwatch.sim.boards.local_board import LocalBoard
from bedwatch_core import block, settings
from firmware_host import Host, stopwatch

PICO = board_types.load("pico")
KIT = board_types.load("mr60bha2")
HARDWARE_PAGE = Path(__file__).parents[2] / "docs" / "hardware.md"


def assign(*assignments, stored=None, board=PICO):
    return json.loads(board_settings.updated(stored, assignments, board))


@pytest.mark.parametrize("board", [b for b in board_types.load_all().values() if not b.fitted], ids=lambda b: b.name)
class TestEveryBoardThatIsWired:
    def test_its_own_pins_serve_each_pair_of_sensors(self, board):
        for radar, oximeter in itertools.product(settings.RADARS, ("max30102", "afe4490")):
            assert assign(f"radar={radar}", f"oximeter={oximeter}", board=board)["pins"] == {}

    def test_its_wiring_names_the_pins_that_the_firmware_uses(self, board):
        wired = {role: int(re.match(r"GP(?:IO)?(\d+)", text)[1]) for role, text in board.wiring.items() if "GP" in text}
        namespace = {}
        exec(board.module_source(), namespace)
        assert wired == {role: pin for role, pin in namespace["BOARD"]["pins"].items() if role not in board.choices}

    def test_the_manual_has_its_wiring(self, board):
        page = HARDWARE_PAGE.read_text(encoding="utf-8")
        assert [text for text in (board.title, *board.wiring.values()) if text not in page] == []


def test_the_kit_has_its_own_sensors_by_default_and_the_manual_has_its_pins():
    fitted = {"version": 1, "radar": "ld6002", "oximeter": "none"}
    for values in (
        assign(board=KIT),
        assign("radar=", "oximeter=", "pins.tx=16", board=KIT),
        assign("bed=1", stored=b'{"version": 1}', board=KIT),
    ):
        assert fitted.items() <= values.items()
    assert KIT.pins == {"uart": 1, "tx": 16, "rx": 17}
    assert all(text in HARDWARE_PAGE.read_text("utf-8") for text in (KIT.title, "GPIO16", "GPIO17"))


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("radar=xm125", "has radar=ld6002, and cannot take radar=xm125"),
        ("oximeter=max30102", "has oximeter=none"),
        ("range_m=0.4,1", "picks its own target"),
        ("pins.sda=22", "has no pins.sda"),
        ("pins.uart=0", "pins.uart must be one of 1"),
        ("pins.tx=17", "pins.tx must be one of 16"),
    ],
)
def test_the_kit_refuses_what_it_cannot_do(assignment, message):
    with pytest.raises(BedwatchError, match=message):
        assign(assignment, board=KIT)


@pytest.mark.parametrize("stored", [None, b"{oops", b'{"version": 1, "radar": "two_band"}'])
def test_the_kits_firmware_reads_its_radar_whatever_became_of_its_settings(stored):
    with LocalBoard(stopwatch("ld6002"), settings={"radar": "ld6002"}) as board:
        # Its own description, but for the numbers of the local board's pins.
        pins = {role: local_wiring.PINS[role] for role in KIT.pins}
        (board.folder / "bedwatch_board.py").write_text(replace(KIT, pins=pins).module_source() + "CORE = ''")
        (board.folder / settings.FILE).unlink()
        if stored:
            (board.folder / settings.FILE).write_bytes(stored)
        host = Host(board)
        host.read_every_us = 50_000
        last = host.start().listen(7)[-1].block
    assert (host.hello["board"], last.channels, last.flags) == ("mr60bha2", block.PHASE, 0)


def test_a_new_board_is_one_file(tmp_path, monkeypatch):
    shutil.copy(bundle.BOARDS / "pico.toml", tmp_path / "feather.toml")
    monkeypatch.setattr(bundle, "BOARDS", tmp_path)
    assert [board.name for board in board_types.for_chip("rp2040")] == ["feather"]
    with pytest.raises(BedwatchError, match="no board type 'pico': choose one of feather"):
        board_types.load("pico")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sda = 4\n", "", "lacks 'sda'"),
        ('"dma"', '"pio"', "one of dma, timer"),
        ("[pins]", "[pins", "line"),
        ('"1.23"', "1.3", "a version in quotes"),
        ("title =", 'extends = "mine"\ntitle =', "mine extends itself"),
        ("title =", 'extends = "uno"\ntitle =', "no uno.toml to extend"),
    ],
)
def test_a_faulty_board_file_is_named_with_its_fault(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text((bundle.BOARDS / "pico.toml").read_text().replace(old, new))
    with pytest.raises(BedwatchError, match=f"mine.toml.*{message}"):
        board_types.read(path)


def test_a_description_has_all_that_it_does_not_change_of_the_one_that_it_extends(tmp_path, monkeypatch):
    shutil.copytree(bundle.BOARDS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.toml").write_text('extends = "pico2_w"\npins.sda = 8')
    monkeypatch.setattr(bundle, "BOARDS", tmp_path)
    mine = board_types.load("mine")
    assert (mine.pins, mine.chip, mine.least_micropython) == (PICO.pins | {"sda": 8}, "rp2350", (1, 25, 0))
    assert board_types.choose("rp2350", None, "Raspberry Pi Pico 2 W").name == "pico2_w"
    assert board_types.choose("rp2350", None, "Raspberry Pi Pico 2 W", last_time="mine") == mine


@pytest.mark.parametrize(
    ("chip", "model", "last_time", "name"),
    [
        ("rp2040", None, None, "pico"),
        ("rp2040", "Seeed Studio XIAO RP2040", None, "pico"),
        ("rp2040", "Raspberry Pi Pico", "pico", "pico"),
        ("rp2040", "Raspberry Pi Pico W", None, "pico_w"),
        ("rp2040", "Raspberry Pi Pico W", "pico", "pico_w"),
        ("rp2350", None, None, "pico2"),
        ("rp2350", "Raspberry Pi Pico2", None, "pico2"),
        ("rp2350", "Raspberry Pi Pico 2 W", "pico2", "pico2_w"),
        ("esp32c6", "Seeed XIAO ESP32C6", None, "mr60bha2"),
        ("esp32s3", "Generic ESP32S3 module", None, "esp32s3"),
    ],
)
def test_a_board_is_recognised_without_being_named(chip, model, last_time, name):
    assert board_types.choose(chip, None, model, last_time).name == name


def test_assignments_change_only_what_they_name():
    stored = board_settings.updated(None, ["bed=Room 4 = ours", "spo2_curve=112.6899, -34.6597, 1.5958"], PICO)
    assert assign("pins.sda=GP8", "pins.scl=9", "swap_red_ir=Yes", "radar=Two-Band", stored=stored) == {
        "version": 1,
        "bed": "Room 4 = ours",
        "radar": "two_band",
        "oximeter": "max30102",
        "swap_red_ir": True,
        "spo2_curve": [112_690, -34_660, 1596],
        "pins": {"sda": 8, "scl": 9},
    }


def test_a_range_is_stored_in_metres_and_only_while_it_is_set():
    stored = board_settings.updated(None, ["radar=X4", "range_m=0.4, 1.15"], PICO)
    assert assign("pins.uart=1", "pins.tx=8", "pins.rx=9", stored=stored)["range_m"] == [0.4, 1.15]
    assert "range_m" not in assign("range_m=", stored=stored)


def test_a_key_with_no_value_goes_back_to_its_default():
    stored = board_settings.updated(None, ["spo2_curve=110,-25", "pins.heart=28", "oximeter=none"], PICO)
    assert json.loads(stored)["spo2_curve"] == [110_000, -25_000, 0]
    assert assign("spo2_curve=", "pins.heart=", "oximeter=", stored=stored) == assign()


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("oximeter", "written KEY=VALUE"),
        ("version=2", "there is no setting 'version': choose from bed, "),
        ("oximeter=max30100", 'one of max30102, afe4490, none, not "max30100"'),
        ("swap_red_ir=maybe", "true or false"),
        ("spo2_curve=110", "c0,c1 or c0,c1,c2"),
        ("spo2_curve=nan,1", "c0,c1 or c0,c1,c2"),
        ("spo2_curve=110000,-25000", "in percent"),
        ("range_m=1", "NEAR,FAR in metres"),
        ("range_m=1.2,0.4", "the nearer first"),
        ("range_m=40cm,1m", "NEAR,FAR in metres"),
        ("range_m=400,1200", "NEAR,FAR in metres"),
        ("range_m=0,nan", "NEAR,FAR in metres"),
        ("radar=iq pins.q=26", "pins.i and pins.q are both 26"),
        ("radar=iq pins.i=2", "pins.i must be one of 26, 27, 28"),
        ("radar=x4 pins.tx=1 pins.rx=0", "pins.tx must be one of 0, 12, 16, 28 on a Raspberry Pi Pico with pins.uart"),
        ("radar=xm125 pins.uart=2", "pins.uart must be one of 0, 1"),
        ("radar=ld6002 pins.uart=1 pins.tx=4 pins.rx=9", "pins.tx and pins.sda are both 4"),
        ("pins.sda=four", "pins.sda must be a whole number"),
        ("pins.resp=5", "pins.resp must be one of 26, 27, 28 on a Raspberry Pi Pico, not 5"),
        ("pins.resp=27", "pins.resp and pins.heart are both 27"),
        ("pins.sda=6", "with pins.i2c=0, not 6"),
        ("pins.i2c=2", "pins.i2c must be one of 0, 1"),
    ],
)
def test_a_bad_assignment_is_refused_with_the_choices(assignment, message):
    with pytest.raises(BedwatchError, match=re.escape(message)):
        assign(*assignment.split())


def test_a_corrupt_file_is_told_apart_from_a_bad_assignment():
    with pytest.raises(board_settings.UnreadableError, match="not JSON"):
        assign("bed=1", stored=b"\0\0\0")
