"""Installing MicroPython, on a desk of mock boards, boot drives and esptool."""

import binascii
import io
import subprocess
import sys
from types import SimpleNamespace

import pytest

from bedwatch.device import ports, survey
from bedwatch.device.repl import NoPromptError
from bedwatch.errors import BedwatchError, import_extra
from bedwatch.flashing import board_types, boot_drive, bootstrap, esp32, images
from bedwatch.flashing import flash as flashing
from bedwatch.flashing.interpreter import Interpreter, identify
from bedwatch.flashing.mpy import MpyFormat
from bedwatch.flashing.uf2 import FLASH_START, payload
from mock_images import RP2040, RP2350, esp_image, uf2

PICO = Interpreter((1, 28, 0), "Raspberry Pi Pico with RP2040", "rp2040", MpyFormat(6, 3, "armv6m"))
PICO_W = PICO._replace(machine="Raspberry Pi Pico W with RP2040")
PICO2 = Interpreter((1, 28, 0), "Raspberry Pi Pico2 with RP2350", "rp2350", MpyFormat(6, 3, "armv7emsp"))
PICO2_W = PICO2._replace(machine="Raspberry Pi Pico 2 W with RP2350")
ESP = Interpreter((1, 28, 0), "Generic ESP32S3 module with ESP32-S3", "esp32s3", MpyFormat(6, 3, "xtensawin"))
KIT = Interpreter((1, 28, 0), "Seeed XIAO ESP32C6 with ESP32C6", "esp32c6", MpyFormat(6, 3, "rv32imc"))
GENERIC_C6 = KIT._replace(machine="ESP32C6 module with ESP32C6")
ESP_IDS = {"esp32s3": 9, "esp32c6": 13}
MODELS = {"pico": PICO, "pico_w": PICO_W, "pico2": PICO2, "pico2_w": PICO2_W, "esp32s3": ESP, "mr60bha2": KIT}
# From MICROPY_HW_FLASH_STORAGE_BYTES of each board in MicroPython's source.
FILES_AT = {PICO: (2048 - 1408) << 10, PICO_W: (2048 - 848) << 10, PICO2: 1024 << 10, PICO2_W: 1536 << 10}


def image_of(found, build=""):
    text = f"{found.name} on 2026-04-06; {found.machine}{build}".encode()
    if found.chip in ESP_IDS:
        return esp_image(ESP_IDS[found.chip], text)
    return uf2(RP2040 if found.chip == "rp2040" else RP2350, text)


IMAGES = {"rp2040": image_of(PICO), "rp2350": image_of(PICO2)}


class Prompt:
    """Runs what it is sent, with modules that behave as those of the board's MicroPython do."""

    def __init__(self, desk, name):
        self.desk, self.name, self.found = desk, name, desk.boards[name]
        modules = {
            "binascii": binascii,
            "os": SimpleNamespace(listdir=lambda _: desk.files),
            "uctypes": SimpleNamespace(bytearray_at=lambda at, size: self.read(at - FLASH_START, size)),
            "esp": SimpleNamespace(flash_read=lambda at, into: into.__setitem__(slice(None), self.read(at, len(into)))),
            "machine": SimpleNamespace(bootloader=self.bootloader),
        }
        self.scope = {"__builtins__": __builtins__ | {"__import__": lambda name, *_: modules[name]}}

    def read(self, at, size):
        if at - 8 in self.desk.file_systems:
            return b"littlefs"
        image = image_of(self.found)
        return (image if self.found.chip in ESP_IDS else payload(image))[at : at + size].ljust(size, b"\xff")

    def bootloader(self):
        assert self.found.chip != "esp32c6", "it is absent"
        if self.found.chip == "esp32s3":
            assert self.found.version >= (1, 23), "it is absent, or hangs"
            self.desk.press_boot(self.name)
        else:
            del self.desk.boards[self.name], self.desk.vendors[self.name]
            self.desk.plug_blank("RPI-RP2" if self.found.chip == "rp2040" else "RP2350")

    def run(self, code):
        exec(code, self.scope)

    start = run

    def value(self, expression):
        return eval(expression, self.scope)

    def leave(self):
        pass


