import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording

ROWS = np.arange(3000)


def opened(folder, title, times):
    (path := folder / "clock.csv").write_text(f"{title},resp\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times)))
    return open_recording(path)


def clock(seconds, places=3):
    return [
        f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:0{3 + places if places else 2}.{places}f}" for s in seconds
    ]


@pytest.mark.parametrize(
    ("title", "times"),
    [
        ("millis", (ROWS * 40 + 60000) % 2**16),
        ("millis", (ROWS * 40 + 2**15) % 2**16 - 2**15),
        ("micros", (ROWS * 40000 - 10**7) % 2**32),
        ("time_s", (ROWS / 25 + 86350) % 86400),
        ("time", clock(10750 + ROWS / 25 - 3600 * (ROWS >= 1250))),
        ("time", clock(10750 + ROWS // 25 - 3600 * (ROWS >= 1250), 0)),
    ],
)
def test_a_clock_that_wraps_is_read_on_and_said_once(tmp_path, title, times):
    recording = opened(tmp_path, title, times)
    assert recording.channels[0].rate_hz == 25
    assert np.array_equal(recording.samples("resp"), ROWS)
    assert ["wraps" in each for each in recording.warnings] == [True]


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    st.integers(30, 2700),
    st.integers(10, 250),
    st.sampled_from([10, 20, 40]),
    st.sampled_from(["restart", "repeat", "stuck"]),
)
def test_a_break_in_the_clock_is_a_gap_and_never_a_new_rate(tmp_path_factory, row, length, step_ms, kind):
    later = {"restart": ROWS - row, "repeat": ROWS - length, "stuck": np.maximum(ROWS - length, row - 1)}[kind]
    recording = opened(tmp_path_factory.mktemp("clock"), "time_ms", step_ms * np.where(row > ROWS, ROWS, later))
    samples = recording.samples("resp")
    assert recording.channels[0].rate_hz == 1000 / step_ms
    assert np.array_equal(samples[~np.isnan(samples)], ROWS)
    assert np.isnan(samples[row])
    assert [f"line {row + 2}" in each for each in recording.warnings] == [True]


def test_a_clock_that_keeps_going_back_is_refused(tmp_path):
    with pytest.raises(BedwatchError, match="line 32: the time goes backwards, and keeps doing so"):
        opened(tmp_path, "time_ms", ROWS % 30 * 40)


@pytest.mark.parametrize(("tick_s", "rows"), [(1, 3000), (1, 510), (10, 3000), (60, 30000)])
def test_a_clock_that_is_coarser_than_the_samples_gives_their_rate(tmp_path, tick_s, rows):
    recording = opened(tmp_path, "time", clock((np.arange(rows) + 13) // (25 * tick_s) * tick_s, 0))
    assert (recording.channels[0].rate_hz, recording.warnings) == (pytest.approx(25, rel=2e-3), ())
