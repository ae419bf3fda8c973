import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording
from bedwatch.recordings.source import MAX_FILE_BYTES
from bedwatch_core import block

ROWS = np.arange(250)
RED, RESP = 81000 + ROWS * 7 % 900, np.round(np.sin(ROWS / 9), 3)
HEADER = "time_s,red,resp\n"
LINES = [f"{row / 25:.2f},{red},{resp:.3f}\n" for row, red, resp in zip(ROWS, RED, RESP, strict=True)]
CLEAN = HEADER + "".join(LINES)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
MIDNIGHT = datetime(2025, 3, 14)


def with_line(number, text):
    return "".join([HEADER, *LINES[: number - 2], text, *LINES[number - 1 :]])


def with_times(title, times):
    return f"{title},red\n" + "".join(f"{time},{red}\n" for time, red in zip(times, RED, strict=True))


SAVED_AS = {
    "BOM": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": f"Ménière \u2013 5 µm\n{CLEAN}".encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t").encode("utf-16"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands": re.sub(r",81(\d{3}),", r',"81,\1",', CLEAN),
    "European thousands": EUROPEAN.replace(";81", ";81."),
    "spaced thousands": EUROPEAN.replace(";81", ";81\xa0"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "a separator line": "sep=;\n" + EUROPEAN,
    "a title": "Sleep study, night 2\nTime:,23:15\n\n" + CLEAN,
    "a padded title": "Red and IR,,\n,,\n" + CLEAN,
    "numpy's header": "# " + CLEAN,
    "a row of units": HEADER + "s,counts,mV\n" + "".join(LINES),
    "blank rows": CLEAN.replace("\n", "\n\n").replace("\n\n1.00", "\n,,\n1.00"),
    "comments": with_line(9, "# rolled over\n" + LINES[7]),
    "a repeated header": with_line(9, HEADER + LINES[7]),
    "quoted cells": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "an index column": "," + HEADER + "".join(f"{i},{line}" for i, line in enumerate(LINES)),
    "remarks": CLEAN.replace("\n", ',"a, ""b""\nc"\n').replace('resp,"a, ""b""\nc"', "resp,remark"),
    "capitals and units": CLEAN.replace(HEADER, "Time (s), RED [counts],Respiration (mV)\n"),
    "typeset minus signs": CLEAN.replace("-", "\u2212"),
    "zeros after a power cut": CLEAN + "\0" * 3000,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(saved, form):
    recording = open_recording(saved(SAVED_AS[form]))
    assert [(each.role, each.rate_hz) for each in recording.channels] == [("red", 25), ("resp", 25)]
    assert np.array_equal(recording.samples("red"), RED)
    assert np.array_equal(recording.samples("resp"), RESP)
    assert (recording.duration_s, recording.warnings) == (10, ())


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("t", ROWS / 25),
        ("time_ms", 5000 + ROWS * 40),
        ("Time [us]", ROWS * 40_000),
        ("millis", ROWS * 40),
        ("timestamp", 1.74e9 + ROWS / 25),
        ("timestamp", 1_740_000_000_000 + ROWS * 40),
        ("timestamp", 1_740_000_000 * 10**9 + ROWS * 40 * 10**6),
        ("time_ms", [f'"{ms:,}"' for ms in ROWS * 40]),
        ("time_ms", [f"{ms:,}".replace(",", ".") for ms in ROWS * 40]),
    ],
)
def test_the_rate_comes_from_a_time_column_of_numbers(saved, title, times):
    recording = open_recording(saved(with_times(title, times)))
    assert (recording.channels[0].rate_hz, recording.duration_s, recording.warnings) == (25, 10, ())


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%M:%S.%f",
        "%Y-%m-%d %H:%M:%S",
    ],
)
def test_timestamps_run_on_through_midnight(saved, form):
    moments = [MIDNIGHT + timedelta(seconds=row / 25 - 5) for row in ROWS]
    text = with_times("Timestamp", [moment.strftime(form) for moment in moments])
    recording = open_recording(saved(text.replace(",", ", ")))
    assert recording.channels[0].rate_hz == 25
    assert np.array_equal(recording.samples("red"), RED)
    assert (recording.start and recording.start.replace(tzinfo=None)) == (moments[0] if "%d" in form else None)


def test_unix_times_give_the_start(saved):
    recording = open_recording(saved(with_times("timestamp", 1_741_910_400_000 + ROWS * 40)))
    assert recording.start == MIDNIGHT.replace(tzinfo=UTC)


def test_milliseconds_with_no_unit_are_read_as_such_and_the_user_is_told(saved):
    recording = open_recording(saved(with_times("time", ROWS * 40)))
    assert recording.channels[0].rate_hz == 25
    assert "read as milliseconds" in recording.warnings[0]


def test_without_a_time_column_the_rate_must_be_given(saved):
    path = saved("red\n" + "".join(f"{red}\n" for red in RED))
    with pytest.raises(BedwatchError, match=r"no time column.*--rate"):
        open_recording(path)
    assert open_recording(path, rate_hz=12.5).duration_s == 20


def test_a_given_rate_that_the_times_contradict_is_used_and_the_user_is_told(saved):
    recording = open_recording(saved(CLEAN), rate_hz=50)
    assert recording.duration_s == 5
    assert "it gives 25 Hz" in recording.warnings[0]


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "null"])
def test_a_missing_cell_is_a_gap_in_its_own_sensor(saved, cell):
    recording = open_recording(saved(with_line(82, f"3.20,{cell},0.5\n")))
    assert np.flatnonzero(np.isnan(recording.samples("red"))).tolist() == [80]
    _, *seconds = recording.events()
    assert [each.block.flags for each in seconds] == [0, 0, 0, block.OXIMETER_GAP, 0, 0, 0, 0, 0, 0]