class Desk:
    def __init__(self, folder):
        self.folder, self.boards, self.vendors, self.drives, self.written = folder, {}, {}, [], []
        self.esptool_says, self.comes_back = "", True
        self.files, self.file_systems, self.has_foreign_data = ["notes.txt"], set(), False
        self.said, self.presses_boot = [], True
        self.esp = ESP  # what an ESP32 on this desk is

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

    def press_boot(self, port):
        self.boards[port] = None

    def say(self, message):
        self.said.append(message)
        if "hold BOOT" in message and self.presses_boot:
            self.press_boot("a")

    def attached(self):
        for drive in self.drives:
            if (image := drive / "micropython.uf2").exists():
                self.written.append(image.read_bytes())
                (model,) = (each for each in FILES_AT if images.mentions(image, each.machine))
                self.files = ["notes.txt"] if FILES_AT[model] in self.file_systems else []
                for file in drive.iterdir():
                    file.unlink()
                if self.comes_back:
                    self.plug("new", model)
        return [
            ports.Attached(port, "E66", "board", (vendor, 5 if self.boards[port] else 0x1001))
            for port, vendor in self.vendors.items()
            if vendor
        ]

    def take_over(self, name):
        if not self.boards.get(name):
            raise NoPromptError(f"no MicroPython prompt on {name}. It said nothing.")
        port = ports.Port("loop://")
        port.name = name
        return port, Prompt(self, name)

    def esptool(self, command, **_):
        if command[command.index("--chip") + 1] != self.esp.chip:
            said = f"This chip is ESP32-{self.esp.chip[5:].upper()}, not that. Wrong chip argument?"
            return subprocess.CompletedProcess(command, 2, said)
        self.written.append(command[command.index("esptool") + 1 :])
        port = command[command.index("--port") + 1]
        if self.esp == ESP:
            assert not (self.vendors[port] and self.boards[port]), "on native USB, esptool needs the boot loader"
        if "--erase-all" in command:
            self.files, self.has_foreign_data = [], False
        if not self.esptool_says:
            if vendor := self.vendors.pop(port):  # native USB comes back under another name
                port = "new"
            if not self.has_foreign_data:  # or else fs_corrupted() loops before USB starts
                self.plug(port, self.esp, vendor)
        return subprocess.CompletedProcess(command, bool(self.esptool_says), self.esptool_says)

    def download(self, url, chip, say):
        (name,) = (name for name, board in board_types.load_all().items() if board.image_url == url)
        (path := self.folder / url.rpartition("/")[2]).write_bytes(image_of(MODELS[name]))
        return path

    def connect(self, given=None, board=None, image=None, consents=False):
        if image:
            (self.folder / "given").write_bytes(image)
        named, path = board and board_types.load(board), image and self.folder / "given"
        start = bootstrap.Bootstrap(named, path, self.say, id, lambda _: consents)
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


@pytest.mark.parametrize(
    "running", [*MODELS.values(), PICO._replace(version=(1, 23, 0)), ESP._replace(version=(1, 27, 0))]
)
def test_a_micropython_that_will_do_is_kept_unless_another_image_is_named(desk, running):
    desk.plug("a", running, 0x303A if running.chip in ESP_IDS else 0x2E8A)
    desk.esp = KIT if running == KIT else ESP
    assert (desk.connect(), desk.connect(image=image_of(running)), desk.written) == ("a", "a", [])
    assert (desk.connect(image=image_of(running, build=", rebuilt")), len(desk.written)) == ("new", 1)
    assert "--erase-all" not in str(desk.written)


@pytest.mark.parametrize(
    ("port", "running", "image", "message"),
    [
        ("a", PICO, PICO._replace(version=(1, 22, 1)), "v1.22.1, but a Raspberry Pi Pico needs v1.23.0"),
        ("a", ESP, ESP._replace(version=(1, 26, 1)), "needs v1.27.0"),
        ("a", PICO, PICO_W, "could lose the files on it.*--allow-erase"),
        ("a", PICO_W._replace(version=(1, 22, 2)), PICO, "could lose the files on it.*--allow-erase"),
        ("loop://", PICO, PICO._replace(version=(1, 24, 1)), "cannot be reached through a URL"),
    ],
)
def test_a_running_board_is_left_alone_if_the_named_image_would_harm_it(desk, port, running, image, message):
    desk.plug(port, running)
    with pytest.raises(BedwatchError, match=message):
        desk.connect(port, image=image_of(image))
    assert (desk.written, desk.boards) == ([], {port: running})


@pytest.mark.parametrize(("files", "consents"), [([], False), (["notes.txt"], True)])
def test_another_models_image_is_installed_with_consent_or_if_there_are_no_files(desk, files, consents):
    desk.plug("a", PICO)
    desk.files = files
    assert (desk.connect(image=image_of(PICO_W), consents=consents), desk.written) == ("new", [image_of(PICO_W)])


