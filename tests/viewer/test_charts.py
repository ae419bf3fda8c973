import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import readings
from bedwatch.analysis.summary import Summary
from bedwatch.protocol import Second, Start
from bedwatch.readings.waves import sound_bands
from bedwatch.runner import engine
from bedwatch.viewer import charts, lanes
from bedwatch.viewer.tracks import Moment, Tracks, Writer
from bedwatch_core import block, reading
from viewing import blocks


def moments_of(samples):
    _, *steps = engine.fields_and_bands([Start(), *map(Second, samples)])
    return [Moment(e.block, fields, sound_bands(e.block.channels, fields, bands)) for e, _, fields, bands in steps]


@pytest.fixture(scope="module")
def moments():
    """The last ten seconds were not recorded."""
    return moments_of(blocks("night", seconds=420)) + [Moment()] * 10


@pytest.fixture(scope="module")
def night(moments):
    return Tracks.of(moments)


def layout(tracks):
    return lanes.layout(Summary(None, tracks.timeline())) + charts.layout(tracks)


def window(tracks, from_s, to_s, columns=800):
    return charts.window(tracks, layout(tracks), from_s, to_s, columns)


def reason(found, chart, time_s):
    why = found["charts"][chart]["why"][(time_s - found["start_s"]) // found["step_s"]]
    return found["reasons"][abs(why)], why > 0


def test_zoomed_in_the_waves_are_the_converters_own_samples(night, moments):
    found = window(night, 51, 54)
    seconds = [moment.samples for moment in moments[found["start_s"] : found["stop_s"]]]
    radar = np.frombuffer(b"".join(each.radar for each in seconds), "<u2")
    light = np.frombuffer(b"".join(each.oximeter for each in seconds), "<i4")
    assert found["charts"]["breathing"]["samples"] == radar[::2].tolist()
    assert found["charts"]["pulse"]["samples"] == (-light[1::2]).tolist()
    assert found["charts"]["breathing"]["after_ms"][128:130] == [1000, 1008]


def test_each_second_has_its_own_reading_and_a_blank_is_a_gap_with_its_reason(night, moments):
    found = window(night, 0, 430)
    for column in ("hr_bpm", "rr_bpm", "spo2_pct", "pi_pct"):
        chart = found["charts"][column]
        assert chart["median"] == [getattr(readings.from_fields(0, each.fields), column) for each in moments]
        assert [why > 0 for why in chart["why"]] == [value is None for value in chart["median"]]
    assert reason(found, "rr_bpm", 245) == ("pause in breathing", True)
    assert reason(found, "hr_bpm", 335) == ("moving", True)
    assert reason(found, "heart", 415) == ("nobody in bed", True)
    assert reason(found, "spo2_pct", 415) == ("no finger in the probe", True)
    assert {reason(found, chart, 425) for chart in found["charts"]} == {("nothing was recorded", True)}


def test_a_blank_that_is_shorter_than_a_column_is_still_told(night):
    assert reason(window(night, 0, 430, columns=5), "rr_bpm", 115)[1] is False
    assert reason(window(night, 0, 430, columns=5), "rr_bpm", 245) == ("pause in breathing", False)


def test_a_doubtful_pulse_is_drawn_with_its_doubt(moments):
    fields = list(moments[50].fields)
    fields[reading.PULSE_NOTE] = reading.NOTE_WEAK_BEATS
    found = window(Tracks.of([moments[50]._replace(fields=tuple(fields))]), 0, 1)
    assert found["charts"]["pulse_bpm"]["median"][0] == pytest.approx(62, abs=4)
    assert reason(found, "pulse_bpm", 0) == ("unsure: weak beats", False)


@given(st.floats(-100, 600), st.floats(0.01, 700), st.integers(1, 2000))
def test_no_zoom_loses_a_peak(night, from_s, span_s, columns):
    found = window(night, from_s, from_s + span_s, columns)
    json.dumps(found, allow_nan=False)
    _, samples = night.samples(1, found["start_s"], found["stop_s"])
    wave = found["charts"]["heart"]
    drawn = [each for each in wave.get("samples") or wave["low"] + wave["high"] if each is not None]
    given_samples = samples[np.isfinite(samples)].tolist()
    assert (min(drawn, default=0), max(drawn, default=0)) == (
        min(given_samples, default=0),
        max(given_samples, default=0),
    )


def height_taken(found):
    wave = found["charts"]["breathing"]
    return (max(wave["high"]) - min(wave["low"])) / np.ptp(wave["range"])


def test_breaths_fill_their_chart_and_a_pause_stays_flat_however_it_is_zoomed(night):
    assert height_taken(window(night, 40, 60)) > 0.6
    assert height_taken(window(night, 238, 252)) < 0.15


def test_an_empty_beds_noise_is_not_blown_up_into_a_wave():
    assert height_taken(window(Tracks.of(moments_of(blocks("empty", seconds=90))), 5, 25)) < 0.3


def test_a_radar_with_ranges_shows_its_demodulated_breathing_and_its_distance():
    found = window(Tracks.of(moments_of(blocks(radar="x4", seconds=90))), 31, 90)["charts"]
    wave = np.array(found["breathing"]["samples"])
    assert abs(np.fft.rfft(wave - wave.mean())).argmax() == 14
    assert found["distance_m"]["median"][-1] == pytest.approx(0.7, abs=0.06)


def test_only_what_was_fitted_has_a_chart():
    tracks = Tracks.of(moments_of([each._replace(channels=block.RESP) for each in blocks()]))
    assert [chart["name"] for chart in layout(tracks)] == ["state", "breathing", "rr_bpm"]


def test_the_busiest_answer_is_under_200_kb(moments):
    rng = np.random.default_rng(0)
    tracks = Tracks.of([moments[90]] * 4000)
    for field, _ in readings.SCALED.values():
        tracks.rows["fields"][:, field] = rng.integers(1000, 2200, 4000)
    tracks.rows["channels"] |= block.ECHO
    for span_s in (10, 30, 800, 1600, 4000):
        assert len(json.dumps(window(tracks, 0, span_s, 9999), separators=(",", ":"))) < 200_000


def test_tracks_that_are_written_in_pieces_read_as_a_whole_unless_some_were_deleted(night, moments, tmp_path):
    writer = Writer(tmp_path)
    for piece in (moments[:7], moments[7:300], moments[300:]):
        writer.append(piece)
    assert window(Tracks.open(tmp_path, 430), 290, 310) == window(night, 290, 310)
    (tmp_path / "heart").unlink()
    with pytest.raises(FileNotFoundError):
        writer.append(moments[:1])


@pytest.mark.parametrize("radar", ["xm125", "x4", "two_band", "single"])
def test_the_heart_wave_repeats_with_each_beat_and_keeps_its_size_in_a_pause(radar):
    tracks = Tracks.of(moments_of(blocks("night", radar, 260)))

    def wave(from_s, to_s):
        return np.array(window(tracks, from_s, to_s)["charts"]["heart"]["samples"], float)

    breathing, paused = wave(150, 210), wave(230, 250)
    likeness = np.correlate(*[breathing - breathing.mean()] * 2, "full")[len(breathing) - 1 :]
    assert 60 * 16 / (4 + likeness[4:].argmax()) == pytest.approx(62, abs=4)  # and not the breath's 14
    assert paused.std() == pytest.approx(breathing.std(), rel=0.25)


def test_an_analogue_radars_heart_wave_is_the_same_without_the_cores_bands(moments):
    live = [Moment(each.samples, each.fields) for each in moments[40:60]]
    assert Tracks.of(live).waves[1][64:] == pytest.approx(Tracks.of(moments[40:60]).waves[1][64:], abs=1)
