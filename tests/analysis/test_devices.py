import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import BedwatchError
from bedwatch.analysis import truth
from bedwatch.analysis.devices import clock, reader

START = datetime(2025, 3, 4, 23, 59)  # a date that reads two ways, a minute before midnight
BERLIN = timezone(timedelta(hours=1))
SPELLINGS = [
    ("Time,Pulse Rate", "%H:%M:%S %b %d %Y,{}"),
    ("Time,Pulse Rate(bpm),PR Reminder,", '"%I:%M:%S%p %B %d, %Y",{},0,'),
    ("Date,Time,PR(bpm)", "%m/%d/%Y,%I:%M:%S %p,{}"),
    ("Date, Time, PULSE", "%d/%m/%y, %H:%M:%S, {}"),
    ("Datum;Uhrzeit;Puls", "%d.%m.%Y;%H:%M:%S;{},0"),
    ("Year,Month,Day,Hour,Minute,Second,Pulse", "%Y,%m,%d,%H,%M,%S,{}"),
    ("Session,Timestamp,Date,Time,Beats/min", "1,1741132740,%m/%d/%y,%I:%M:%S %p,{}"),
    ("time\thr", "%H:%M:%S\t{}"),
    ("time,heart_rate", "%I:%M:%S %p,{}"),
    ("timestamp,bpm", "%Y-%m-%dT%H:%M:%S.000,{}"),
    ("Date/Time,HR", "%a %d-%b-%Y %H:%M:%S,{}"),
]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("devices") / "device.csv"

    def written(*lines):
        path.write_text("\n".join(lines) + "\n", "utf-8")
        return path

    return written


@pytest.fixture(scope="module")
def read(write):
    return lambda *lines, start=START, seconds=300: reader.read(write(*lines), clock.Span(start, seconds))[0]


@pytest.mark.parametrize(("header", "spelling"), SPELLINGS)
@given(
    start=st.just(START)
    | st.datetimes(datetime(2015, 1, 1), datetime(2040, 1, 1)).map(lambda t: t.replace(microsecond=0)),
    late_s=st.integers(-100, 100),
    rates=st.lists(st.integers(30, 220), min_size=3, max_size=30),
)
def test_every_spelling_of_a_time_gives_the_same_second(read, header, spelling, start, late_s, rates):
    rows = [[late_s + 4 * i, rate] for i, rate in enumerate(rates)]
    lines = [(start + timedelta(seconds=t)).strftime(spelling).format(rate) for t, rate in rows]
    assert read(header, *lines, start=start)["hr"].tolist() == rows


@given(
    lengths=st.lists(st.integers(400, 1500), min_size=5, max_size=40),
    header=st.sampled_from(["", "RR", "# Kubios", "IBI (ms)"]),
    spell=st.sampled_from([str, lambda ms: f"{ms / 1000:.3f}", lambda ms: f"{ms:.6e}"]),
)
def test_intervals_alone_count_from_the_start(read, lengths, header, spell):
    rows = read(header, *map(spell, lengths))["interval"]
    assert rows == pytest.approx(np.column_stack([np.cumsum(lengths), lengths]) / 1000)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("timestamp, rr, since start", "{epoch_ms}, 800, {ms}"),
        ("date,rr,since_start", "{stamp:%Y-%m-%d %H:%M:%S.%f} +0100,800,{ms}"),
        ("time,rr", "{ms},800"),
        ("", "{s:.3f}\t0.800"),
        ("", "{s:.3f},0.800"),
        ("", "{stamp:%H:%M:%S.%f};800"),
    ],
)
def test_intervals_with_times(read, header, row):
    start, time_s = START.replace(tzinfo=BERLIN), 0.8 * np.arange(1, 100)
    stamps = {s: start + timedelta(seconds=s) for s in time_s}
    lines = [
        row.format(s=s, ms=round(1000 * s), stamp=t, epoch_ms=round(1000 * t.timestamp())) for s, t in stamps.items()
    ]
    rows = read(header, *lines, start=start)["interval"]
    assert rows == pytest.approx(np.column_stack([time_s, np.full(99, 0.8)]), abs=1e-3)