@pytest.mark.parametrize(
    ("board_id", "file_systems", "named", "written"),
    [
        ("RPI-RP2", [PICO], None, [PICO]),
        ("RPI-RP2", [PICO, PICO_W], None, [PICO]),
        ("RPI-RP2", [PICO_W], None, [PICO, PICO_W]),
        ("RPI-RP2", [PICO_W], "pico", [PICO, PICO_W]),
        ("RPI-RP2", [PICO_W], "pico_w", [PICO_W]),
        ("RP2350", [PICO2], None, [PICO2]),
        ("RP2350", [PICO2_W], None, [PICO2, PICO2_W]),
    ],
)
def test_from_bootsel_either_model_ends_with_the_image_that_keeps_its_files(
    desk, board_id, file_systems, named, written
):
    desk.file_systems = {FILES_AT[model] for model in file_systems}
    desk.plug_blank(board_id)
    assert desk.connect(board=named) == "new"
    assert (desk.written, desk.files) == (list(map(image_of, written)), ["notes.txt"])


def test_a_pico_w_that_is_given_a_picos_image_in_bootsel_is_stopped_in_time_to_get_its_files_back(desk):
    desk.file_systems = {FILES_AT[PICO_W]}
    desk.plug_blank()
    with pytest.raises(BedwatchError, match="not built for this Raspberry Pi Pico W"):
        desk.connect(image=image_of(PICO))
    assert (desk.connect(), desk.files) == ("new", ["notes.txt"])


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


@pytest.mark.parametrize("model", [PICO, PICO_W])
def test_an_old_micropython_is_replaced_through_the_boot_loader(desk, model):
    desk.plug("a", model._replace(version=(1, 19, 1)))
    assert (desk.connect(), desk.written) == ("new", [image_of(model)])


def test_an_old_micropython_on_an_unknown_model_is_not_replaced_by_a_standard_image(desk):
    desk.plug("a", PICO._replace(version=(1, 22, 2), machine="Adafruit Feather RP2040 with RP2040"))
    with pytest.raises(BedwatchError, match=r"could lose the files on it.*--image"):
        desk.connect(consents=True)
    assert not desk.written


def test_a_silent_port_is_not_written_to_unless_it_is_an_esp32(desk):
    desk.plug("a", None)
    with pytest.raises(BedwatchError, match=r"It said nothing\.\nIf it is a Pico, plug it in with BOOTSEL"):
        desk.connect()
    assert not desk.written


@pytest.mark.parametrize(
    ("version", "vendor", "reset", "asks_for_boot"),
    [
        (None, 0x303A, "watchdog-reset", False),
        (None, None, "watchdog-reset", False),
        ((1, 20, 0), 0x303A, "watchdog-reset", True),
        ((1, 22, 2), 0x303A, "watchdog-reset", True),
        ((1, 22, 2), None, "watchdog-reset", False),
        ((1, 23, 0), 0x303A, "hard-reset", False),
        ((1, 26, 1), 0x303A, "hard-reset", False),
    ],
)
def test_an_esp32_is_written_by_esptool(desk, version, vendor, reset, asks_for_boot):
    desk.plug("a", version and ESP._replace(version=version), vendor)
    behind_a_bridge = {} if vendor else {"given": "a", "board": "esp32s3"}
    # Where MicroPython answered, not even consent leads to erasing.
    assert desk.connect(**behind_a_bridge, consents=bool(version)) == ("new" if vendor else "a")
    image = str(desk.folder.resolve() / board_types.load("esp32s3").image_name)
    assert desk.written == [["--chip", "esp32s3", "--port", "a", "--after", reset, "write-flash", "0", image]]
    assert any("hold BOOT" in line for line in desk.said) == asks_for_boot


def test_an_old_esp32_whose_buttons_no_one_presses_is_left_alone(desk):
    desk.plug("a", ESP._replace(version=(1, 21, 0)), 0x303A)
    desk.presses_boot = False
    with pytest.raises(BedwatchError, match="hold BOOT and tap RESET when asked"):
        desk.connect()
    assert not desk.written


