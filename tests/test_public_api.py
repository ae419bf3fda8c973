"""docs/python-api.md is the list of what is public. A name or an argument that is listed there must never go."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bedwatch
from bedwatch.device import ports
from bedwatch.sim.boards.local_board import local_board
from fake_board import FakeBoard

PAGE = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
LISTED = dict(re.findall(r"^\| `([\w.]+)(\(.*?\))?` \|", PAGE, re.MULTILINE))
INTERNAL = {"Recording.events"}


def arguments(function):
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def test_the_page_lists_exactly_what_is_public_with_its_arguments(tmp_path):
    with FakeBoard() as fake, bedwatch.open_board(fake.port, log=tmp_path / "a.bwlog") as board:
        next(board.readings())
    found = {name: getattr(bedwatch, name) for name in bedwatch.__all__}
    for owner in (board, bedwatch.open_recording(tmp_path / "a.bwlog")):
        found |= {f"{type(owner).__name__}.{name}": getattr(owner, name) for name in dir(owner) if name[0] != "_"}
    actual = {name: arguments(each) if inspect.isroutine(each) else "" for name, each in found.items()}
    assert {name: actual[name] for name in actual.keys() - INTERNAL} == LISTED


def test_no_field_of_a_public_value_has_gone():
    assert set(bedwatch.Channel._fields) >= {"name", "rate_hz", "unit", "role"}
    assert set(bedwatch.Annotation._fields) >= {"time_s", "duration_s", "text"}
    assert {field.name for field in dataclasses.fields(bedwatch.Reading)} >= {
        *("time_s", "state", "radar", "hr_bpm", "hr_confidence", "hr_shapa_bpm", "hr_hapa_bpm", "hr_peak_bpm"),
        *("rr_bpm", "probe", "spo2_pct", "spo2_note", "ratio", "pi_pct", "pulse_bpm"),
        *("sdnn_ms", "rmssd_ms", "pnn50_pct", "rhythm"),
    }


def test_the_examples_run_and_print_what_their_comments_say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == 3
    with local_board(real_time=False) as url:
        monkeypatch.setattr(ports, "attached", lambda: [ports.Attached(url, None, "", (0, 0))])
        for example in examples:
            exec(example, {})
            assert set(re.findall(r"  # (.*)", example)) <= set(capsys.readouterr().out.splitlines())


def test_blanks_become_nan_and_empty_words():
    arrays = bedwatch.to_arrays([bedwatch.Reading(time_s=1), bedwatch.Reading(time_s=2, state="still", hr_bpm=61.5)])
    assert (arrays["time_s"].dtype, arrays["state"].tolist()) == (np.int64, ["", "still"])
    np.testing.assert_array_equal(arrays["hr_bpm"], [np.nan, 61.5])
    assert bedwatch.to_arrays([])["hr_bpm"].shape == (0,)


def test_the_toolkit_needs_no_import_of_its_own_and_a_wrong_name_is_an_attribute_error():
    assert bedwatch.__getattr__("signal").detect_af
    with pytest.raises(AttributeError, match="open_bored"):
        bedwatch.open_bored  # noqa: B018


@pytest.mark.parametrize("command", ["log", "demo"])
def test_help_loads_nothing_heavy(command):
    run = [sys.executable, "-X", "importtime", "-m", "bedwatch", command, "--help"]
    loaded = subprocess.run(run, capture_output=True, text=True, check=True).stderr.split()
    assert "argparse" in loaded
    assert not {"numpy", "scipy", "rich", "serial", "paho"} & set(loaded)
