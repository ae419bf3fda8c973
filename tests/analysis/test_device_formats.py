"""Exports that are no plain table, summaries under the rows, and an export as a night by itself."""

import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import BedwatchError
from bedwatch.analysis import truth
from bedwatch.analysis.devices import reader
from bedwatch.analysis.devices.clock import Span
from bedwatch.analysis.devices.reader import MAX_BYTES

START = datetime(2025, 3, 14, 23, 59, 8)
NIGHT = Span(START - timedelta(seconds=8), 400)
RANDOM = np.random.default_rng(1)
PULSE = RANDOM.integers(55, 90, 80)
BEATS_MS = RANDOM.integers(850, 1100, 300)
WAVE = np.rint(600 + 100 * np.sin(np.arange(1000) / 13) + RANDOM.normal(0, 4, 1000)).astype(int)
LAB = ["Signal Type: HeartRate_Type", "Start Time: 3/14/2025 11:59:08 PM", "Sample Rate: 4", "Unit: bpm", "", "Data:"]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "export"

    def written(content):
        path.write_bytes(content if isinstance(content, bytes) else "\r\n".join([*map(str, content), ""]).encode())
        return path

    return written


def stamped(spelling, step_s=4, start=START):
    return [(start + timedelta(seconds=step_s * i)).strftime(spelling).format(rate) for i, rate in enumerate(PULSE)]


def pulse_rows(step_s, count=80):
    return np.column_stack([8 + step_s * np.arange(count), PULSE[:count]])


def ring(step_s=4, version=3, repeat=1, asleep_s=0, pulse=PULSE):
    size, seconds = 40 + 5 * len(pulse), step_s * len(pulse) + (asleep_s << 16)
    header = struct.pack("<HH5BII23x", version, *START.timetuple()[:6], size, seconds)
    return header + b"".join(struct.pack("<BHBB", 255 if each > 254 else 97, each, 0, 0) * repeat for each in pulse)


def edf(path, *channels, kind=pyedflib.FILETYPE_EDFPLUS):
    with pyedflib.EdfWriter(str(path), len(channels), kind) as file:
        file.setStartdatetime(START)
        file.setSignalHeaders(
            [
                pyedflib.highlevel.make_signal_header(label, "", rate_hz, physical_min=0, physical_max=777)
                for label, rate_hz, _ in channels
            ]
        )
        file.writeSamples([np.resize(values, 80 * rate_hz).astype(float) for _, rate_hz, values in channels])
    return path


@pytest.mark.parametrize(
    ("content", "step_s", "count"),
    [
        (ring(), 4, 80),
        (ring(step_s=2, version=5), 2, 80),
        (ring(repeat=2), 4, 80),
        (ring(asleep_s=200), 4, 80),
        (ring()[:243], 4, 40),
        (ring(repeat=2)[:643], 4, 60),
        (ring()[:9] + bytes(8) + ring()[17:], 4, 80),
    ],
    ids=["plain", "2 s", "doubled", "time asleep", "cut", "doubled and cut", "never closed"],
)
def test_a_rings_file_gives_each_reading_its_time(write, content, step_s, count):
    rows, how = reader.read(write(content), NIGHT)
    np.testing.assert_equal(rows["hr"], pulse_rows(step_s, count))
    assert ("cut off" in how) == (count < 80)


def test_a_ring_off_the_finger_has_no_reading(write):
    rows, _ = reader.read(write(ring(pulse=[60, 65535, 61])), NIGHT)
    np.testing.assert_equal([rows["spo2"][:, 1], rows["hr"][:, 1]], [[97, np.nan, 97], [60, np.nan, 61]])


