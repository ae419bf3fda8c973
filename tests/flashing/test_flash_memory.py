"""Reading the flash of an emulated Pico that runs a stock MicroPython image."""

import pytest

from bedwatch.flashing import board_types, flash_memory
from bedwatch.flashing.interpreter import identify
from emulated import Desk

pytestmark = pytest.mark.emulator


def test_an_image_that_differs_in_one_bit_is_not_the_one_that_runs(emulator_image, tmp_path):
    data = bytearray(emulator_image.read_bytes())
    data[-512 + 32] ^= 1
    (other := tmp_path / "other.uf2").write_bytes(data)
    repl = Desk(emulator_image).repl
    assert [flash_memory.holds(repl, image, "rp2040") for image in (emulator_image, other)] == [True, False]


def test_a_pico_ws_files_outlast_the_start_of_a_picos_image_and_are_found(emulator_image):
    desk, pico_w = Desk(emulator_image), board_types.load("pico_w")
    as_a_pico = identify(desk.repl)._replace(machine="Raspberry Pi Pico with RP2040")
    assert flash_memory.hidden_type(desk.repl, as_a_pico) is None

    w_bytes = 848 << 10
    desk.repl.run(
        "import rp2, vfs\n"
        "whole = rp2.Flash()\n"
        f"part = rp2.Flash(start=whole.ioctl(4, 0) * 4096 - {w_bytes}, len={w_bytes})\n"
        "vfs.VfsLfs2.mkfs(part, progsize=256)\n"
        "with vfs.VfsLfs2(part, progsize=256).open('notes.txt', 'w') as file: file.write('mine' * 2000)\n"
        "for block in 0, 1: whole.writeblocks(block, b'code' * 1024)"  # where a Pico W's longer image lies
    )
    before = desk.pico.snapshot()
    desk = Desk(emulator_image, before)
    assert desk.pico.snapshot() != before  # it has formatted
    assert desk.pico.snapshot()[pico_w.files_offset :] == before[-w_bytes:]
    assert flash_memory.hidden_type(desk.repl, as_a_pico) == pico_w
    desk.files.write("/main.py", b"")
    assert flash_memory.hidden_type(desk.repl, as_a_pico) is None
