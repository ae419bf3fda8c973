"""What `flash` compiles must be the same program as the source that the host runs."""

import ast
import re
import subprocess

import pytest

from bedwatch import bundle
from bedwatch.flashing import board_types, release
from bedwatch.flashing.constants import folded
from bedwatch.runner import engine
from bedwatch.sim.scenes import FRAME_RADARS, Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core.monitor import Monitor
from firmware_host import needs_micropython

SOURCES = release.sources(board_types.load("pico"))
FOLDED = {path: folded(path, source) for path, source in SOURCES.items()}


def test_a_constant_becomes_its_value_however_it_was_imported():
    source = (
        "from .. import block as b\nfrom ..reading import ABSENT\nfrom ..viper import const, words\nf(b.ZERO, ABSENT)"
    )
    assert folded("bedwatch_core/radar/new.py", source).splitlines() == [
        "",
        "",
        "from ..viper import words",
        "f((32768), (65535))",
    ]


def running(node):
    """Its parts, without the docstrings and annotations, which a board never evaluates."""
    for name, field in ast.iter_fields(node):
        for child in field if isinstance(field, list) else [field]:
            is_docstring = isinstance(child, ast.Expr) and isinstance(child.value, ast.Constant)
            if isinstance(child, ast.AST) and not is_docstring and name not in ("annotation", "returns"):
                yield child
                yield from running(child)


def test_every_function_keeps_its_line_and_its_text():
    def landmarks(source):
        functions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
        texts = [each.value for node in functions for each in running(node) if isinstance(each, ast.Constant)]
        return [(node.name, node.lineno) for node in functions], [t for t in texts if isinstance(t, str | bytes)]

    assert {path: landmarks(FOLDED[path]) for path in SOURCES} == {path: landmarks(SOURCES[path]) for path in SOURCES}


def test_no_module_asks_for_a_name_that_is_gone():
    defined = {name for source in FOLDED.values() for name in re.findall(r"\b([A-Z][A-Z0-9_]*)(?::.*)? = ", source)}
    shared = {name for source in SOURCES.values() for name in re.findall(r"(?m)^([A-Z]\w*) = const\(", source)}
    assert len(shared - defined) > 100
    for path, source in FOLDED.items():
        tree = ast.parse(source)
        used = {getattr(node, "id", None) or getattr(node, "attr", None) for node in running(tree)}
        assert not used & (shared - defined | {"TYPE_CHECKING"}), path
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            if "micropython.viper" not in map(ast.unparse, function.decorator_list):
                assert not {getattr(node, "id", "") for node in running(function)} & {"ptr8", "ptr16", "ptr32"}, path


@needs_micropython
@pytest.mark.parametrize("radar", ["two_band", *FRAME_RADARS])
def test_the_folded_core_computes_every_stage_as_the_source_does(radar, tmp_path):
    for path, source in FOLDED.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(source, "utf-8")
    runner = engine.child_command(tmp_path / bundle.CORE.name, [name for name, _ in Monitor().stages])
    at = len(engine.MICROPYTHON)
    with open(runner[at], encoding="utf-8") as original:
        (tmp_path / "runner.py").write_text(folded("runner.py", original.read()))
    events = Sleeper(Scene(spans=[Span("moving", 40, 5), Span("pause", 70, 20)]), radar=radar).events(95)
    messages = b"".join(map(engine.child_message, events))
    ours = [*runner[:at], tmp_path / "runner.py", *runner[at + 1 :]]
    theirs = [*runner[: at + 1], bundle.CORE.parent, *runner[at + 2 :]]
    first, second = (subprocess.run(each, input=messages, capture_output=True, check=True) for each in (ours, theirs))
    assert first.stdout == second.stdout != b""


def test_no_module_uses_one_that_it_no_longer_imports():
    def imported(source):
        statements = (node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom))
        return {alias.name for node in statements for alias in node.names if alias.name.islower()}

    for path, source in FOLDED.items():
        dropped = imported(SOURCES[path]) - imported(source) - {"const", "micropython", "ptr8", "ptr16", "ptr32"}
        assert not dropped & {node.id for node in running(ast.parse(source)) if isinstance(node, ast.Name)}, path
