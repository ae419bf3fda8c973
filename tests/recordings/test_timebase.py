import numpy as np
import pytest

from bedwatch.recordings.runs import Spool
from bedwatch.recordings.text import timebase
from bedwatch.recordings.text.time_column import TimeError


def fit(times):
    spool = Spool()
    spool.append(times - times[0])
    return timebase.fit(spool, line_of=int)


def noise(times):
    return np.random.default_rng(0).uniform(-0.45, 0.45, len(times)) * (times[1] - times[0])


WRITTEN = {
    "exactly": lambda times: times,
    "to the millisecond": lambda times: times.round(3),
    "to the hundredth": lambda times: times.round(2),
    "with jitter": lambda times: times + noise(times),
    "a packet at a time": lambda times: times[np.arange(len(times)) | 3],
    "late": lambda times: np.maximum.accumulate(times + np.random.default_rng(0).exponential(0.003, len(times))),
    "after a stall": lambda times: np.where((times > 5) & (times < 5.4), 5.4, times),
}


@pytest.mark.parametrize("rate_hz", [24.947, 80, 128, 500])
@pytest.mark.parametrize("written", WRITTEN)
def test_times_give_the_true_rate_and_the_one_true_gap_however_they_were_written(written, rate_hz):
    times = WRITTEN[written](np.arange(8000) / rate_hz)
    unbroken, broken = fit(times), fit(np.delete(times, range(4000, 4200)))
    assert (unbroken.firsts, broken.firsts[-1]) == ([0], 4000)
    assert broken.firsts[1] > 4000 - 5  # rows that share a time with the last one may be cut off with it
    assert [1 / unbroken.period, 1 / broken.period] == pytest.approx([rate_hz] * 2, rel=3e-4)


def test_single_lost_samples_are_each_a_gap():
    found = fit(np.delete(np.arange(3000) / 128, [100, 102, 2998]).round(3))
    assert found.firsts == [0, 100, 101, 2996]


@pytest.mark.parametrize(("kept", "of"), [(250, 300), (100, 400), (30, 40)])
def test_frequent_gaps_among_jittery_times_do_not_pass_for_a_lower_rate(kept, of):
    times = np.arange(6000) / 50
    found = fit((times + noise(times))[np.arange(6000) % of < kept])
    assert 1 / found.period == pytest.approx(50, rel=2e-3)
    assert found.firsts == list(range(0, 6000 // of * kept, kept))


@pytest.mark.parametrize("rows", [10, 32])
def test_rows_that_are_stamped_as_each_burst_is_printed_keep_their_true_rate_and_show_a_lost_burst(rows):
    burst, place = np.divmod(np.arange(300 * rows), rows)
    found = fit((burst * rows / 50 + place * 0.001)[burst % 10 != 5])
    assert 1 / found.period == pytest.approx(50, rel=2e-3)
    assert found.firsts == [0, *range(5 * rows, 270 * rows, 9 * rows)]


@pytest.mark.parametrize("rate_hz", [25, 50, 60, 100])
def test_the_coarse_ticks_of_a_windows_clock_are_no_gaps(rate_hz):
    found = fit(np.floor(np.arange(5000) / rate_hz * 64) / 64)
    assert (1 / found.period, found.firsts) == (pytest.approx(rate_hz, rel=1e-4), [0])


def test_a_gap_is_found_where_two_chunks_meet(monkeypatch):
    monkeypatch.setattr(timebase, "CHUNK_SAMPLES", 1000)
    assert fit(np.delete(np.arange(5000) / 50, [999, 2001, 3003])).firsts == [0, 999, 2000, 3001]


@pytest.mark.parametrize("later_hz", [45, 100])
def test_a_change_of_rate_is_refused_with_its_place(later_hz):
    with pytest.raises(TimeError, match="not steady") as refusal:
        fit(np.append(np.arange(3000) / 50, 60 + np.arange(3000) / later_hz))
    assert int(str(refusal.value).split()[-1]) == pytest.approx(3000, abs=300)


def test_a_rate_has_only_the_decimals_that_its_times_show():
    assert timebase.plain_rate(128.0003, 1e-5) == 128
    assert timebase.plain_rate(24.94702, 1e-5) == 24.947
