"""Loggers' tables whose time has a name of its own, or whose last column is seldom filled."""

import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording

ROWS = range(600)
FORCE = np.round(8 + np.sin(np.arange(600) / 6), 2)


@pytest.fixture
def opened(tmp_path):
    def written(header, rows, **options):
        (path := tmp_path / "logger.csv").write_text("\n".join([header, *rows]).lstrip() + "\n", "utf-8")
        return open_recording(path, **options)

    return written


def force(recording):
    (channel,) = (each for each in recording.channels if each.role == "resp")
    return channel.rate_hz, recording.samples("resp").tolist()


@pytest.mark.parametrize(
    ("title", "spell"),
    [
        ("Elapsed timer [ms]", lambda row: 100 * row),
        ("Run 1:Time(s)", lambda row: row / 10),
        ("uptime_us", lambda row: 7_000_000 + 100_000 * row),
        ("Laufzeit (µs)", lambda row: 100_000 * row),
        ("sensor_time", lambda row: row / 10),
        ("Logged at", lambda row: f"23:00:{row / 10:04.1f}"),
    ],
)
def test_a_time_by_another_name_gives_the_rate(opened, title, spell):
    rows = [f"{800 + row % 7},{row // 8 * 800},{spell(row)},{FORCE[row]}" for row in ROWS]
    recording = opened(f"IBI (ms),last beat (ms),{title},resp", rows)
    assert force(recording) == (10, FORCE.tolist())
    assert title in recording.warnings[0]


@pytest.mark.parametrize(
    ("title", "spell"),
    [("IBI (ms)", lambda row: 800 + row % 7), ("count", str), ("speed (m/s)", lambda row: row / 10), ("timer", str)],
)
def test_no_rate_is_made_up(opened, title, spell):
    with pytest.raises(BedwatchError, match=r"(?s)you must know it.*--rate HZ$"):
        opened(f"{title},resp", [f"{spell(row)},{FORCE[row]}" for row in ROWS])


def test_a_damaged_time_by_another_name_is_named(opened):
    rows = [f"{100 * row if row != 9 else 'soon'},{FORCE[row]}" for row in ROWS]
    with pytest.raises(BedwatchError, match="line 11: 'soon' is not a number, in the time column"):
        opened("timer [ms],resp", rows)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("first_filled", [0, 300])
@pytest.mark.parametrize(
    ("header", "row", "empty", "options"),
    [
        ("Run 1:Time(s),Run 1:Force(N),Run 1:Rate(bpm)", "{t},{force}", ",", {"channels": {"resp": "2"}}),
        ("Run 1:Time(s),Run 1:Force(N),Run 1:Rate(bpm)", "{t},{force}", "", {"channels": {"resp": "2"}}),
        ("Force,Rate", "{force}", ",", {"channels": {"resp": "1"}, "rate_hz": 10}),
        ("", "{t},{force}", ",", {"channels": {"time": "1", "resp": "2"}}),
    ],
)
def test_a_sparse_column_costs_no_row(opened, delimiter, first_filled, header, row, empty, options):
    ends = (",15.0" if i % 100 == 0 and i >= first_filled else empty for i in ROWS)
    rows = [(row.format(t=i / 10, force=FORCE[i]) + end).replace(",", delimiter) for i, end in enumerate(ends)]
    recording = opened(header.replace(",", delimiter), rows, **options)
    assert force(recording) == (10, FORCE.tolist())
    assert not any("skipped" in each for each in recording.warnings)
