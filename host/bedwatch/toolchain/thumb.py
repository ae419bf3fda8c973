"""The ARMv6-M machine code that viper emits, to and from three-address operations (Arm DDI 0419, chapter A5).

A comparison and its branch are one operation, and nothing else reads the flags, so any operation may change them.
"""

import struct
from typing import NamedTuple

Operand = str | int  # a register "r0".."r7", a word of the stack frame "s0".., or a constant 0..2**32 - 1
WORD = 0xFFFF_FFFF


class Op(NamedTuple):
    """`name` is label, jump, branch, call, frame, return, push, pop, address, move, load, store, or arithmetic."""

    name: str
    result: str | None = None
    sources: tuple[Operand, ...] = ()  # of a load: base, offset. Of a store: value, base, offset
    detail: int = 0  # a branch's condition, an access's log2 size, or the instruction itself
    label: int | None = None


class UnsupportedError(Exception):
    """The code does something that is not modelled here."""


_SHIFTS = {"lsl": 0x0000, "lsr": 0x0800, "asr": 0x1000}  # by a constant
_IN_PLACE = {"and": 0x4000, "eor": 0x4040, "lsl": 0x4080, "lsr": 0x40C0, "asr": 0x4100, "orr": 0x4300, "mul": 0x4340}
_UNARY = {"neg": 0x4240, "mvn": 0x43C0, "sxth": 0xB200, "sxtb": 0xB240, "uxth": 0xB280, "uxtb": 0xB2C0}
_COMMUTATIVE = {"add", "and", "eor", "orr", "mul"}
_BY_REGISTER = {2: 0x5000, 1: 0x5200, 0: 0x5400}  # stores, by log2 size
_BY_CONSTANT = {2: 0x6000, 1: 0x8000, 0: 0x7000}
_LOAD = 0x0800
_NOP, _COMPARE, _COMPARE_CONSTANT, _BRANCH, _JUMP = 0xBF00, 0x4280, 0x2800, 0xD000, 0xE000
_MOVE, _MOVE_CONSTANT, _STORE_SLOT, _CALL = 0x4600, 0x2000, 0x9000, 0x4780


def decode(code: bytes) -> list[Op]:
    """Follows the flow of control, which passes over padding and literals. Labels are halfword addresses."""
    halves = struct.unpack(f"<{len(code) // 2}H", code)
    found: dict[int, list[Op]] = {}
    waiting = [0]
    while waiting:
        if (at := waiting.pop()) not in found:
            found[at], length = _decode_at(halves, at)
            waiting += [op.label for op in found[at] if op.label is not None]
            if not any(op.name in ("jump", "return") for op in found[at]):
                waiting.append(at + length)
    return [op for at in sorted(found) for op in (Op("label", label=at), *found[at])]


def _decode_at(halves: tuple[int, ...], at: int) -> tuple[list[Op], int]:
    half = halves[at]
    low, middle, high = f"r{half & 7}", f"r{half >> 3 & 7}", f"r{half >> 8 & 7}"
    if half == _NOP:
        return [], 1
    if half & 0xFFC0 == _COMPARE or half & 0xF800 == _COMPARE_CONSTANT:
        branch = halves[at + 1]
        if not _BRANCH <= branch < 0xDE00:
            raise UnsupportedError
        sources = (low, middle) if half & 0xFFC0 == _COMPARE else (high, half & 0xFF)
        return [Op("branch", None, sources, branch >> 8 & 15, at + 3 + _signed(branch, 8))], 2
    if half & 0xF800 == _JUMP:
        return [Op("jump", label=at + 2 + _signed(half, 11))], 1
    if half & 0xF800 == 0x4800:  # ldr from a literal
        place = (at + 2 & ~1) + 2 * (half & 0xFF)
        return [Op("move", high, (halves[place] | halves[place + 1] << 16,))], 1
    if half & 0xF700 == 0xB400 and (half & 0xFF).bit_count() == 1:
        register = f"r{(half & 0xFF).bit_length() - 1}"
        return [Op("pop", register) if half & _LOAD else Op("push", None, (register,))], 1
    return [_decode_one(half)], 1


def _decode_one(half: int) -> Op:
    low, middle, third, high = (f"r{half >> shift & 7}" for shift in (0, 3, 6, 8))
    five_bits, byte = half >> 6 & 31, half & 0xFF
    for name, code in _SHIFTS.items():
        if half & 0xF800 == code and five_bits:
            return Op(name, low, (middle, five_bits))
    if half & 0xF800 == 0x1800:
        return Op("sub" if half & 0x0200 else "add", low, (middle, half >> 6 & 7 if half & 0x0400 else third))
    if half & 0xF000 == 0x3000:
        return Op("sub" if half & 0x0800 else "add", high, (high, byte))
    if half & 0xF800 == _MOVE_CONSTANT:
        return Op("move", high, (byte,))
    if half & 0xFFC0 in (_MOVE, 0):
        return Op("move", low, (middle,))
    for name, code in (_IN_PLACE | _UNARY).items():
        if half & 0xFFC0 == code:
            return Op(name, low, (middle,) if name in _UNARY else (low, middle))
    for size in _BY_REGISTER:
        if half & 0xF600 == _BY_REGISTER[size] or half & 0xF000 == _BY_CONSTANT[size]:
            place = middle, third if half & 0xF000 == 0x5000 else five_bits << size
            return Op("load", low, place, size) if half & _LOAD else Op("store", None, (low, *place), size)
    if half & 0xF000 == _STORE_SLOT:
        return Op("move", high, (f"s{byte}",)) if half & _LOAD else Op("move", f"s{byte}", (high,))
    if half & 0xF800 == 0xA800:
        return Op("address", high, detail=byte)
    if half & 0xFFC7 == _CALL:
        return Op("call", None, (middle,))
    if half & 0xFF00 in (0xB500, 0xB000, 0xBD00):  # push with lr; move sp; pop with pc
        return Op("return" if half & 0xFF00 == 0xBD00 else "frame", detail=half)
    raise UnsupportedError


