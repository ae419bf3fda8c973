"""Every kernel, before and after, on rp2040py's processor, in a world where each load and call gives a random value."""

import random

import pytest

from bedwatch import board_types
from bedwatch.toolchain import release, thumb
from bedwatch.toolchain.mpy import MpyFormat, with_viper_code
from bedwatch.toolchain.thumb_optimiser import optimised

RP2040 = pytest.importorskip("rp2040py.rp2040").RP2040
PICO = MpyFormat(6, 3, "armv6m")
CODE, STACK_TOP, RETURN = 0x2000_0000, 0x2004_0000, 0x2003_0000
STACK = range(STACK_TOP - 1024, STACK_TOP)

pytestmark = pytest.mark.skipif(not release.can_tighten(PICO), reason="this mpy-cross's code is left as it is")


class Processor:
    def __init__(self):
        self.chip = RP2040()
        for size in (1, 4):
            setattr(self.chip, f"read_uint{8 * size}", lambda address, size=size: self.load(address, size))
        self.fetch = self.chip.read_uint16
        self.chip.read_uint16 = lambda address: self.fetch(address) if address in self.code else self.load(address, 2)
        for size in (1, 2, 4):
            setattr(self.chip, f"write_uint{8 * size}", lambda at, value, size=size: self.store(at, value, size))

    def number(self):
        return self.random.choice(self.ranges)() & thumb.WORD

    def load(self, address, size):
        if address in self.code:
            return self.fetch(address) | self.fetch(address + 2) << 16
        if address in STACK:
            return self.stack.get(address, 0)
        self.trace.append(("load", address, size))
        return self.number() & (1 << 8 * size) - 1

    def store(self, address, value, size):
        if address in STACK:
            self.stack[address] = value & thumb.WORD
        else:
            self.trace.append(("store", address, size, value & (1 << 8 * size) - 1))

    def run(self, code, seed, events):
        """What the code did that could be seen from outside, and the places that it visited."""
        self.random = rng = random.Random(seed)
        self.ranges = rng.sample(
            [lambda: 0, lambda: rng.randrange(4), lambda: rng.randrange(-40, 300), lambda: rng.getrandbits(28)], 2
        )
        self.code, self.stack, self.trace, visited = range(CODE, CODE + len(code)), {}, [], set()
        self.chip.sram[: len(code)] = code
        core = self.chip.core
        for register in range(8):
            core.registers[register] = rng.randrange(3)
        core.sp, core.lr, core.pc = STACK_TOP, RETURN | 1, CODE
        for _ in range(60 * events):
            if len(self.trace) >= events or core.pc == RETURN:
                break
            visited.add(core.pc)
            if (half := self.fetch(core.pc)) & 0xFF87 == 0x4780:  # blx
                arguments = list(core.registers[:4])
                frames = [[self.stack.get(a, 0) for a in range(at, STACK_TOP, 4)] for at in arguments if at in STACK]
                self.trace.append(("call", core.registers[half >> 3 & 15], arguments, frames))
                for register in range(4):
                    core.registers[register] = self.number()
                core.pc += 2
            else:
                core.execute_instruction()
        if core.pc == RETURN:
            self.trace.append(("return", core.registers[0], list(core.registers[4:8]), core.sp))
        return self.trace, visited


@pytest.fixture(scope="module")
def processor():
    return Processor()


def kernels_of(build):
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(release, "optimised", lambda code: found.append(code) or code)
        build()
    return found


@pytest.fixture(scope="module")
def kernels():
    return kernels_of(lambda: release.build(board_types.load("pico"), PICO))


def differs(processor, before, after, seeds=12, events=150):
    for seed in range(seeds):
        expected, _ = processor.run(before, seed, events)
        # Where the slower code ran out of steps, the faster one has gone further.
        if processor.run(after, seed, events)[0][: len(expected)] != expected:
            return True
    return False


def test_every_kernel_makes_the_same_loads_stores_and_calls_as_before(processor, kernels):
    assert len(kernels) > 40
    assert not [index for index, code in enumerate(kernels) if differs(processor, code, optimised(code))]


@pytest.mark.slow
def test_every_kernel_does_so_in_long_runs_that_reach_nearly_all_of_its_code(processor, kernels):
    assert not [code for code in kernels if differs(processor, code, optimised(code), seeds=40, events=2500)]
    tightened = [optimised(code) for code in kernels]
    visited = [set().union(*(processor.run(code, seed, 2500)[1] for seed in range(40))) for code in tightened]
    assert 2 * sum(map(len, visited)) > 0.9 * sum(map(len, tightened))


def test_the_kernels_shrink_by_over_a_third(kernels):
    assert sum(len(optimised(code)) for code in kernels) < 2 / 3 * sum(map(len, kernels))


def expression(rng, depth):
    if not depth:
        return rng.choice(
            ["a", "b", "c", "d", "p[a]", "q[b]", "p[300]", str(rng.choice([0, 1, 8, 255, 65535, -77777]))]
        )
    left, right = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    shift = f"int({left} {rng.choice(['<<', '>>'])} {rng.choice([0, 1, 31, 'd'])})"
    return rng.choice([shift, *(f"int({left} {operator} {right})" for operator in "+-*&|^")])


def statements(rng, depth):
    for _ in range(rng.randrange(1, 4)):
        test = f"a + {expression(rng, 1)} {rng.choice(['<', '<=', '==', '!=', '>', '>='])} b + {expression(rng, 0)}"
        if depth and rng.random() < 0.5:
            yield rng.choice([f"if {test}:", f"if {test} or c > d:", f"while {test}:", "for c in range(a & 3):"])
            yield from (f"    {line}" for line in [*statements(rng, depth - 1), "q[0] = a", "a = p[1]"])
        else:
            target = rng.choice(["a", "b", "d", "p[c]", "q[a + 1]", "p[700]", "q[40]"])
            yield f"{target} = " + rng.choice([f"d + {expression(rng, 3)}", f"int({test})", "int(f(a, b))", "b // 3"])


def test_random_programs_are_unchanged_too(processor):
    source = ""
    for seed in range(60):
        body = ["b = c = d = a", *statements(random.Random(seed), 2), "return a + b + c + d"]
        head = f"@micropython.viper\ndef k{seed}(a: int, p: ptr32, q: ptr16) -> int:\n"
        source += head + "".join(f"    {line}\n" for line in body)
    programs = kernels_of(lambda: release.compiled("random", source, PICO))
    assert sum(optimised(code) != code for code in programs) > 50
    assert not [n for n, code in enumerate(programs) if differs(processor, code, optimised(code), seeds=6, events=80)]


def test_the_comparison_notices_one_wrong_condition(processor):
    source = "@micropython.viper\ndef k(p: ptr32) -> int:\n    if p[0] < p[1]:\n        p[2] = 1\n    return 0"
    (code,) = kernels_of(lambda: release.compiled("k", source, PICO))
    less, less_or_equal = 11, 13
    ops = thumb.decode(code)
    wrong = [op._replace(detail=less_or_equal) if (op.name, op.detail) == ("branch", less) else op for op in ops]
    assert differs(processor, code, thumb.encode(wrong), seeds=30)


def test_code_that_handles_an_exception_is_left_as_it_is():
    source = "@micropython.viper\ndef k():\n    try:\n        f()\n    except OSError:\n        g()"
    (code,) = kernels_of(lambda: release.compiled("k", source, PICO))
    assert optimised(code) == code


def test_a_file_passes_through_unchanged_if_its_code_does():
    for data in release.build(board_types.load("pico"), PICO).files.values():
        assert with_viper_code(data, lambda code: code) == data
