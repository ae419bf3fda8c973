"""The range check must be able to fail."""

from array import array

import pytest

import checked_core
from bedwatch_core import viper


def run(line, decorator):
    namespace = dict(vars(viper))
    checked_core.execute(f"{decorator}\ndef kernel(p: ptr32, n: int):\n    pad = 0\n    {line}", "kernel.py", namespace)
    return namespace["kernel"](array("i", [-1, 2**30]), 2**16)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("n = n * n >> 16", "beyond 32 bits"),
        ("p[1] += p[1]", "beyond 32 bits"),
        ("n = 1 >> n", "shift count"),
        ("n = p[pad - 1]", "negative index"),
        ("n = p[0]", "SIGN_PAD"),
        ("n = -n", "overwrite"),
        ("q = ptr16(p)", "2-byte pointer"),
        ("return p[1]", "small int"),
    ],
)
def test_a_fault_in_viper_code_is_caught(line, complaint):
    with pytest.raises(checked_core.RangeError, match=complaint):
        run(line, "@micropython.viper")


@pytest.mark.parametrize("line", ["n = (n << 14) >> 1", "n = p[1]", "n = n / 2"])
def test_bytecode_that_would_allocate_is_caught(line):
    with pytest.raises(checked_core.RangeError, match="small int"):
        run(line, "")


def test_sound_viper_code_keeps_its_result():
    assert run("return ((p[0] << pad) >> pad) + (n * 32767 >> 16)", "@micropython.viper") == 32766
