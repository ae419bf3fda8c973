from pathlib import Path

import pytest

from bedwatch import BedwatchError
from bedwatch.cli.output import text_output

LOG = (Path(__file__).parents[1] / "data" / "version-1.bwlog").read_bytes()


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


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        LOG[100:],
        b"time_s,red,ir\n0,5,6\n1,5,6\n",
        "Thorax;Bauch\n1,5;2\n".encode("utf-16"),
        b"time_s,kind,value\n1,beat,\n",
    ],
    ids=["log", "headless log", "samples", "unusual names", "truth"],
)
@pytest.mark.parametrize("command", ["analyze", "report", "export"])
def test_a_recording_is_known_by_its_contents_whatever_its_name(bedwatch, tmp_path, command, content):
    (source := tmp_path / "a.bwlog").write_bytes(LOG)
    (path := tmp_path / "other.csv").write_bytes(content)
    status, _, err = bedwatch(command, source, "--out", path)
    assert (status, "would be overwritten" in err, path.read_bytes()) == (1, True, content)


@pytest.mark.parametrize(("command", "name"), [("analyze", "x.csv"), ("report", "x.html"), ("export", "x.csv")])
def test_a_command_can_be_run_again(bedwatch, tmp_path, command, name):
    (source := tmp_path / "a.bwlog").write_bytes(LOG)
    assert [bedwatch(command, source, "--out", tmp_path / name)[0] for _ in range(2)] == [0, 0]


def test_text_is_not_given_a_recordings_name(tmp_path):
    with pytest.raises(BedwatchError, match="bedwatch export"):
        write(tmp_path / "new.edf")
    assert not list(tmp_path.iterdir())


def test_a_dash_is_standard_output(capsys):
    write(Path("-"))
    assert capsys.readouterr().out == "new"
