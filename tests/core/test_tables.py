import pytest

from bedwatch import bundle
from bedwatch.reference import tables
from bedwatch.reference.tables.table import Table, source


def test_the_cores_tables_are_what_scipy_gives_now():
    stored = {path: path.read_text() for path in bundle.CORE.rglob("*_tables.py")}
    assert stored == tables.generate(), "stale: run  python -m bedwatch.reference.tables"


def test_a_value_that_viper_would_misread_is_refused():
    with pytest.raises(ValueError, match="outside"):
        source(Table("SIGNED", "", [-1, 1]))
