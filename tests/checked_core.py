"""A second copy of the core, rewritten as it is imported so that it checks what no 64-bit interpreter would.

    load("monitor").Monitor()

In viper code every intermediate fits 32 bits, shift counts are 0..31, indices are in bounds, a pointer's width is its
buffer's, and a negative word is loaded with its sign restored. Elsewhere, and wherever a value leaves viper code,
it fits a small int (a larger one would be allocated) and is no float.
"""

import ast
import importlib
import importlib.machinery
import importlib.util
import sys

from bedwatch import bundle

PACKAGE = "checked_bedwatch_core"
WORD, SMALL_INT = 31, 30
POINTER_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}


class RangeError(AssertionError):
    pass


def _fail(what, value):
    frame = sys._getframe(1)
    raise RangeError(f"{frame.f_code.co_filename}:{frame.f_lineno}: {what}: {value}")


def _small(value):
    if isinstance(value, float) or (isinstance(value, int) and not -(1 << SMALL_INT) <= value < 1 << SMALL_INT):
        frame = sys._getframe(1)
        raise RangeError(f"{frame.f_code.co_filename}:{frame.f_lineno}: not a small int: {value}")
    return value


def _pointer(buffer, size):
    if memoryview(buffer).itemsize != size:
        _fail(f"a {size}-byte pointer to items of size", memoryview(buffer).itemsize)
    return buffer


def _template(source, node):
    """The expression `source`, at the place of `node` and with `node` in the place of NODE."""

    class Fill(ast.NodeTransformer):
        def visit_Name(self, name):
            return node if name.id == "NODE" else name

    tree = ast.parse(source, mode="eval").body
    for part in ast.walk(tree):
        ast.copy_location(part, node)
    return Fill().visit(tree)


def _require(condition, what, node):
    # Inline rather than a call: this runs for nearly every operation of hours of recordings.
    return _template(f"(checked_ if {condition.format('(checked_ := NODE)')} else fail_({what!r}, checked_))", node)


def _is_padded_load(node):
    return isinstance(node.op, ast.LShift) and isinstance(node.left, ast.Subscript) and ast.unparse(node.right) == "pad"


class _Bytecode(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        is_viper = any(ast.unparse(decorator) == "micropython.viper" for decorator in node.decorator_list)
        rewriter = _Viper() if is_viper else self
        body = [rewriter.visit(statement) for statement in node.body]
        casts = [
            f"{a.annotation.id}({a.arg})" for a in node.args.args if getattr(a.annotation, "id", "") in POINTER_BYTES
        ]
        if is_viper:
            body[:0] = [ast.Expr(rewriter.visit(_template(cast, node.body[0]))) for cast in casts]
        node.body = body
        return node

    def visit_BinOp(self, node):
        return _template("small_(NODE)", self.generic_visit(node))

    def visit_Subscript(self, node):
        self.generic_visit(node)
        return _template("small_(NODE)", node) if isinstance(node.ctx, ast.Load) else node

    def visit_AnnAssign(self, node):
        node.value = node.value and self.visit(node.value)
        return node

    def visit_AugAssign(self, node):
        current = _template(ast.unparse(node.target), node)
        value = ast.copy_location(ast.BinOp(current, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))


class _Viper(_Bytecode):
    def visit_BinOp(self, node):
        if _is_padded_load(node):
            return self._index(node.left)
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift) and not isinstance(node.right, ast.Constant):
            node.right = _require("0 <= {} < 32", "shift count", node.right)
        if isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.LShift):
            return _require(f"{-(1 << WORD)} <= {{}} < {1 << WORD}", "beyond 32 bits", node)
        return node

    def visit_UnaryOp(self, node):
        if isinstance(node.op, ast.USub | ast.Invert) and not isinstance(node.operand, ast.Constant):
            raise RangeError(f"line {node.lineno}: viper up to v1.28 can overwrite the operand of {ast.unparse(node)}")
        return self.generic_visit(node)

    def visit_Subscript(self, node):
        self._index(node)
        return _require("{} >= 0", "negative load without SIGN_PAD", node) if isinstance(node.ctx, ast.Load) else node

    def visit_Call(self, node):
        self.generic_visit(node)
        name = getattr(node.func, "id", "")
        if name in POINTER_BYTES:
            return _template(f"pointer_(NODE, {POINTER_BYTES[name]})", node)
        if name not in ("int", "range", "bool"):
            node.args = [_template("small_(NODE)", argument) for argument in node.args]
        return node

    def visit_Assign(self, node):
        self.generic_visit(node)
        if any(isinstance(target, ast.Attribute) for target in node.targets):
            node.value = _template("small_(NODE)", node.value)
        return node

    def visit_Return(self, node):
        node.value = node.value and _template("small_(NODE)", self.visit(node.value))
        return node

    def _index(self, node):
        self.generic_visit(node)
        node.slice = _require("{} >= 0", "negative index", node.slice)  # CPython checks the upper bound
        return node


def execute(source, filename, namespace):
    tree = ast.fix_missing_locations(_Bytecode().visit(ast.parse(source)))
    namespace.update(fail_=_fail, small_=_small, pointer_=_pointer)
    exec(compile(tree, filename, "exec"), namespace)


class _Importer:
    def find_spec(self, name, path, target=None):
        package, _, module = name.partition(".")
        if package != PACKAGE:
            return None
        path = bundle.CORE.joinpath(*module.split("."))
        origin = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        return importlib.machinery.ModuleSpec(name, self, origin=str(origin), is_package=path.is_dir())

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        with open(module.__spec__.origin, encoding="utf-8") as file:
            execute(file.read(), file.name, vars(module))


sys.meta_path.insert(0, _Importer())


def load(module):
    return importlib.import_module(f"{PACKAGE}.{module}")
