import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording

ROWS = np.arange(600)
RED, IR = 81000 + ROWS**2 * 7 % 900, 110000 + ROWS * 11 % 900
BY_NUMBER = {"red": "1", "ir": "2"}
BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\nconfigsip: 0, SPIWP:0xee\n"
    "mode:DIO, clock div:1\nload:0x3fff0030,len:1184\nentry 0x400805e4\nPlace your finger on the IR sensor\n"
)
PUTTY = "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2025.03.01 23:00:00 =~=~=~=~=~=~=~=~=~=~=~=\n"
LABELLED = [
    "red={red}, ir={ir}",
    "Red:{red} IR:{ir}",
    "Red: {red}\tIR: {ir}",
    "red = {red}; ir = {ir};",
    "RED {red} IR {ir}",
    " R[{red}] IR[{ir}] G[0]",
    ">red:{red}\n>ir:{ir}",
    '{{"red": {red}, "ir": {ir}}}',
    "red={red}, ir={ir}, HR=-999, HRvalid=0, SPO2=-999, SPO2Valid=0",
    "Red Value: {red} | IR Value: {ir}, Avg BPM=70 No finger?",
    "DATA red={red} ir={ir}",
    "\x1b[0;32mI ({ms}) max30102: red={red} ir={ir}\x1b[0m",
]
PLAIN = ["{red},{ir}", "{red}, {ir},", "{red}\t{ir}", "{red} {ir}", "{red};{ir}"]
STAMPS = ["{} -> ", "{} > ", "[{}] ", "[2025-03-01 {}] ", "[Sat Mar 01 {} 2025] ", "2025-03-01 {}\t"]
seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)


def lines(form, stamp=""):
    return [
        "".join(
            stamp.format(f"23:00:{row / 25:06.3f}") + part + "\n"
            for part in form.format(red=RED[row], ir=IR[row], ms=40 * row).split("\n")
        )
        for row in ROWS
    ]


def stamped(text, stamp):
    return "".join(stamp.format("23:00:00.000") + line for line in text.splitlines(keepends=True))


def assert_whole(recording, rows=slice(None)):
    assert {each.rate_hz for each in recording.channels} == {25}
    assert np.array_equal(recording.samples("red"), RED[rows])
    assert np.array_equal(recording.samples("ir"), IR[rows])


@pytest.mark.parametrize("stamp", ["", *STAMPS])
@pytest.mark.parametrize("form", LABELLED + PLAIN)
def test_a_dump_reads_the_same_whatever_the_sketch_and_the_monitor(saved, form, stamp):
    rows = lines(form, stamp)
    text = "".join([PUTTY, stamped(BOOT, stamp), *rows[:300], stamped(BOOT, stamp), *rows[300:]])
    chosen = BY_NUMBER if form in PLAIN else {}
    recording = open_recording(saved(text), channels=chosen, rate_hz=None if stamp else 25)
    assert_whole(recording)
    assert sum("were skipped" in each for each in recording.warnings) == 1


@pytest.mark.parametrize("stamp", ["", *STAMPS])
@pytest.mark.parametrize("form", PLAIN)
def test_a_header_is_found_among_the_messages(saved, form, stamp):
    top = BOOT + form.format(red="red", ir="ir") + "\nSensor ready\nGo\n"
    assert_whole(open_recording(saved(stamped(top, stamp) + "".join(lines(form, stamp))), rate_hz=25))


@pytest.mark.parametrize("form", [LABELLED[0], PLAIN[0]])
@pytest.mark.parametrize("cut", [2, 3, 5, 7])
def test_a_first_and_a_last_line_that_are_cut_short_are_skipped_and_said(saved, form, cut):
    recording = open_recording(saved("".join(lines(form))[cut:-cut]), channels=BY_NUMBER, rate_hz=25)
    assert_whole(recording, slice(1, -1))
    assert recording.warnings == ("lines that hold no whole row of samples were skipped: 2, from line 1",)


@pytest.mark.parametrize("form", [LABELLED[0], PLAIN[0]])
def test_with_no_times_a_damaged_row_keeps_its_place_as_a_gap(saved, form):
    rows = lines(form)
    rows[100] = rows[100][:5] + "\n"
    red = open_recording(saved("".join(rows)), channels=BY_NUMBER, rate_hz=25).samples("red")
    assert np.array_equal(red, np.where(ROWS == 100, np.nan, RED), equal_nan=True)


def test_the_noise_of_a_starting_board_is_skipped(saved):
    noise = bytes(range(1, 256)) + b'\n"\x9c\x00\n'
    assert_whole(open_recording(saved(noise + "".join(lines(PLAIN[0])).encode()), channels=BY_NUMBER, rate_hz=25))