def test_a_jump_in_time_is_a_gap(saved):
    recording = open_recording(saved("".join([HEADER, *LINES[:50], *LINES[100:]])))
    assert np.array_equal(recording.samples("red"), np.where(ROWS // 50 == 1, np.nan, RED), equal_nan=True)
    assert recording.warnings == ("jumps in time were read as gaps: 1, the first at line 52",)
    assert [each.time_s for each in recording.readings() if each.radar == "gap"] == [3, 4]


def test_columns_may_each_have_a_rate_of_their_own(saved):
    rows = (f"{row / 100},{row},{'' if row % 4 else row}\n" for row in range(1000))
    recording = open_recording(saved("time_s,resp,pleth\n" + "".join(rows)))
    assert [each.rate_hz for each in recording.channels] == [100, 25]
    assert np.array_equal(recording.samples("pleth"), np.arange(0, 1000, 4))


def test_an_empty_column_takes_no_role(saved):
    recording = open_recording(saved(CLEAN.replace("resp\n", "resp,heart\n")))
    assert [each.role for each in recording.channels] == ["red", "resp"]
    assert recording.warnings == ("column 'heart' is empty",)


def test_a_decimal_comma_that_first_appears_late_is_understood(saved):
    rows = (f"{row * 40};{'0,5' if row == 2400 else 0}\n" for row in range(2500))
    assert open_recording(saved("time_ms;resp\n" + "".join(rows))).samples("resp").sum() == 0.5


def test_a_name_in_another_code_page_is_found(saved):
    path = saved(CLEAN.replace("resp", "дыхание").encode("cp1251"))
    assert np.array_equal(open_recording(path, channels={"resp": "Дыхание"}).samples("resp"), RESP)


def test_of_hundreds_of_columns_the_chosen_one_is_read(saved):
    names = ",".join(f"bin{i}" for i in range(300))
    rows = (f"{row / 20},{','.join(map(str, range(row, row + 300)))}\n" for row in range(40))
    recording = open_recording(saved(f"t,{names}\n" + "".join(rows)), channels={"motion": "bin200"})
    assert recording.samples("motion").tolist() == list(range(200, 240))


REFUSED = {
    "line 9: 'high' is not a number, in column 'red'": with_line(9, "0.28,high,0\n"),
    "line 9: 'inf' is not a number": with_line(9, "0.28,inf,0\n"),
    "line 9: '0,5' is not a number in a file whose decimal mark is '.'": with_line(9, '0.28,1,"0,5"\n'),
    "line 9 has 5 cells, and the header has 3: are there decimal commas": with_line(9, "0,28,1,0,5\n"),
    "line 9: a quotation mark is not closed": with_line(9, '0.28,"1,0\n'),
    "line 3: the time goes backwards": with_times("time_s", -ROWS),
    "line 9: 'noon' is not a number, in the time column": with_line(9, "noon,1,0\n"),
    "line 9 is longer than": with_line(9, "1" * 100_000),
    "line 251: the time jumps by 11574 days, and the limit is 7": with_line(251, "1e9,1,0\n"),
    "line 3: the time does not advance": with_times("time_s", ROWS * 0),
    "line 3: '25:61' is not a time": "time,red\n2025-03-01 00:00:00,1\n25:61,1\n",
    "line 2: the comma in '81,000' could mark decimals or thousands": 'time_ms,red\n0,"81,000"\n40,"81,007"\n',
    "'time' steps by 1 and has no unit": with_times("time", ROWS),
    "one row does not show the rate": HEADER + LINES[0],
    "it has a header and no rows": HEADER,
    "nothing in it names the columns": "".join(LINES),
    "2 channels are called|each of 'red', 'RED' could be red": CLEAN.replace("resp", "RED"),
    "it is not text: unpack it, or save it as CSV": b"PK\3\4" + bytes(range(256)),
    "it is empty": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_or_ambiguous_file_is_refused_with_its_name_the_line_and_the_cause(saved, message):
    with pytest.raises(BedwatchError, match=f"recording.csv: ({message})"):
        open_recording(saved(REFUSED[message]))


def test_a_file_past_the_size_limit_is_refused_unread(saved, monkeypatch):
    monkeypatch.setattr("bedwatch.recordings.opening.MAX_FILE_BYTES", 1000)
    with pytest.raises(BedwatchError, match=r"it holds .* GB, and the limit is"):
        open_recording(saved(b"\0" * 1001))
    assert MAX_FILE_BYTES > 5 * 7 * 86400 * 128 * 60  # five weeks of long rows


def test_a_rate_that_makes_the_file_last_years_is_refused(saved):
    with pytest.raises(BedwatchError, match="days, and the limit is 100"):
        open_recording(saved(CLEAN), rate_hz=1e-6)


def test_the_reference_oximetry_reads_as_numpy_reads_it(reference_data):
    for path in sorted((reference_data / "oximetry").glob("*-good.csv")):
        time_s, red, _ = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        recording = open_recording(path)
        assert np.array_equal(recording.samples("red"), red)
        assert recording.channels[0].rate_hz == pytest.approx(1 / np.diff(time_s).mean(), rel=1e-4)


@pytest.mark.parametrize("row", [50, 90_000])
def test_a_column_of_numbers_that_a_word_spoils_is_not_left_out_in_silence(saved, row):
    rows = [f"{n / 128},{n % 99},{n % 7},{'oops' if n == row else 21},calm\n" for n in range(row + 300)]
    (warning,) = open_recording(saved("time_s,resp,heart,temperature,remark\n" + "".join(rows))).warnings
    assert f"line {row + 2}: 'oops' is not a number, in column 'temperature', so that column was left out" in warning
