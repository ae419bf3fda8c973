from pathlib import Path

from bedwatch import readings
from bedwatch.recordings import roles
from bedwatch_core import reading

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")


def rows(header):
    table = PAGE[PAGE.index(header) :].split("\n\n")[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def test_the_page_lists_every_column_in_order():
    assert tuple(row[0] for row in rows("| column | meaning |")) == readings.COLUMNS


def test_the_page_lists_every_word_that_a_cell_can_hold():
    listed, column = set(), None
    for name, word, _ in rows("| column | word |"):
        column = name or column
        listed.add((column, word))
    samples = [readings.from_fields(1, [code] * reading.FIELDS) for code in range(64)]
    cells = {(column, getattr(each, column)) for each in samples for column in readings.COLUMNS}
    assert listed == {(column, cell) for column, cell in cells if isinstance(cell, str)}


def test_the_page_lists_every_usual_name():
    listed = {role: names.replace(" ", "").replace(",", " ") for role, _, names in rows("| role | signal |")}
    assert listed == roles.USUAL_NAMES
