import numpy as np
import pytest

from bedwatch import BedwatchError
from bedwatch.analysis import truth

TIME_S = np.arange(1, 201)


@pytest.fixture
def read(tmp_path):
    def write_and_read(*rows, text=None, encoding="utf-8"):
        path = tmp_path / "bed.truth.csv"
        path.write_text(text or "\n".join(["time_s,kind,value", *rows]), encoding)
        return truth.from_file(path, TIME_S)

    return write_and_read


def events(kind, per_minute, start_s=0, end_s=200):
    return [f"{t:.3f},{kind}," for t in np.arange(start_s, end_s, 60 / per_minute)]


def scored(reference, column):
    return set(TIME_S[np.isfinite(reference.expected[column])].tolist())


def test_each_rate_is_scored_once_it_has_had_time_to_settle(read):
    reference = read(*events("beat", 72), *events("breath", 15))
    for column, rate, first_s in (("hr_bpm", 72, 31), ("pulse_bpm", 72, 16), ("rr_bpm", 15, 41)):
        assert scored(reference, column) == set(range(first_s, 201))
        assert reference.expected[column][first_s:] == pytest.approx(rate, abs=0.01)


def test_only_still_spans_are_scored_where_a_file_has_any(read):
    reference = read(*events("beat", 60), "0,still,50", "100,still,40")
    assert scored(reference, "hr_bpm") == {*range(31, 50), *range(131, 140)}


def test_without_still_spans_movement_and_its_aftermath_are_left_out(read):
    assert scored(read(*events("beat", 60), "100,moving,10"), "hr_bpm") == {*range(31, 101), *range(141, 201)}


def test_a_pause_is_left_out_of_breathing_but_not_of_heart_rate(read):
    reference = read(*events("beat", 60), *events("breath", 15), "100,pause,20")
    assert 130 in scored(reference, "hr_bpm") - scored(reference, "rr_bpm")


def test_the_seconds_of_a_sudden_step_are_left_out(read):
    seconds = scored(read(*events("beat", 60, 0, 100), *events("beat", 120, 100)), "hr_bpm")
    assert {100, 140} <= seconds
    assert 115 not in seconds


def test_a_monitors_own_rates_last_five_seconds_and_zero_is_no_reading(read):
    reference = read("50,hr,61", "52,hr,0", "70,HR,63.5", "70,spo2,96")
    assert scored(reference, "hr_bpm") == {50, 51, 70, 71, 72, 73, 74}
    assert reference.expected["spo2_pct"][69] == 96


def test_rows_may_be_in_any_order_and_repeated(read):
    beats = events("beat", 66)
    np.testing.assert_array_equal(read(*beats[::-1], *beats).expected["hr_bpm"], read(*beats).expected["hr_bpm"])


def test_a_file_saved_by_a_european_spreadsheet_reads_the_same(read):
    beats = events("beat", 66)
    text = "\r\n".join(["Chest strap", "Time_s;Kind;Value", *(b.replace(",", ";").replace(".", ",") for b in beats)])
    expected = read(*beats).expected["hr_bpm"]
    np.testing.assert_array_equal(read(text=text, encoding="utf-16").expected["hr_bpm"], expected)


def test_kinds_that_it_does_not_know_are_named(read):
    assert read("1,beat,", "2,snore,", "3,snore,").unknown_kinds == ("snore",)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,still,", "line 3: the value of 'still' is its length"),
        (",beat,", "line 3: it has no time"),
        ("x,beat,", "line 3"),
    ],
)
def test_a_bad_row_is_named(read, row, message):
    with pytest.raises(BedwatchError, match=f"bed.truth.csv: {message}"):
        read("1,beat,", row, "7,beat,")
