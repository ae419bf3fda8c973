import doctest
from pathlib import Path

from bedwatch import rsp, signal

PAGE = Path(__file__).parents[1] / "docs" / "toolkit.md"


def test_every_example_gives_what_the_page_shows():
    failed, attempted = doctest.testfile(
        str(PAGE), module_relative=False, encoding="utf-8", optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert attempted
    assert not failed


def test_every_function_has_an_example_and_every_type_is_named():
    text = PAGE.read_text(encoding="utf-8")
    examples = "".join(example.source for example in doctest.DocTestParser().get_examples(text))
    for module in (signal, rsp):
        for name in module.__all__:
            assert f".{name}(" in examples if name.islower() else f"`{name}`" in text, name
