"""Puts the core's shared constants into each module as numbers, before it is compiled for a board.

MicroPython does this itself for a constant that is private to one module. A shared one it keeps by name, as it does
what a module imports only for its annotations, and together those would take the heap that a Pico W has left. Every
line stays where it was, so tracebacks are right.
"""

import ast
import re
from functools import cache
from importlib.util import resolve_name

from bedwatch import bundle

_KNOWN_TO_THE_COMPILER = "const", "micropython", "ptr8", "ptr16", "ptr32"
_DEFINITION = re.compile(r"^([A-Z]\w*) = const\(([^()]*)\)", re.MULTILINE)
_USE = re.compile(r"(?<![\w.])(?:\w+\.)?[A-Z][A-Z0-9_]*\b")  # in strings too, for the sake of f-strings


@cache
def _shared() -> dict[str, dict[str, int]]:
    """By module and name."""
    return {
        _module(file.relative_to(bundle.CORE.parent).as_posix()): {
            name: eval(value, {}) for name, value in _DEFINITION.findall(file.read_text("utf-8"))
        }
        for file in bundle.CORE.rglob("*.py")
    }


def _module(path: str) -> str:
    return path.removesuffix(".py").replace("/", ".")


def folded(path: str, source: str) -> str:
    """`path` is the module's on a board, such as bedwatch_core/radar/chain.py."""
    module, lines = _module(path), source.splitlines()
    package = module.rpartition(".")[0]
    values = dict(_shared().get(module, {}))  # by how this module spells them
    for statement in ast.parse(source).body:
        span = slice(statement.lineno - 1, statement.end_lineno)
        start = lines[span][0].partition(" = ")[0]
        if isinstance(statement, ast.ImportFrom):
            lines[span] = [_import(statement, package, source, values)] + [""] * (len(lines[span]) - 1)
        elif start in values or start in ("TYPE_CHECKING", "if TYPE_CHECKING:"):
            lines[span] = [""] * len(lines[span])

    def number(name: re.Match[str]) -> str:
        return f"({values[name[0]]})" if name[0] in values else name[0]

    return _USE.sub(number, "\n".join(lines)) + "\n"


def _import(statement: ast.ImportFrom, package: str, source: str, values: dict[str, int]) -> str:
    """What is left of it. The constants that it brings are added to `values`."""
    origin = resolve_name("." * statement.level + (statement.module or ""), package)
    own = _shared().get(origin, {})
    gone = {*own, *_KNOWN_TO_THE_COMPILER} if origin == "bedwatch_core.viper" else {*own}
    for alias in statement.names:
        spelt = alias.asname or alias.name
        inner = _shared().get(f"{origin}.{alias.name}", {})
        values |= {f"{spelt}.{name}": value for name, value in inner.items()}
        if inner and inner.keys() >= set(re.findall(rf"(?<![\w.]){spelt}\.(?!py\b)(\w+)", source)):
            gone.add(alias.name)  # a module that was wanted only for its constants
        values |= {spelt: own[alias.name]} if alias.name in own else {}
    statement.names = [alias for alias in statement.names if alias.name not in gone]
    return ast.unparse(statement) if statement.names else ""