@pytest.mark.parametrize(
    ("arguments", "is_terminal", "typed", "erases"),
    [
        ([], True, "y\n", True),
        ([], True, "\n", False),
        ([], True, "", False),
        ([], False, "y\n", False),
        (["--allow-erase"], False, "", True),
    ],
)
def test_an_esp32_with_another_programs_data_starts_once_the_user_agrees_to_erase_it(
    desk, bedwatch, monkeypatch, arguments, is_terminal, typed, erases
):
    def reached_the_prompt(*_):
        raise BedwatchError("reached the prompt")

    desk.plug("a", None, 0x303A)
    desk.has_foreign_data = True
    monkeypatch.setattr(flashing, "borrowed", reached_the_prompt)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: is_terminal, readline=io.StringIO(typed).readline))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    err = bedwatch("flash", *arguments)[2]
    assert ("Erase all of its flash? [y/N]" in err, not desk.files) == (is_terminal, erases)
    assert ("reached the prompt" if erases else "flash again with --allow-erase") in err


@pytest.fixture
def kit(desk):
    """As it is sold."""
    desk.plug("a", None, 0x303A)
    desk.esp, desk.has_foreign_data = KIT, True
    return desk


def test_a_new_kit_is_erased_and_given_the_xiaos_image_once_the_user_agrees(kit):
    assert kit.connect(board="mr60bha2", consents=True) == "new"
    image = str(kit.folder.resolve() / "SEEED_XIAO_ESP32C6-20260406-v1.28.0.bin")
    options = ["--chip", "esp32c6", "--port", "a", "--after", "hard-reset"]
    assert kit.written == [[*options, "write-flash", "--erase-all", "0", image]]


def test_without_a_yes_a_new_kit_is_left_as_it_came(kit, bedwatch):
    status, _, err = bedwatch("flash", "--board", "mr60bha2")
    assert (status, kit.written) == (1, [])
    assert "comes with ESPHome, which you can put back at any time from https://" in err
    assert "nothing was written: to replace ESPHome, answer yes or pass --allow-erase" in err


def test_a_kit_that_is_not_named_is_left_as_it_came_and_named(kit):
    with pytest.raises(BedwatchError, match=r"nothing was written.*ESP32-C6.*--board mr60bha2"):
        kit.connect(consents=True)
    assert not kit.written


def test_a_missing_esptool_is_named_before_any_question(kit, monkeypatch):
    monkeypatch.setattr(esp32, "import_extra", import_extra)
    monkeypatch.setitem(sys.modules, "esptool", None)
    start = bootstrap.Bootstrap(board_types.load("mr60bha2"), None, pytest.fail, id, pytest.fail)
    with pytest.raises(BedwatchError, match=r"bedwatch\[esp32\]"):
        start.connect("a")


def test_the_generic_image_is_never_put_on_a_kit(kit):
    with pytest.raises(BedwatchError, match=r"another board, but .* built for the Seeed XIAO ESP32C6"):
        kit.connect(board="mr60bha2", image=image_of(GENERIC_C6), consents=True)
    assert not kit.written


def test_the_generic_image_is_replaced_only_on_a_kit_that_is_named_and_with_consent_to_lose_files(kit):
    kit.boards["a"], kit.has_foreign_data = GENERIC_C6, False
    with pytest.raises(BedwatchError, match="give --board mr60bha2"):
        kit.connect(consents=True)
    with pytest.raises(BedwatchError, match="could lose the files"):
        kit.connect(board="mr60bha2")
    assert not kit.written
    assert (kit.connect(board="mr60bha2", consents=True), kit.boards["new"]) == ("new", KIT)


def test_a_newer_image_that_spells_the_chip_with_a_hyphen_is_the_same_boards(kit):
    kit.boards["a"], kit.has_foreign_data = KIT, False
    newer = KIT._replace(version=(1, 29, 0), machine="Seeed XIAO ESP32C6 with ESP32-C6")
    assert (kit.connect(image=image_of(newer)), kit.files) == ("new", ["notes.txt"])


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
        (["--board", "uno"], 1, "choose one of esp32s3, mr60bha2, pico, pico2"),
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
        ("Seeed XIAO ESP32C6 with ESP32C6", 0x2F06, "esp32c6", "rv32imc"),
        ("Seeed XIAO ESP32C6 with ESP32-C6", 0x2F06, "esp32c6", "rv32imc"),
        ("LOLIN with ESP32-S3-FN8", 0x2B06, "esp32s3", "xtensawin"),
        ("TinyPICO with ESP32-PICO-D4", 0x0306, "esp32", None),
    ],
)
def test_a_boards_chip_and_architecture_are_read_from_it(machine, mpy, chip, architecture):
    facts = ["micropython", (1, 26, 1, ""), machine, mpy], "port"
    found = identify(SimpleNamespace(run=id, value=lambda _: facts))
    assert (found.chip, found.mpy, found.suits) == (chip, (6, 3, architecture), bool(architecture))