@given(st.lists(st.text("0123456789:/-.,; TZPMar+", max_size=25), max_size=6), st.sampled_from(["", "time,hr", "rr"]))
def test_any_text_gives_possible_values_or_a_message(read, lines, header):
    with suppress(BedwatchError):
        for rows in read(header, *lines).values():
            assert np.isfinite(rows[:, 0]).all()
            assert not (rows[:, 1] > 254).any()


@pytest.mark.parametrize(
    "nothing", ["255,65535", "255,65.535", "127,255", "127,511", "127,127", "0,0", "--,--", "---,- -", ","]
)
def test_a_placeholder_is_no_reading(read, nothing):
    rows = read("time,SpO2,PR", "1,97,127", f"2,{nothing}", "3,96,61")
    np.testing.assert_equal([rows["spo2"][:, 1], rows["hr"][:, 1]], [[97, np.nan, 96], [127, np.nan, 61]])


@pytest.mark.parametrize("lines", [["950", "1,004", "960"], ["950", "1.004", "960"], ["0,950", "1,004", "0,960"]])
def test_a_mark_in_an_interval_is_read_by_its_neighbours(read, lines):
    assert read(*lines)["interval"][:, 1] == pytest.approx([0.95, 1.004, 0.96])


def test_rr_is_a_breathing_rate_when_its_values_say_so(read):
    assert read("time,hr,rr", "1,60,14", "2,60,15")["rr"].tolist() == [[1, 14], [2, 15]]


def test_a_dropout_is_not_a_slow_beat(write):
    beats = [f"{t},1000" for t in range(200) if not 100 < t < 108]
    rates = truth.from_file(write("time,rr", *beats), np.arange(1.0, 201)).expected["hr_bpm"]
    assert set(rates[30:]) == {60}


@pytest.fixture
def in_berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("needs time.tzset")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("start", [START, START.replace(tzinfo=BERLIN), START.replace(hour=22, tzinfo=UTC)])
@pytest.mark.parametrize(
    "stamp", ["2025-03-04 23:59:1{}", "2025-03-04T23:59:1{}+01:00", "2025-03-04T22:59:1{}Z", "174112915{}"]
)
def test_either_side_may_have_a_zone(read, in_berlin, start, stamp):
    rows = read("time,hr", *(stamp.format(i) + ",60" for i in range(3)), start=start)
    assert rows["hr"][:, 0].tolist() == [10, 11, 12]


@pytest.mark.parametrize(("day", "before", "after"), [("2025-10-26", 2, 2), ("2025-03-30", 1, 3)])
def test_a_change_of_summer_time_is_no_gap(read, day, before, after):
    lines = [f"{day} 0{before}:59:58,60", f"{day} 0{before}:59:59,60", f"{day} 0{after}:00:00,60"]
    assert read("time,hr", *lines, start=datetime.fromisoformat(lines[0][:-3]))["hr"][:, 0].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,hr", "05/06/2025 23:00:00,60", "05/06/2025 23:00:01,60"], "could be 2025-06-05 or 2025-05-06"),
        (["time,hr", "2025-03-14 23:00:00,60", "2025-03-14 23:00:01,60"], "03-14 23:00:00 to .* 2025-03-04 23:59:00"),
        (["time,hr", "23:59:00,60", "23:61:00,60"], "line 3: '23:61:00' is not a time"),
        (["time,hr", "50,60", "51,60", "52,60", "0,60"], "line 5: its time goes back by 52 s"),
        (["time,hr", "1,60", "2,6o"], "line 3: '6o' is not a number"),
        (["time,hr", "1,0", "2,255"], "none of its rows holds a reading"),
        (["time,hr,pulse", "1,60,70", "2,60,70"], "both 'hr' and 'pulse'"),
        (["time,hr", *["4/3/2025 23:59,60"] * 9], "lost their seconds"),
        (["hr", "60", "61"], "no column of times"),
        ([f"{t},82" for t in range(900)], "not beat intervals"),
        (["time,hr", "2025/3/4 下午11:59:01,60", "2025/3/4 下午11:59:02,60"], "line 2: .* is not a time"),
        (["60", "61"], "not beat intervals"),
        (["time,steps,floors", "1,2,3"], "no column is a heart rate"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_the_cause(write, lines, message):
    with pytest.raises(BedwatchError, match=message):
        truth.from_file(write(*lines), np.arange(1.0, 301), START)
