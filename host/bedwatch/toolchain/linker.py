"""Joins the modules that a board always loads into one, since its code lives on the heap. For 32-bit boards only.

Apart, each module costs a dictionary, and each constant a name, an entry and a look-up at every use. Joined, constants
become literals. Only names change, never arithmetic, and `flash` and `verify` test the result.
"""

import ast
import builtins
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

from bedwatch.toolchain.names import shorten, shorten_kernels

CORE = "bedwatch_core"

_UNLOADED = {f"{CORE}.settings"}  # the firmware gives its heap back after use
_DIALECT = f"{CORE}.viper"
_COMPILER_KNOWS = {"const", "micropython", "ptr8", "ptr16", "ptr32"}
_NO_EFFECT = {"as_octets", "table16"}  # on MicroPython each returns its argument
_SMALL_INTS = range(-(1 << 30), 1 << 30)


class _Module(str):
    """What an import binds, if it is one of the joined modules."""


Meaning = int | str | _Module  # of a global name: a constant, its name in the joined module, or a module


class Linker:
    """`sources` are by module name, with a package's own under `package.__init__`."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self._trees = {name.removesuffix(".__init__"): ast.parse(text) for name, text in sources.items()}
        packages = {name.removesuffix(".__init__") for name in sources if name.endswith(".__init__")}
        on_demand = {name for module, tree in self._trees.items() for name in _imports_on_demand(module, tree)}
        self._joined = self._trees.keys() - _UNLOADED - on_demand - packages | {CORE}
        # A name is kept if it has one meaning in the whole program.
        self._bindings = Counter(name for tree in self._trees.values() for name in _bindings(tree))
        self._bindings.update(dir(builtins))
        for module, tree in self._trees.items():
            for node in ast.walk(tree):
                if isinstance(node, ast.Import | ast.ImportFrom) and _source(module, node) not in self._trees:
                    self._bindings.update(alias.asname or alias.name for alias in node.names)
        self.exports: dict[str, dict[str, Meaning]] = {}
        self._body: list[ast.stmt] = []

    def modules(self, main: str) -> dict[str, str]:
        """The source of each module of the program that the script `main` runs. Call this only once."""
        for name in sorted(self._joined):
            self.load(name)
        trees = {name: self._rewritten(name, tree) for name, tree in self._trees.items() if name not in self._joined}
        trees[f"{CORE}.__init__"] = core = ast.Module(self._body, [])
        roots = set(_uses(ast.parse(self.script(main))))
        while unused := set(_definitions(core)) - roots - {name for tree in trees.values() for name in _uses(tree)}:
            core.body = [node for node in core.body if not unused & set(_definitions(node))]
        shorten_kernels(core, roots.union(*(_uses(tree) for tree in trees.values() if tree is not core)))
        shorten(trees.values())
        return {name: _text(tree) for name, tree in trees.items() if tree.body}

    def script(self, source: str) -> str:
        """Code that imports the core as the firmware does, made to run beside the linked program."""
        return _text(self._rewritten("script", ast.parse(source)))

    def is_joined(self, module: str) -> bool:
        return module in self._joined

    def load(self, module: str) -> dict[str, Meaning]:
        """Adds a joined module to the program, after those that it imports, and returns its globals."""
        if module not in self.exports:
            tree, prefix = self._trees[module], module.rpartition(".")[2]
            names: dict[str, Meaning] = {
                name: name if self._bindings[name] == 1 else f"{prefix}_{name}" for name in _definitions(tree)
            }
            self.exports[module] = names
            if module == _DIALECT:
                names |= {name: name for name in _COMPILER_KNOWS | _NO_EFFECT} | {"SIGN_PAD": 0}
                tree.body = [n for n in tree.body if not {"SIGN_PAD", *_COMPILER_KNOWS} & set(_definitions(n))]
            body = _Rewriter(self, module, names).rewrite(tree)
            self._body += body
        return self.exports[module]

    def _rewritten(self, module: str, tree: ast.Module) -> ast.Module:
        rewriter = _Rewriter(self, module, {})
        body = rewriter.rewrite(tree)
        needed = [ast.alias(name) for name in sorted(rewriter.used - _COMPILER_KNOWS - _NO_EFFECT)]
        return ast.Module([ast.ImportFrom(CORE, needed, 0), *body] if needed else body, [])


class _Rewriter(ast.NodeTransformer):
    def __init__(self, linker: Linker, module: str, names: dict[str, Meaning]) -> None:
        self.used: set[str] = set()  # names in the joined module
        self._linker, self._module, self._names = linker, module, names
        self._locals: set[str] = set()
        self._class_names: set[str] = set()
        self._zeros: set[str] = set()  # locals that hold SIGN_PAD

    def rewrite(self, tree: ast.Module) -> list[ast.stmt]:
        assignments = Counter(_definitions(tree))
        assignments.update(name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names)
        body = []
        for statement in tree.body:
            defined = list(_definitions(statement))
            if (node := self.visit(statement)) is None:
                continue
            if isinstance(node, ast.Assign) and len(defined) == 1 and assignments[defined[0]] == 1:
                value = _integer(node.value)
                if value is not None and self._linker.is_joined(self._module):
                    self._names[defined[0]] = value
                    continue
            body.append(ast.fix_missing_locations(node))
        return body

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom | None:
        source, left = _source(self._module, node), []
        for alias in node.names:
            name, module = alias.asname or alias.name, f"{source}.{alias.name}"
            if self._linker.is_joined(module):
                self._linker.load(module)
                self._names[name] = _Module(module)
            elif self._linker.is_joined(source) and module not in _UNLOADED:
                self._names[name] = self._linker.load(source)[alias.name]
            else:
                left.append(alias)
        return ast.ImportFrom(source, left, 0) if left else None

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._zeros:
            return ast.Constant(0)
        meaning = self._meaning(node)
        if isinstance(meaning, _Module):
            raise SyntaxError(f"{self._module}, line {node.lineno}: {node.id} is no object on a board")
        return node if meaning is None else self._expression(meaning, node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if not isinstance(module := self._meaning(node.value), _Module):
            return self.generic_visit(node)
        names = self._linker.exports[module]
        if node.attr == "__dict__":  # of its constants
            return ast.parse(repr({k: v for k, v in names.items() if isinstance(v, int)}), mode="eval").body
        return self._expression(names[node.attr], node.ctx)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function = getattr(node.func, "id", "")
        if function in _NO_EFFECT:
            return node.args[0]
        if function == "int" and len(node.args) == 1 and (value := _integer(node.args[0])) is not None:
            return ast.Constant(value) if value in _SMALL_INTS else node
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        by_pad = getattr(node.right, "id", "") in self._zeros and isinstance(node.op, ast.LShift | ast.RShift)
        self.generic_visit(node)
        return node.left if by_pad else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        if self._locals and ast.unparse(node) == "pad = int(SIGN_PAD)":
            self._zeros.add("pad")
            return None
        return None if ast.unparse(node) == "TYPE_CHECKING = False" else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return self.visit(ast.copy_location(ast.Assign([node.target], node.value), node)) if node.value else ast.Pass()

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)  # a docstring

    def visit_Global(self, node: ast.Global) -> ast.Global:
        return ast.Global([str(self._names.get(name, name)) for name in node.names])

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.ClassDef:
        node.name = self._renamed(node.name)
        node.bases = [self.visit(base) for base in node.bases]
        outer, self._class_names = self._class_names, {name for each in node.body for name in _definitions(each)}
        node.body = self._block(node.body)
        self._class_names = outer
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.FunctionDef:
        """Annotations stay as they are: the compiler reads viper's, and passes over the rest."""
        node.name = self._renamed(node.name)
        node.args.defaults = [self.visit(default) for default in node.args.defaults]
        outer = self._locals, self._class_names, self._zeros
        declared = {name for each in ast.walk(node) if isinstance(each, ast.Global) for name in each.names}
        own = {name for part in (node.args, *node.body) for name in _bindings(part)} - declared
        self._locals, self._class_names, self._zeros = self._locals | own, set(), set()
        node.body = self._block(node.body)
        self._locals, self._class_names, self._zeros = outer
        return node

    def _block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        return [new for statement in body if (new := self.visit(statement))] or [ast.Pass()]

    def _renamed(self, name: str) -> str:
        return str(self._meaning(ast.Name(name)) or name)

    def _meaning(self, node: ast.expr) -> Meaning | None:
        is_global = isinstance(node, ast.Name) and node.id not in self._locals and node.id not in self._class_names
        return self._names.get(getattr(node, "id", "")) if is_global else None

    def _expression(self, meaning: Meaning, context: ast.expr_context) -> ast.expr:
        if isinstance(meaning, int):
            return ast.Constant(meaning) if meaning >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-meaning))
        self.used.add(meaning)
        return ast.Name(meaning, context)