@pytest.mark.parametrize(
    "top",
    [
        "# Sampling Rate (Hz):= 25.00\n# Labels:= RED\tIR\n",
        "% fs = 25 Hz\n% columns: red, ir\n",
        "Sample rate: 0.025 kHz\nred\tir\n",
        "# rate_hz=25\n# red\tir\n",
        '# OpenSignals\n# {"00:07": {"sampling rate": 25, "column": ["red", "ir"], "mode": 0}}\n# EndOfHeader\n',
    ],
)
def test_comments_may_state_the_rate_and_the_labels(saved, top):
    assert_whole(open_recording(saved(top + "".join(lines("{red}\t{ir}")))))


@pytest.mark.parametrize("top", ["# Heart rate: 72", "# Baud rate: 9600", "# Sample rate: 100\n# Sample average: 4"])
def test_another_rate_is_not_taken_for_that_of_the_rows(saved, top):
    with pytest.raises(BedwatchError, match="--rate"):
        open_recording(saved(f"{top}\nred,ir\n" + "".join(lines(PLAIN[0]))))


def test_a_file_with_no_names_is_shown_with_a_command_that_works(saved, bedwatch):
    status, _, err = bedwatch("analyze", saved("".join(lines(PLAIN[0])), "my night.txt"))
    assert (status, "81007, 110011" in err) == (1, True)
    *words, rate = shlex.split(err.splitlines()[-1])[1:]
    assert rate == "HZ"
    status, _, err = bedwatch(*words, "25")
    assert status == 0
    assert "using 'column 1' as red at 25 Hz, 'column 2' as ir at 25 Hz\n" in err


@pytest.mark.parametrize(("top", "time"), [("", "1"), ("tickMs,a,a\n", "tickMs"), ("time_ms,ir,red\n", "1")])
def test_numbers_count_the_time_column_too(saved, top, time):
    path = saved(top + "".join(lines("{ms},{red},{ir}")))
    assert_whole(open_recording(path, channels={"time": time, "red": "2", "ir": "3"}))


def test_a_name_comes_before_a_number(saved):
    path = saved("time_ms,ir,1\n" + "".join(lines("{ms},{ir},{red}")))
    assert_whole(open_recording(path, channels={"red": "1"}))


@seeded
@given(
    st.sampled_from(LABELLED[:5] + PLAIN), st.dictionaries(st.integers(1, 599), st.text('abcXY ,;:=!?"\t'), max_size=9)
)
def test_no_message_changes_a_sample(tmp_path_factory, form, messages):
    rows = lines(form)
    for row, message in messages.items():
        rows[row] = f"Note {message}\n{rows[row]}"
    (path := tmp_path_factory.mktemp("dump") / "dump.txt").write_text("".join(rows))
    assert_whole(open_recording(path, channels=BY_NUMBER if form in PLAIN else {}, rate_hz=25))


@seeded
@given(st.sampled_from(LABELLED + PLAIN), st.sampled_from(["", *STAMPS[:5]]), st.integers(0, 25), st.integers(1, 25))
def test_wherever_a_dump_is_cut_every_sample_is_one_that_was_sent(tmp_path_factory, form, stamp, start, end):
    (path := tmp_path_factory.mktemp("dump") / "dump.txt").write_text("".join(lines(form, stamp))[start:-end])
    recording = open_recording(path, channels=BY_NUMBER if form in PLAIN else {}, rate_hz=25)
    red, ir = recording.samples("red"), recording.samples("ir")
    assert len(red) >= 596
    assert set(zip(red, ir, strict=True)) <= set(zip(RED, IR, strict=True))


def test_commas_that_may_be_decimal_ones_are_a_warning_unless_both_columns_are_used(saved):
    path = saved("".join(f"{1 + n % 2},{100 + n}\n" for n in range(100)))
    assert "decimal commas" in open_recording(path, channels={"pleth": "1"}, rate_hz=25).warnings[0]
    assert open_recording(path, channels={"red": "1", "ir": "2"}, rate_hz=25).warnings == ()


@pytest.mark.parametrize(("firsts", "advice"), [((94424, 94525, 94632), "red=1"), ((1000, 1040, 1081), "pleth=2")])
def test_light_that_happens_to_rise_is_not_taken_for_a_clock(saved, firsts, advice):
    with pytest.raises(BedwatchError, match=f"--channel {advice}"):
        open_recording(saved("".join(f"{first},118621\n" for first in firsts * 20)))
