"""Tightens viper's machine code for the RP2040, where it takes most of the heap and most of the time.

Viper emits each operation alone: it pads every jump, turns every comparison into 0 or 1, and passes every value through
a scratch register. This removes that, by the textbook passes. Loads, stores and calls all stay, in their order.
"""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Callable

from bedwatch.toolchain.thumb import WORD, Op, Operand, UnsupportedError, decode, encode, halfwords

_SCRATCH = frozenset({"r0", "r1", "r2", "r3"})  # a call takes its arguments in these, and may change them
_BARRIERS = {"label", "jump", "branch", "call", "address", "frame", "return"}
_EQUAL, _NOT_EQUAL = 0, 1  # conditions; flipping the low bit negates any of them
_ROUNDS = 16
_FOLDS: dict[str, Callable[..., int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "lsl": lambda value, count: value << (count & 0xFF),
    "neg": operator.neg,
    "mvn": operator.invert,
}

Live = frozenset[str]


@functools.cache
def optimised(code: bytes) -> bytes:
    """One function's code. It is left as it is if it does anything unforeseen, such as handling an exception."""
    try:
        ops = _without_pushes(_tidy_jumps(decode(code)))
        for _ in range(_ROUNDS):
            before, ops = ops, _promote(_shorten(_propagate(_tidy_jumps(_fuse_conditions(ops)))))
            if ops == before:
                break
        return encode(ops)
    except UnsupportedError:
        return code


def _reads(ops: list[Op]) -> list[set[str]]:
    slots = {op.result for op in ops if op.result and op.result[0] == "s"}
    reads, handed = [], set()  # a call that is given an address in the frame may read from there up
    for op in ops:
        read = {each for each in op.sources if isinstance(each, str)}
        if op.name == "address":
            handed |= {slot for slot in slots if int(slot[1:]) >= op.detail}
        elif op.name == "call":
            read, handed = read | _SCRATCH | handed, set()
        reads.append({"r0"} if op.name == "return" else read)
    return reads


def _live_after(ops: list[Op]) -> list[Live]:
    """For each operation, the registers and stack words whose values may yet be read."""
    reads = _reads(ops)
    at_label: dict[int | None, Live] = {}
    while True:
        known, after, live = dict(at_label), [], Live()
        for op, read in zip(reversed(ops), reversed(reads), strict=True):
            if op.name in ("jump", "return"):
                live = Live()
            if op.name in ("jump", "branch"):
                live |= at_label.get(op.label, Live())
            after.append(live)
            live -= _SCRATCH if op.name == "call" else {op.result}
            live |= read
            if op.name == "label":
                at_label[op.label] = live
        if known == at_label:
            return after[::-1]


def _without_pushes(ops: list[Op]) -> list[Op]:
    """Viper pushes a register to work out an address in it. A free register does as well."""
    while (end := next((at for at, op in enumerate(ops) if op.name == "pop"), None)) is not None:
        start = max(at for at in range(end) if ops[at].name == "push")
        pushed, between = ops[end].result, ops[start + 1 : end]
        used = {each for op in between for each in (op.result, *op.sources) if isinstance(each, str)}
        free = _SCRATCH - _live_after(ops)[end] - used
        is_plain = all(op.name not in _BARRIERS for op in between) and all(each[0] == "r" for each in used)
        if not (free and is_plain and ops[start].sources == (pushed,)):
            raise UnsupportedError
        spare = max(free)
        moved = [Op("move", spare, ops[start].sources), *(_renamed(op, pushed, spare) for op in between)]
        ops = [*ops[:start], *moved, *ops[end + 1 :]]
    if any(op.name == "push" for op in ops):
        raise UnsupportedError
    return ops


def _renamed(op: Op, old: str | None, new: str) -> Op:
    sources = tuple(new if each == old else each for each in op.sources)
    return op._replace(result=new if op.result == old else op.result, sources=sources)


def _tidy_jumps(ops: list[Op]) -> list[Op]:
    """Goes straight to where a chain of jumps ends, and drops jumps, labels and code that have no use."""
    while True:
        onward, last = {}, Op("return")
        for op in reversed(ops):
            if op.name == "label" and last.name in ("label", "jump"):
                onward[op.label] = last.label
            last = op
        wanted = {onward.get(op.label, op.label) for op in ops if op.name in ("jump", "branch")}
        result: list[Op] = []
        for op in ops:
            if op.name != "label":
                if not result or result[-1].name not in ("jump", "return"):
                    result.append(op._replace(label=onward.get(op.label, op.label)))
            elif op.label in wanted:
                match result[-2:]:
                    case [*_, Op("jump" | "branch", label=op.label)]:
                        result.pop()
                    case [Op("branch", label=op.label) as branch, Op("jump") as jump]:
                        result[-2:] = [branch._replace(detail=branch.detail ^ 1, label=jump.label)]
                result.append(op)
        if result == ops:
            return ops
        ops = result


def _fuse_conditions(ops: list[Op]) -> list[Op]:
    """A comparison that makes 0 or 1, only for that to be compared with 0, becomes one branch."""
    live, uses = _live_after(ops), Counter(op.label for op in ops if op.name != "label")
    result, at = [], 0
    while at < len(ops):
        match ops[at : at + 7]:
            case [
                Op("branch") as first,
                Op("move", truth, (0,)),
                Op("jump") as skip,
                Op("label") as if_true,
                Op("move", also_truth, (1,)),
                Op("label") as join,
                Op("branch", _, (tested, 0)) as second,
            ] if (
                truth == also_truth == tested
                and truth not in live[at + 6]
                and (first.label, skip.label) == (if_true.label, join.label)
                and uses[first.label] == uses[skip.label] == 1
                and second.detail in (_EQUAL, _NOT_EQUAL)
            ):
                result.append(first._replace(detail=first.detail ^ (second.detail == _EQUAL), label=second.label))
                at += 7
            case _:
                result.append(ops[at])
                at += 1
    return result


def _propagate(ops: list[Op]) -> list[Op]:
    """Between labels, takes each operand as a constant or from where it first was, which leaves copies unread."""
    values: dict[str, object] = {}  # oldest first: a constant, or a token that stands for an unknown value
    result = []
    for op in ops:
        inputs = [each if isinstance(each, int) else values.setdefault(each, object()) for each in op.sources]
        value = inputs[0] if op.name == "move" else object()
        if op.name in _FOLDS and all(isinstance(each, int) for each in inputs):
            value = _FOLDS[op.name](*inputs) & WORD
            op, inputs = Op("move", op.result, (value,)), [value]
        if op.result and values.get(op.result) == value:
            continue
        if inputs:
            choices = [_holders(values, each) for each in inputs]
            forms = [op._replace(sources=sources) for sources in itertools.product(*choices)]
            if op.name in ("add", "mul", "and"):
                forms += [form._replace(sources=form.sources[::-1]) for form in forms]
            op = min([*forms, op], key=lambda form: (_length(form), isinstance(form.sources[-1], str)))
        result.append(op)
        if op.name == "label":
            values.clear()
        elif op.name == "call":
            values = {place: held for place, held in values.items() if place[0] == "r" and place not in _SCRATCH}
        elif op.result:
            values.pop(op.result, None)
            values[op.result] = value
    return result


def _holders(values: dict[str, object], value: object) -> list[Operand]:
    registers = [place for place, held in values.items() if held == value and place[0] == "r"]
    return [value, *registers] if isinstance(value, int) else [*registers]


def _shorten(ops: list[Op]) -> list[Op]:
    """Drops what is never read, and computes straight into the register that a result was copied to."""
    result: list[Op] = []
    for op, live in zip(ops, _live_after(ops), strict=True):
        if op.result and op.result not in live and op.name != "load":  # reading a peripheral may change it
            continue
        last = result[-1] if result else op
        if op.name == "move" and op.sources == (last.result,) and last.result not in live:
            joined = last._replace(result=op.result)
            if str(op.result)[0] == str(last.result)[0] == "r" and _length(joined) <= _length(last) + 1:
                result[-1] = joined
                continue
        result.append(op)
    return result


def _promote(ops: list[Op]) -> list[Op]:
    """Keeps in a free register a word of the frame that is written and last read with no label or branch between."""
    ops, live = list(ops), _live_after(ops)
    for first, slot in enumerate(op.result for op in ops):
        if not slot or slot[0] != "s":
            continue
        free = set(_SCRATCH)
        for last in range(first, len(ops)):
            op = ops[last]
            if op.name in _BARRIERS or (last > first and op.result == slot):
                break
            if slot not in live[last]:
                if free and last > first:
                    for at in range(first, last + 1):
                        ops[at] = _renamed(ops[at], slot, max(free))
                        live[at] |= {max(free)}
                break
            free -= live[last] | {op.result}
    return ops


def _length(op: Op) -> float:
    code = halfwords(op)
    return float("inf") if code is None else len(code)