@pytest.mark.parametrize("kind", [pyedflib.FILETYPE_EDF, pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
@pytest.mark.parametrize(("oxygen", "pulse", "rate_hz"), [("SpO2.1s", "Pulse.1s", 1), ("SaO2 finger", "H.R.", 16)])
def test_an_oximeters_edf(tmp_path, kind, oxygen, pulse, rate_hz):
    others = ("SpO2 status", 1, [50]), ("Pulse", 64, WAVE / 6), ("PR", 1, [0]), ("Motion", 1, [3])
    channels = *others, (oxygen, 1, [100, 127]), (pulse, rate_hz, PULSE.repeat(rate_hz))
    rows, _ = reader.read(path := edf(tmp_path / "kind.edf", *channels, kind=kind), NIGHT)
    np.testing.assert_equal(rows["hr"], pulse_rows(1))
    np.testing.assert_equal(rows["spo2"][:2], [[8, 100], [9, np.nan]])
    assert reader.is_export(path)
    assert reader.own_span(path)[:2] == (START, 80)
    assert truth.from_file(path, np.arange(1.0, 80), START).expected["spo2_pct"][1] == 100


def test_an_edf_with_a_wave_is_a_recording_and_may_still_be_a_reference(tmp_path):
    path = edf(tmp_path / "lab.edf", ("Thorax", 10, WAVE), ("Pulse", 1, PULSE))
    assert not reader.is_export(path)
    np.testing.assert_equal(reader.read(path, NIGHT)[0]["hr"], pulse_rows(1))
    with pytest.raises(BedwatchError, match=r"no channel is a heart rate.*'ECG'"):
        reader.read(edf(path, ("ECG", 10, WAVE)), NIGHT)


@pytest.mark.parametrize(
    "spelling", ["%d.%m.%Y %H:%M:%S,%f; {}", "%H:%M:%S,%f; {},0", "%H:%M:%S.%f\t{}", '"%I:%M:%S.%f %p","{}"', "{}"]
)
def test_a_laboratorys_text(write, spelling):
    path = write([*LAB, *stamped(spelling, 0.25)])
    np.testing.assert_equal(reader.read(path, NIGHT)[0]["hr"], pulse_rows(0.25))
    assert reader.is_export(path)
    assert reader.own_span(path)[:2] == (START, 20)


def test_a_laboratorys_artefact_is_no_reading(write):
    lines = ["Signal ID: SpO2", "Rate: 2 s", "", "23:59:08,000; 97", "23:59:10,000; A", "23:59:12,000; 96"]
    np.testing.assert_equal(reader.read(write(lines), NIGHT)[0]["spo2"], [[8, 97], [10, np.nan], [12, 96]])


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";", "\t", "|", "  ", "/"])
@pytest.mark.parametrize("line", ["{}", "[{}]", "RR (ms): {}", "RR\n{}"])
def test_intervals_on_one_line(write, separator, line):
    path = write([line.format(separator.join(map(str, BEATS_MS)))])
    assert reader.read(path, NIGHT)[0]["interval"][:, 1] == pytest.approx(BEATS_MS / 1000)
    assert reader.is_export(path)


