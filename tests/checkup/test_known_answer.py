"""The self-test of `flash`, run here under CPython, where its calls can be followed."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

from bedwatch import bundle
from bedwatch.checkup import known_answer
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_types, release

# A prompt like onboard/prompt.py, with no hardware behind its modules, that notes every function called.
PROMPT = """
import json, sys
from unittest.mock import MagicMock
sys.modules.update({name: MagicMock() for name in ("machine", "micropython", "rp2", "uctypes", "time")})
scope = {"called": (called := set())}
sys.setprofile(lambda frame, event, _: called.add((frame.f_code.co_filename, frame.f_code.co_qualname)))
while line := sys.stdin.readline():
    code, is_expression = json.loads(line)
    print(repr((eval if is_expression else exec)(code, scope)), flush=True)
"""


class Board:
    def __init__(self, folder, sources):
        self.folder = str(folder)
        for name, source in sources.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(source, "utf-8")

    def self_test(self):
        """Returns the (file, function) of every call."""
        command = [sys.executable, "-c", PROMPT]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as self._process:
            known_answer.check(self, self)
            called = self.value("sorted(called)")
        return {(Path(f).relative_to(self.folder).as_posix(), name) for f, name in called if f.startswith(self.folder)}

    def run(self, code, silence_s=0, is_expression=False):
        print(json.dumps([code, is_expression]), file=self._process.stdin, flush=True)
        return ast.literal_eval(self._process.stdout.readline())

    def value(self, expression, silence_s=0):
        return self.run(expression, is_expression=True)


def kernels(node, prefix=""):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, child.decorator_list):
            yield prefix + child.name
        yield from kernels(child, f"{prefix}{child.name}." if isinstance(child, ast.ClassDef) else prefix)


def test_the_self_test_reaches_every_viper_kernel(tmp_path):
    wanted, reached = set(), set()
    for name in ("pico", "esp32s3"):  # one of each sampler
        sources = release.sources(board_types.load(name))
        wanted |= {(file, kernel) for file, source in sources.items() for kernel in kernels(ast.parse(source))}
        reached |= Board(tmp_path / name, sources).self_test()
    files = [*bundle.CORE.rglob("*.py"), *bundle.FIRMWARE.rglob("*.py")]
    assert len(wanted) == sum(file.read_text("utf-8").count("@micropython.viper") for file in files)
    assert wanted - reached == set()


@pytest.mark.parametrize(
    ("file", "right", "wrong", "named"),
    [
        ("bedwatch_core/radar/bands.py", "fast -= slow2", "fast += slow2", "stage heart16 at 1 s"),
        ("bedwatch_core/wire.py", "high >> 4 ^", "high >> 5 ^", "wire.Encoder"),
        ("bedwatch_firmware/oximeters/max30102.py", "& 3) << 16", "& 1) << 16", "max30102._unpack"),
    ],
)
def test_a_kernel_that_is_miscompiled_is_named(tmp_path, file, right, wrong, named):
    sources = release.sources(board_types.load("pico"))
    sources[file] = sources[file].replace(right, wrong)
    with pytest.raises(BedwatchError, match=f"differs from the host's, first in {named}"):
        Board(tmp_path, sources).self_test()
