"""Faults that only another chip would show, looked for in the source of every kernel, in the core and the firmware."""

import ast

import pytest

from bedwatch import bundle

POINTERS = ("ptr", "ptr8", "ptr16", "ptr32")
SOURCES = {
    file.relative_to(root).as_posix(): file.read_text("utf-8")
    for root in (bundle.CORE, bundle.FIRMWARE)
    for file in root.rglob("*.py")
}


def kernels(tree):
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    return [each for each in functions if "micropython.viper" in map(ast.unparse, each.decorator_list)]


def is_call(node, *names):
    return isinstance(node, ast.Call) and ast.unparse(node.func) in names


def folded(node, constants):
    """The value of an expression that MicroPython's compiler works out itself, or else None."""
    try:
        return eval(ast.unparse(node), {"__builtins__": {}, "const": int}, constants)
    except NameError:
        return None


def far_indices(source):
    """For Xtensa, mpy-cross builds such an offset in the register that may hold the pointer."""
    tree, constants = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and is_call(node.value, "const"):
            constants[node.targets[0].id] = folded(node.value, constants)
    subscripts = (node for kernel in kernels(tree) for node in ast.walk(kernel) if isinstance(node, ast.Subscript))
    return [ast.unparse(node) for node in subscripts if not 0 <= (folded(node.slice, constants) or 0) < 256]


def escaping_pointers(source):
    """A pointer that leaves its kernel becomes an int, which is allocated if RAM lies above 2**30."""
    return [escape for kernel in kernels(ast.parse(source)) for escape in _escapes(kernel)]


def _escapes(kernel):
    names = {each.arg for each in kernel.args.args if each.annotation and ast.unparse(each.annotation) in POINTERS}

    def is_pointer(node):
        return is_call(node, *POINTERS) or (isinstance(node, ast.Name) and node.id in names)

    def is_to_locals(node):
        return isinstance(node, ast.Assign) and all(isinstance(target, ast.Name) for target in node.targets)

    nodes = list(ast.walk(kernel))
    assignments = [node for node in nodes if is_to_locals(node)]
    while more := {target.id for each in assignments if is_pointer(each.value) for target in each.targets} - names:
        names |= more
    for node in nodes:
        stays = is_to_locals(node) or is_call(node, *POINTERS) or isinstance(node, ast.Subscript | ast.arg)
        if not stays and any(map(is_pointer, ast.iter_child_nodes(node))):
            yield ast.unparse(node)


@pytest.mark.parametrize("faults", [far_indices, escaping_pointers])
def test_no_kernel_has(faults):
    assert {name: found for name, source in SOURCES.items() if (found := faults(source))} == {}


def test_every_kernel_is_looked_at():
    assert all(len(kernels(ast.parse(text))) == text.count("@micropython.viper") for text in SOURCES.values())
    assert {"dsp/fft.py", "bedwatch_firmware/oximeters/afe4490.py"} <= SOURCES.keys()


@pytest.mark.parametrize(
    ("line", "faults"),
    [
        ("n = p[256]", far_indices),
        ("p[_END + 1] = 0", far_indices),
        ("other(p, n)", escaping_pointers),
        ("other(ptr8(self.buffer))", escaping_pointers),
        ("q = ptr16(self.buffer); r = q; self.other(into=r)", escaping_pointers),
        ("self.kept = p", escaping_pointers),
        ("other(int(p))", escaping_pointers),
        ("return p", escaping_pointers),
        ("q = ptr8(p); other(self.buffer, p[_END], q[n + 256])", None),
    ],
)
def test_a_rule_catches_its_fault_and_nothing_else(line, faults):
    source = f"_END = const(2 * 128 - 1)\n@micropython.viper\ndef kernel(self, p: ptr32, n: int):\n    {line}"
    assert [rule for rule in (far_indices, escaping_pointers) if rule(source)] == ([faults] if faults else [])
