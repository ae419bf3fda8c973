"""Installing MicroPython, on a desk of mock boards, boot drives and esptool."""

import subprocess
from types import SimpleNamespace

import pytest

from bedwatch.device import ports, survey
from bedwatch.device.repl import NoPromptError
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_types, boot_drive, bootstrap, esp32, images
from bedwatch.flashing.interpreter import Interpreter, identify
from bedwatch.flashing.mpy import MpyFormat
from mock_images import RP2350, esp_image, uf2

PICO = Interpreter((1, 28, 0), "Raspberry Pi Pico with RP2040", "rp2040", MpyFormat(6, 3, "armv6m"))
ESP = Interpreter((1, 28, 0), "Generic ESP32S3 module with ESP32-S3", "esp32s3", MpyFormat(6, 3, "xtensawin"))
IMAGES = {"rp2040": uf2(), "rp2350": uf2(RP2350), "esp32s3": esp_image()}


class Desk:
    def __init__(self, folder):
        self.folder, self.boards, self.vendors, self.drives, self.written = folder, {}, {}, [], []
        self.esptool_says, self.comes_back = "", True

    def plug(self, port, interpreter, vendor=0x2E8A):
        self.boards[port], self.vendors[port] = interpreter, vendor

    def plug_blank(self, board_id="RPI-RP2"):
        drive = self.folder / f"my drive {len(self.drives)}"
        drive.mkdir()
        (drive / "INFO_UF2.TXT").write_text(f"UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: {board_id}\n")
        self.drives.append(drive)
        with (self.folder / "mounts").open("a") as mounts:
            print(f"/dev/sd{len(self.drives)}", str(drive).replace(" ", "\\040"), "vfat rw 0 0", file=mounts)
        return drive

    def attached(self):
        for drive in self.drives:
            if (image := drive / "micropython.uf2").exists():
                self.written.append(image.read_bytes())
                for file in drive.iterdir():
                    file.unlink()
                if self.comes_back:
                    self.plug("new", PICO)
        return [ports.Attached(port, "E66", "board", (vendor, 5)) for port, vendor in self.vendors.items() if vendor]

    def take_over(self, name):
        if not self.boards.get(name):
            raise NoPromptError(f"no MicroPython prompt on {name}. It said nothing.")

        def enter_boot_loader(_):
            if self.boards.pop(name).chip == "rp2040":
                del self.vendors[name]
                self.plug_blank()

        port = ports.Port("loop://")
        port.name = name
        return port, SimpleNamespace(found=self.boards[name], start=enter_boot_loader, leave=lambda: None)

    def esptool(self, command, **_):
        self.written.append(command[command.index("esptool") + 1 :])
        port = command[command.index("--port") + 1]
        if not self.esptool_says:
            if vendor := self.vendors.pop(port):  # native USB comes back under another name
                port = "new"
            self.plug(port, ESP, vendor)
        return subprocess.CompletedProcess(command, bool(self.esptool_says), self.esptool_says)

    def download(self, url, chip, say):
        (path := self.folder / url.rpartition("/")[2]).write_bytes(IMAGES[chip])
        return path

    def connect(self, given=None, board=None, image=None):
        if image:
            (self.folder / "given").write_bytes(image)
        start = bootstrap.Bootstrap(board and board_types.load(board), image and self.folder / "given", print, id)
        port, _ = start.connect(bootstrap.find_target(given))
        port.close()
        return port.name


@pytest.fixture
def desk(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    (tmp_path / "mounts").write_text("proc /proc proc rw 0 0\n")
    for owner, name, value in (
        (boot_drive, "_LINUX_MOUNTS", tmp_path / "mounts"),
        (boot_drive, "_LINUX_LABELS", tmp_path / "labels"),
        (ports, "attached", desk.attached),
        (images, "downloaded", desk.download),
        (bootstrap, "_take_over", desk.take_over),
        (bootstrap, "identify", lambda repl: repl.found),
        (bootstrap, "RESTART_TIMEOUT_S", 0.02),
        (bootstrap, "_RETRY_S", 0.001),
        (esp32, "import_extra", lambda *_: None),
        (subprocess, "run", desk.esptool),
    ):
        monkeypatch.setattr(owner, name, value)
    return desk


@pytest.mark.parametrize(("board_id", "chip"), [("RPI-RP2", "rp2040"), ("RP2350", "rp2350")])
def test_a_blank_board_gets_the_image_for_its_chip(desk, board_id, chip):
    desk.plug_blank(board_id)
    assert desk.connect() == "new"
    assert desk.written == [IMAGES[chip]]


def test_a_micropython_that_will_do_is_kept(desk):
    desk.plug("a", PICO)
    assert (desk.connect(image=uf2()), desk.written) == ("a", [])


@pytest.mark.parametrize(("running", "blank"), [(2, 0), (1, 1), (0, 2)])
def test_it_never_guesses_between_boards(desk, running, blank):
    for number in range(running):
        desk.plug(f"port{number}", PICO)
    for _ in range(blank):
        desk.plug_blank()
    with pytest.raises(BedwatchError, match="2 boards are attached, so choose with --port"):
        desk.connect()


def test_a_named_drive_is_followed_to_its_own_port_among_other_boards(desk):
    desk.plug("another", PICO)
    other_drive, drive = desk.plug_blank(), desk.plug_blank()
    assert desk.connect(str(drive)) == "new"
    assert boot_drive.drive_at(other_drive)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"image": uf2(RP2350)}, "for rp2350, not for rp2040"), ({"board": "pico2"}, "but this board has an rp2040")],
)
def test_nothing_for_another_chip_is_written(desk, options, message):
    drive = desk.plug_blank()
    with pytest.raises(BedwatchError, match=message):
        desk.connect(**options)
    assert len(list(drive.iterdir())) == 1