def _text(tree: ast.Module) -> str:
    """MicroPython builds no tuple for `a, b = x, y`, but does for the `a, b = (x, y)` that unparse() would write."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))
    return ast.unparse(tree)


def _source(module: str, node: ast.Import | ast.ImportFrom) -> str:
    """The full name of what a statement in `module` imports from. Packages have no packages in them."""
    if isinstance(node, ast.Import):
        return node.names[0].name
    return ".".join(filter(None, (module.partition(".")[0] if node.level else "", node.module)))


def _imports_on_demand(module: str, tree: ast.Module) -> Iterator[str]:
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        for node in (node for node in ast.walk(function) if isinstance(node, ast.ImportFrom)):
            source = _source(module, node)
            yield from (source, *(f"{source}.{alias.name}" for alias in node.names))


def _integer(node: ast.expr) -> int | None:
    """Its value, if it is arithmetic on literals alone."""
    if all(not isinstance(part, ast.Name) or part.id == "const" for part in ast.walk(node)):
        with suppress(ArithmeticError):
            value = eval(ast.unparse(node), {"const": lambda same: same})
            return value if type(value) is int else None
    return None


def _definitions(node: ast.AST) -> Iterator[str]:
    """The names that a module or a statement defines in its own scope, other than by import."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _definitions(child)


def _bindings(tree: ast.AST) -> Iterator[str]:
    """Every variable that is given a value, in any scope."""
    methods = {id(node) for each in ast.walk(tree) if isinstance(each, ast.ClassDef) for node in each.body}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and id(node) not in methods:
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg


def _uses(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.name
