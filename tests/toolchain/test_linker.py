import sys
import textwrap

import pytest

from bedwatch.toolchain.linker import Linker

VIPER = "SIGN_PAD = 32\ndef _same(value): return value\nconst = ptr8 = ptr16 = ptr32 = _same\n"


@pytest.fixture
def link(tmp_path, monkeypatch):
    """Links modules given as core_x= and firmware_x=, runs `main` on the result, and returns (its globals, sources)."""

    def run(main, **modules):
        sources = {"bedwatch_core.__init__": "", "bedwatch_firmware.__init__": "", "bedwatch_core.viper": VIPER}
        sources |= {f"bedwatch_{name.replace('_', '.', 1)}": textwrap.dedent(text) for name, text in modules.items()}
        linker = Linker(sources)
        linked = linker.modules(main)
        for name, text in linked.items():
            path = tmp_path / f"{name.replace('.', '/')}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
        scope = {}
        with monkeypatch.context() as patch:
            patch.setattr(sys, "path", [str(tmp_path)])
            patch.setattr(sys, "meta_path", sys.meta_path[-3:])
            ours = {name: sys.modules.pop(name) for name in list(sys.modules) if name.startswith("bedwatch_")}
            try:
                exec(linker.script(main), scope)
            finally:
                for name in [name for name in sys.modules if name.startswith("bedwatch_")]:
                    del sys.modules[name]
                sys.modules.update(ours)
        return scope, linked

    return run


def test_constants_become_literals_across_modules(link):
    scope, linked = link(
        "from bedwatch_core.b import f\nresult = f()",
        core_a="from .viper import const\nLOW = const(-3)\nHIGH = const(2 * LOW)",
        core_b="from . import a\nfrom .a import LOW\ndef f(): return int(a.HIGH) - LOW, LOW**2, a.__dict__['LOW']",
    )
    assert scope["result"] == (-3, 9, -3)
    assert list(linked) == ["bedwatch_core.__init__"]
    assert "HIGH =" not in linked["bedwatch_core.__init__"]


def test_a_name_keeps_each_of_its_meanings(link):
    scope, _ = link(
        "from bedwatch_core.b import f\nresult = f(5)",
        core_a="SIZE = 1\ndef _get(): return 'a'\ndef span(): return _get()\n"
        "def max(): return 'own'\ndef sqrt(): return 0",
        core_b="""
            from math import sqrt
            from . import a
            SIZE = 2
            def _get(): return 'b'
            class C:
                SIZE = 7
                def _get(self): return _get(), SIZE, self.SIZE
            def g(SIZE): return SIZE
            def f(span): return a.span(), span, C()._get(), g(9), a.SIZE, max(1, 2), a.max(), sqrt(4), a.sqrt()
            """,
    )
    assert scope["result"] == ("a", 5, ("b", 2, 7), 9, 1, 2, "own", 2, 0)


def test_a_global_that_changes_is_no_constant(link):
    core = "n = 0\ndef tick():\n    global n\n    n += 1\n    return n"
    assert link("from bedwatch_core.a import tick\ntick()\nresult = tick()", core_a=core)[0]["result"] == 2


def test_what_only_64_bits_need_is_dropped_and_so_is_unused_code(link):
    scope, linked = link(
        "from bedwatch_core.a import f\nresult = f([-4])",
        core_a="""
            from .viper import SIGN_PAD
            def f(p):
                pad = int(SIGN_PAD)
                return (p[0] << pad) >> pad
            def spare(): pass
            """,
    )
    assert scope["result"] == -4
    assert not any(word in linked["bedwatch_core.__init__"] for word in ("pad", "<<", "spare", "_same"))


def test_a_module_that_is_imported_on_demand_stays_apart(link):
    scope, linked = link(
        "from bedwatch_firmware.loop import run\nresult = run()",
        core_a="RATE = 128\ndef double(x): return 2 * x",
        firmware_loop="def run():\n    from .driver import read\n    return read()",
        firmware_driver="from bedwatch_core import a\ndef read(): return a.double(a.RATE)",
    )
    assert scope["result"] == 256
    assert set(linked) == {"bedwatch_core.__init__", "bedwatch_firmware.driver"}


def test_shortened_names_do_not_meet_in_a_subclass_or_break_a_keyword(link):
    scope, linked = link(
        "from bedwatch_core.a import Child\nresult = Child().all()",
        core_a="""
            class Base:
                def __init__(self, first, second):
                    self._first, self._peeked = first, second
                def _get(self): return self._first
            class Child(Base):
                def __init__(self):
                    super().__init__(1, second=2)
                    self._third = 3
                def all(self): return self._get(), peek(self), self._third
            def peek(other): return [other._peeked for _ in "x"]
            """,
    )
    assert scope["result"] == (1, [2], 3)
    assert "_third" not in linked["bedwatch_core.__init__"]


def test_a_joined_module_used_as_an_object_is_refused_with_its_line(link):
    with pytest.raises(SyntaxError, match=r"bedwatch_core\.b, line 2: a is no object"):
        link("", core_a="X = 1", core_b="from . import a\ndef f(): return getattr(a, 'X')")


def test_a_paired_assignment_gets_no_brackets_which_would_make_it_allocate(link):
    core = "def f(x, y):\n    x, y = y, x\n    return x - y"
    scope, linked = link("from bedwatch_core.a import f\nresult = f(1, 3)", core_a=core)
    assert scope["result"] == 2
    assert "_0, _1 = _1, _0" in linked["bedwatch_core.__init__"]