def test_a_board_that_does_not_come_back_is_reported(desk):
    desk.comes_back = False
    desk.plug_blank()
    with pytest.raises(BedwatchError, match="did not come back"):
        desk.connect()


def test_a_drive_that_is_not_mounted_gets_the_command_that_mounts_it(desk, tmp_path):
    (tmp_path / "sda1").touch()
    (tmp_path / "labels").mkdir()
    (tmp_path / "labels" / "RPI-RP2").symlink_to(tmp_path / "sda1")
    with pytest.raises(BedwatchError, match=r"udisksctl mount -b .*sda1"):
        desk.connect()


def test_an_old_micropython_is_replaced_through_the_boot_loader(desk):
    desk.plug("a", PICO._replace(version=(1, 19, 1)))
    assert (desk.connect(), desk.written) == ("new", [uf2()])


def test_an_old_micropython_on_another_model_is_replaced_only_by_an_image_that_the_user_names(desk):
    desk.plug("a", PICO._replace(version=(1, 22, 2), machine="Raspberry Pi Pico W with RP2040"))
    with pytest.raises(BedwatchError, match="could lose the files on it"):
        desk.connect()
    assert desk.connect(image=uf2()) == "new"


def test_a_silent_port_is_not_written_to_unless_it_is_an_esp32(desk):
    desk.plug("a", None)
    with pytest.raises(BedwatchError, match=r"It said nothing\.\nIf it is a Pico, plug it in with BOOTSEL"):
        desk.connect()
    assert not desk.written


@pytest.mark.parametrize(
    ("interpreter", "vendor", "options", "port"),
    [
        (None, 0x303A, {}, "new"),
        (None, None, {"given": "a", "board": "esp32s3"}, "a"),
        (ESP._replace(version=(1, 20, 0)), 0x303A, {}, "new"),
    ],
    ids=["blank, on native USB", "blank, behind a UART bridge", "too old"],
)
def test_an_esp32_is_written_by_esptool(desk, interpreter, vendor, options, port):
    desk.plug("a", interpreter, vendor)
    assert desk.connect(**options) == port
    reset = "hard-reset" if interpreter else "watchdog-reset"
    image = str(desk.folder.resolve() / board_types.load("esp32s3").image_name)
    assert desk.written == [["--chip", "esp32s3", "--port", "a", "--after", reset, "write-flash", "0", image]]


def test_esptools_failure_is_passed_on_with_advice(desk):
    desk.plug("a", None, 0x303A)
    desk.esptool_says = "Connecting...\nA fatal error occurred: No serial data received."
    with pytest.raises(BedwatchError, match=r"(?s)hold BOOT.*No serial data received"):
        desk.connect()


def test_boards_lists_ports_drives_and_types(desk, bedwatch, monkeypatch):
    monkeypatch.setattr(survey, "what_runs", lambda port: "something")
    desk.plug("a", PICO)
    drive = desk.plug_blank("RP2350")
    status, out, _ = bedwatch("boards")
    assert status == 0
    for text in ("a (serial number E66): something", f"{drive}: the boot drive of an rp2350", "pico2 ", "esp32s3 "):
        assert text in out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 1, "no board found"),
        (["--board", "uno"], 1, "choose one of esp32s3, pico, pico2"),
        (["--set", "colour=red"], 1, "there is no setting 'colour'"),
        (["--set", "radar=three"], 1, "radar must be one of"),
        (["--set", "pins.nose=3"], 1, "there is no setting 'pins.nose'"),
        (["--set", "bed"], 2, "not KEY=VALUE"),
        (["--image", "nowhere.uf2"], 1, "there is no image file"),
        (["--port", "."], 1, "not the boot drive"),
    ],
)
def test_flash_names_a_mistake_before_it_looks_for_a_board(desk, bedwatch, arguments, status, message):
    result = bedwatch("flash", *arguments)
    assert result[0] == status
    assert message in result[2]


@pytest.mark.parametrize(
    ("machine", "mpy", "chip", "architecture"),
    [
        ("Raspberry Pi Pico2 with RP2350", 0x1F06, "rp2350", "armv7emsp"),
        ("Raspberry Pi Pico2 with RP2350-RISCV", 0x32F06, "rp2350", "rv32imc"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", 0x2B06, "esp32s3", "xtensawin"),
        ("LOLIN with ESP32-S3-FN8", 0x2B06, "esp32s3", "xtensawin"),
        ("TinyPICO with ESP32-PICO-D4", 0x0306, "esp32", None),
    ],
)
def test_a_boards_chip_and_architecture_are_read_from_it(machine, mpy, chip, architecture):
    facts = ["micropython", (1, 26, 1, ""), machine, mpy], "port"
    found = identify(SimpleNamespace(run=id, value=lambda _: facts))
    assert (found.chip, found.mpy, found.suits) == (chip, (6, 3, architecture), bool(architecture))
