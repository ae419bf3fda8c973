import numpy as np
import pytest

from bedwatch import readings
from bedwatch.protocol import Second, Start
from bedwatch.runner import engine
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import reading

START, *SECONDS = Sleeper(seed=3).events(45)


@pytest.fixture(scope="module")
def whole():
    return list(engine.readings([START, *SECONDS]))


def test_there_is_a_reading_for_the_end_of_each_second(whole):
    assert [each.time_s for each in whole] == list(range(1, 46))
    assert whole[-1].hr_bpm == pytest.approx(62, abs=3)


def test_cpython_gives_the_same_readings_where_there_is_no_micropython(whole, monkeypatch):
    monkeypatch.setattr(engine, "has_micropython", lambda: False)
    assert list(engine.readings([START, *SECONDS])) == whole


def test_both_interpreters_give_the_same_bands_and_they_hold_the_breathing(monkeypatch):
    events = list(Sleeper(radar="x4").events(90))
    results = list(engine.fields_and_bands(events))
    monkeypatch.setattr(engine, "has_micropython", lambda: False)
    assert list(engine.fields_and_bands(events)) == results
    resp = np.concatenate([np.frombuffer(bands, np.int32)[:16] for *_, bands in results[-60:]])
    assert abs(np.fft.rfft(resp - resp.mean())).argmax() == 14


def test_a_reading_does_not_depend_on_later_samples(whole):
    assert list(engine.readings([START, *SECONDS[:37]])) == whole[:37]


def test_missing_seconds_are_blank_rows_and_no_reading_spans_them(whole):
    rows = list(engine.readings([START, *SECONDS[:40], *SECONDS[42:]]))
    assert rows[:40] == whole[:40]
    assert rows[40:42] == [readings.Reading(time_s=t, radar="gap", probe="gap") for t in (41, 42)]
    assert {(row.hr_bpm, row.hr_shapa_bpm, row.rr_bpm, row.spo2_pct) for row in rows[42:]} == {(None,) * 4}


def test_a_restart_places_its_seconds_at_its_offset_and_uses_its_own_curve(whole):
    rows = list(engine.readings([START, *SECONDS[:5], Start(100, (100_000, -25_000, 0)), *SECONDS]))
    assert rows[-1].time_s == 145
    assert rows[-1].spo2_pct == pytest.approx(whole[-1].spo2_pct - 10, abs=0.11)
    assert (whole[-1].spo2_note, rows[-1].spo2_note) == ("uncalibrated", None)


def test_a_block_that_claims_a_radar_but_has_no_samples_is_a_gap():
    rows = engine.readings(
        [START, Second(Second.from_payload(Second(SECONDS[0].block._replace(radar=b"")).payload()).block)]
    )
    assert [row.radar for row in rows] == ["gap"]


def test_every_field_of_the_core_is_a_column():
    assert sorted(readings.FIELD_NAMES) == list(range(reading.FIELDS))


def test_fields_and_codes_of_a_later_release_are_passed_over():
    fields = [99, reading.RADAR_OK, 615] + [reading.ABSENT] * reading.FIELDS + [7]
    assert readings.from_fields(1, fields) == readings.Reading(time_s=1, radar="ok", hr_bpm=61.5)
