import pytest

from bedwatch import BedwatchError
from bedwatch.cli.output import text_output


def write(path, inputs=(), fail=False):
    with text_output(path, inputs) as out:
        out.write("new")
        if fail:
            raise BedwatchError("half way")


def test_an_earlier_result_is_replaced_only_by_a_whole_one(tmp_path):
    (path := tmp_path / "readings.csv").write_text("old")
    with pytest.raises(BedwatchError, match="half way"):
        write(path, fail=True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    write(path)
    assert path.read_text() == "new"


@pytest.mark.parametrize("name", ["night.bwlog", "NIGHT.EDF", "bed.truth.csv", "input.csv", "link.csv"])
def test_a_recording_is_never_overwritten(tmp_path, name):
    (source := tmp_path / "input.csv").write_text("samples")
    (tmp_path / "link.csv").symlink_to(source)
    (path := tmp_path / name).write_text("samples")
    with pytest.raises(BedwatchError, match="would be overwritten"):
        write(path, [source])
    assert path.read_text() == "samples"


def test_a_missing_folder_and_a_folder_are_named(tmp_path):
    with pytest.raises(BedwatchError, match=r"there is no folder .*nowhere"):
        write(tmp_path / "nowhere" / "x.csv")
    with pytest.raises(BedwatchError, match="is a folder"):
        write(tmp_path)
