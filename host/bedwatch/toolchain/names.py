"""Shortens the names that no one outside can see. On a board each distinct name takes about 20 bytes of heap.

Bytecode functions keep their names, since a traceback shows them.
"""

import ast
from collections.abc import Container, Iterable


def shorten(trees: Iterable[ast.Module]) -> None:
    """Renames arguments and private attributes to _0, _1 and so on, afresh in each function and class."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    shared = {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _is_own(node)}
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base) for each in classes for base in each.bases}
    family = [each for each in classes if each.bases or each.name in bases]  # whose attributes may be each other's
    for group in [family, *([each] for each in classes if each not in family)]:
        _shorten_attributes(group, shared)
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            _shorten_arguments(node, keywords)


def shorten_kernels(joined: ast.Module, kept: Container[str]) -> None:
    """Renames the viper functions of the joined module, in which each global's name has only that meaning."""
    kernels = [node for node in joined.body if isinstance(node, ast.FunctionDef) and node.decorator_list]
    short = {node.name: f"_k{index}" for index, node in enumerate(kernels) if node.name not in kept}
    for kernel in kernels:
        kernel.name = short.get(kernel.name, kernel.name)
    for node in ast.walk(joined):
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


def _is_own(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _shorten_attributes(classes: list[ast.ClassDef], shared: set[str]) -> None:
    members = {
        getattr(node, "name", None) or getattr(node, "id", None)
        for each in classes
        for statement in each.body
        for node in [statement, *getattr(statement, "targets", [])]
    }
    short: dict[str, str] = {}
    for node in (node for each in classes for node in ast.walk(each) if isinstance(node, ast.Attribute)):
        if node.attr[0] == "_" and not node.attr.endswith("__") and node.attr not in shared | members:
            node.attr = short.setdefault(node.attr, f"_{len(short)}")


def _shorten_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    inside = [node for statement in function.body for node in ast.walk(statement)]
    if any(isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef) for node in inside):
        return
    # An enclosing function's names are never shortened, so that these cannot hide them.
    arguments = [each for each in function.args.args if each.arg not in keywords and each.arg != "self"]
    short = {each.arg: f"_{index}" for index, each in enumerate(arguments)}
    for each in arguments:
        each.arg = short[each.arg]
    for node in inside:
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
