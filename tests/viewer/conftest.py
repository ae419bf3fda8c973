import pytest

from viewing import Viewer


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nights").mkdir()
    return tmp_path / "nights"


@pytest.fixture
def view(folder, tmp_path):
    return lambda path=folder, **options: Viewer(path, tmp_path / "cache", **options)
