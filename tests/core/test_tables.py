import pytest

from bedwatch import bundle
from bedwatch.reference import tables


def test_the_cores_tables_are_what_scipy_gives_now():
    stored = {path: path.read_text() for path in bundle.CORE.glob("*_tables.py")}
    assert stored == tables.generate(), "stale: run  python -m bedwatch.reference.tables"


def test_a_value_that_viper_would_misread_is_refused():
    with pytest.raises(ValueError, match="outside"):
        tables._source(tables.Table("SIGNED", "", [-1, 1]))