def _signed(half: int, bits: int) -> int:
    return (half & (1 << bits) - 1) - ((half & 1 << bits - 1) << 1)


def halfwords(op: Op) -> list[int] | None:
    """None if the processor has no such form. Of a branch, only its comparison."""
    registers = [int(each[1:]) if isinstance(each, str) and each[0] == "r" else None for each in op.sources]
    if op.name in ("frame", "return"):
        return [op.detail]
    if op.name == "move":
        return _move(str(op.result), op.sources[0])
    to = int(op.result[1:]) if op.result else 0
    if op.name == "address":
        return [0xA800 | to << 8 | op.detail]
    if op.name in ("load", "store"):
        value, (base, index), offset = registers[0] if op.name == "store" else to, registers[-2:], op.sources[-1]
        if value is None or base is None:
            return None
        rest = _LOAD * (op.name == "load") | base << 3 | value
        if index is not None:
            return [_BY_REGISTER[op.detail] | index << 6 | rest]
        steps, remainder = divmod(int(offset), 1 << op.detail)
        return [_BY_CONSTANT[op.detail] | steps << 6 | rest] if steps < 32 and not remainder else None
    if (first := registers[0]) is None:
        return None
    if op.name == "call":
        return [_CALL | first << 3]
    if op.name in _UNARY:
        return [_UNARY[op.name] | first << 3 | to]
    if (second := registers[1]) is None:
        return _with_constant(op.name, to, first, int(op.sources[1]))
    if op.name == "branch":
        return [_COMPARE | second << 3 | first]
    if op.name in ("add", "sub"):
        return [0x1800 | 0x0200 * (op.name == "sub") | second << 6 | first << 3 | to]
    if to == second != first:
        return [_IN_PLACE[op.name] | first << 3 | to] if op.name in _COMMUTATIVE else None
    return [_MOVE | first << 3 | to] * (to != first) + [_IN_PLACE[op.name] | second << 3 | to]


def _with_constant(name: str, to: int, first: int, constant: int) -> list[int] | None:
    if name == "branch" and constant < 256:
        return [_COMPARE_CONSTANT | first << 8 | constant]
    if name in ("add", "sub") and constant < 8:
        return [0x1C00 | 0x0200 * (name == "sub") | constant << 6 | first << 3 | to]
    if name in ("add", "sub") and constant < 256:
        return [_MOVE | first << 3 | to] * (to != first) + [0x3000 | 0x0800 * (name == "sub") | to << 8 | constant]
    if name == "mul" and constant.bit_count() == 1:
        return [_SHIFTS["lsl"] | constant.bit_length() - 1 << 6 | first << 3 | to]
    if name == "and" and constant in (0xFF, 0xFFFF):
        return [_UNARY["uxtb" if constant == 0xFF else "uxth"] | first << 3 | to]
    if name in _SHIFTS and 0 < constant < 32:
        return [_SHIFTS[name] | constant << 6 | first << 3 | to]
    return None


def _move(result: str, source: Operand) -> list[int] | None:
    to = int(result[1:])
    if result[0] == "s":
        return [_STORE_SLOT | int(source[1:]) << 8 | to] if isinstance(source, str) and source[0] == "r" else None
    if isinstance(source, int):
        return min(_constant(to, source), [*_constant(to, source ^ WORD), _UNARY["mvn"] | to << 3 | to], key=len)
    return [_MOVE | int(source[1:]) << 3 | to if source[0] == "r" else _STORE_SLOT | _LOAD | to << 8 | int(source[1:])]


def _constant(to: int, value: int) -> list[int]:
    """Built a byte at a time, so that the code needs no pool of literals."""
    if value < 256:
        return [_MOVE_CONSTANT | to << 8 | value]
    zeros = (value & -value).bit_length() - 1
    if value >> zeros < 256 or not value & 0xFF:
        return [*_constant(to, value >> zeros), _SHIFTS["lsl"] | zeros << 6 | to << 3 | to]
    return [*_constant(to, value & ~0xFF), 0x3000 | to << 8 | value & 0xFF]


def encode(ops: list[Op]) -> bytes:
    far: set[int] = set()  # branches that must go round a jump, which reaches farther
    while True:
        code: list[int] = []
        places, links = {}, []
        for index, op in enumerate(ops):
            if op.name == "label":
                places[op.label] = len(code)
                continue
            if (body := [] if op.name == "jump" else halfwords(op)) is None:
                raise UnsupportedError
            code += body
            if index in far:
                code.append(_BRANCH | (op.detail ^ 1) << 8)
            if op.label is not None:
                links.append((index, len(code), op.label))
                code.append(_JUMP if op.name == "jump" or index in far else _BRANCH | op.detail << 8)
        too_far = set()
        for index, at, label in links:
            distance, bits = places[label] - at - 2, 11 if code[at] == _JUMP else 8
            if distance != _signed(distance, bits):
                if code[at] == _JUMP:
                    raise UnsupportedError
                too_far.add(index)
            code[at] |= distance & (1 << bits) - 1
        if not too_far:
            return struct.pack(f"<{len(code)}H", *code)
        far |= too_far