def test_steady_intervals_whose_rate_steps_are_no_wave(write):
    assert reader.is_export(write([*(700 + BEATS_MS // 10), *(400 + BEATS_MS // 10)]))


@pytest.mark.parametrize("separator", [" ", ";"])
def test_a_whole_night_on_one_line_with_decimal_commas(write, separator):
    lengths_s = np.tile(BEATS_MS, 200) / 1000
    path = write([separator.join(f"{each:.3f}".replace(".", ",") for each in lengths_s)])
    assert reader.read(path, NIGHT)[0]["interval"][:, 1] == pytest.approx(lengths_s)
    assert reader.is_export(path)


@pytest.mark.parametrize(
    "summary",
    [
        ["Total,7760,5600,0"],
        ["Average;96.5;71.2"],
        [
            "",
            "Summary",
            "Start,23:59:08 Mar 14 2025",
            "Mean HR,71 bpm",
            "4% drops,3,of,them,were,long",
            "Time < 90%: 0:01:12",
        ],
        ["-----", "Total", "291000"],
    ],
)
@pytest.mark.parametrize(
    "clean",
    [
        ["Time,Oxygen Level,Pulse Rate,Motion", *stamped("%H:%M:%S %b %d %Y,97,{},0")],
        ["Date,Time,PR(bpm)", *stamped("%m/%d/%Y,%I:%M:%S %p,{}")],
        ["time,hr", *(f"{i},{rate}" for i, rate in enumerate(PULSE))],
        [*LAB, *stamped("%d.%m.%Y %H:%M:%S,000; {}")],
        [*LAB, *PULSE],
        ["RR", *BEATS_MS],
        [*BEATS_MS],
        [" ".join(map(str, BEATS_MS))],
    ],
    ids=["ring", "finger", "plain", "laboratory", "laboratory untimed", "titled", "bare", "one line"],
)
def test_a_summary_under_the_rows_changes_nothing(write, clean, summary):
    expected = reader.read(write(clean), NIGHT)
    np.testing.assert_equal(reader.read(path := write([*clean, *summary]), NIGHT), expected)
    assert reader.is_export(path)


def test_a_summarys_label_stands_under_the_times_wherever_they_are(write):
    path = write(["Pulse,Time", *stamped("{},%H:%M:%S"), "71,Average"])
    np.testing.assert_equal(reader.read(path, NIGHT)[0]["hr"], pulse_rows(4))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ring()[:42], "ends before its first reading"),
        (ring(step_s=100), "header is damaged"),
        (["Signal Type: Flow_Type", *LAB[1:], *WAVE], "'Flow_Type', is not a heart rate"),
        ([LAB[0], LAB[1], *PULSE], "Sample Rate"),
        ([LAB[0], "Start Time: soon", LAB[2], *PULSE], "its start, 'soon'"),
        (["800 810 790 805 8o0 800"], "'8o0', is not a beat interval"),
        ([*BEATS_MS, "lost contact", *BEATS_MS[:20]], "line 301, 'lost contact'"),
    ],
    ids=range(7),
)
def test_a_refusal_names_the_cause(write, content, message):
    with pytest.raises(BedwatchError, match=message):
        reader.own_span(write(content))


def test_a_file_past_the_limit_is_not_read(write):
    with (path := write(ring())).open("r+b") as file:
        file.truncate(MAX_BYTES + 1)
    for call in (reader.own_span, lambda path: reader.read(path, NIGHT)):
        with pytest.raises(BedwatchError, match="up to 200 MB"):
            call(path)


@pytest.mark.parametrize(
    ("spelling", "written", "start"),
    [
        ("%Y-%m-%d %H:%M:%S", START, START),
        ("%Y-%m-%dT%H:%M:%S+01:00", START, START.replace(tzinfo=timezone(timedelta(hours=1)))),
        ("%Y-%m-%dT%H:%M:%SZ", START, START.replace(tzinfo=UTC)),
        ("%m/%d/%Y %H:%M:%S", START.replace(day=4), START.replace(day=4)),  # midnight tells which is the day
        ("%m/%d/%Y %H:%M:%S", datetime(2025, 3, 4, 1), None),
        ("%d.%m.%Y %H:%M:%S", datetime(2025, 3, 4, 1), datetime(2025, 3, 4, 1)),
        ("%H:%M:%S", START, None),
    ],
)
def test_an_export_counts_from_its_own_start(write, spelling, written, start):
    span = reader.own_span(path := write(["time,hr", *stamped(spelling + ",{}", start=written)]))
    assert span[:2] == (start, 317)
    np.testing.assert_equal(reader.read(path, span)[0]["hr"], pulse_rows(4) - [8, 0])


@pytest.mark.parametrize(
    "content",
    [
        ["time_s,red,ir,SpO2", *(f"{i / 25},{each},{each},97" for i, each in enumerate(WAVE))],
        ["time,resp,HR", *(f"{i * 40},{each},60" for i, each in enumerate(WAVE))],
        ["time,motion,HR", *(f"{i / 10},{each},60" for i, each in enumerate(WAVE))],
        ["time,Force,Respiration Rate", *(f"{i / 10},{each},15" for i, each in enumerate(WAVE))],
        ["time_s,kind,value", *(f"{i},hr,60" for i in range(50))],
        ["time_s,state,hr_bpm,rr_bpm,spo2_pct", *(f"{i},still,60,15,97" for i in range(1, 50))],
        ["Signal Type: Flow_Type", *LAB[1:], *BEATS_MS],
        ["pleth", *BEATS_MS],
        [*WAVE],
        [*WAVE[::4]],
        [f"{i / 100},{each}" for i, each in enumerate(WAVE)],
        ["My pulse was high", "800"],
        b"",
    ],
    ids=range(13),
)
def test_what_is_no_export(write, content):
    assert not reader.is_export(write(content))


@given(
    st.sampled_from([b"", ring()[:9], b"0       ", b"time,hr,motion\n", b"rr\n", "\n".join(LAB).encode() + b"\n"]),
    st.binary(max_size=400) | st.text('0123456789:.,; \n"e-', max_size=200).map(str.encode),
)
def test_any_content_gives_an_answer_or_a_message(write, beginning, rest):
    path = write(beginning + rest)
    assert reader.is_export(path) in (True, False)
    with suppress(BedwatchError):
        assert reader.own_span(path).seconds > 0
