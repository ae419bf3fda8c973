"""Shared by the tests that run an emulated Pico in their own thread, where time is the emulator's."""

import pytest

from bedwatch.flashing import images
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.interpreter import take_over
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico


def pico_w_image():
    found = (path for path in images.cached_images("rp2040") if images.mentions(path, "Pico W with "))
    return next(found, None) or pytest.skip(f"no Pico W image in {images.cache_folder()}")


class Desk:
    """A Pico, stopped at its prompt."""

    def __init__(self, image, flash=None, pico=None):
        self.pico = pico or EmulatedPico(image, flash)
        self.port = DirectPort(self.pico)
        self.repl = take_over(self.port)
        self.files = BoardFiles(self.repl)


def hear(port, wanted, within_s):
    """What the Pico says until `wanted` comes."""
    heard, end_s = b"", port.pico.now_s + within_s
    while wanted not in heard:
        assert port.pico.now_s < end_s, heard
        heard += port.read(0.1)
    return heard
