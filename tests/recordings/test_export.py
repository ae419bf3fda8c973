import csv
import errno
from datetime import datetime, timedelta, timezone

import edfio
import numpy as np
import pyedflib
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Start
from bedwatch.recordings import open_recording
from bedwatch.recordings.export import export, write_events
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.recordings.text import writer as csv_writer
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

START = datetime(2025, 3, 1, 23, 15, 0, 250_000, timezone(timedelta(hours=1)))


@pytest.fixture(scope="module")
def night(tmp_path_factory, hello):
    """A log with a calibrated oximeter, a change of LED current, a reboot and a second that was not sampled."""
    _, *seconds = Sleeper().events(120)
    with LogWriter(path := tmp_path_factory.mktemp("export") / "night.bwlog", bed="Zoë", start=START) as log:
        for first, stop in ((0, 70), (75, 120)):
            log.hello(hello(spo2_curve=[104000, -17000, 0]), offset_s=first)
            for time_s in range(first, stop):
                flags = {50: block.OXIMETER_ADJUSTING, 115: block.RADAR_GAP}.get(time_s, 0)
                samples = seconds[time_s].block._replace(second=time_s - first, flags=flags)
                samples = samples._replace(radar=b"") if flags == block.RADAR_GAP else samples
                log.second(seconds[time_s]._replace(block=samples).payload())
    return open_recording(path)


def exported(recording, path):
    export(recording, path)
    return path


def read_by_pyedflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        signals = {label: file.readSignal(i) for i, label in enumerate(file.getSignalLabels())}
        rates_hz = dict(zip(signals, file.getSampleFrequencies(), strict=True))
        return signals, rates_hz, list(zip(*file.readAnnotations(), strict=True))


def table(saved, rate_hz, **columns):
    rows = enumerate(zip(*columns.values(), strict=True))
    lines = (",".join(map(str, [row / rate_hz, *cells])) for row, cells in rows)
    return open_recording(saved("\n".join([",".join(["time_s", *columns]), *lines])))


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_pyedflib_reads_the_same_samples_readings_and_events(night, tmp_path, suffix):
    signals, rates_hz, annotations = read_by_pyedflib(exported(night, tmp_path / f"a{suffix}"))
    for channel in night.channels:
        given = ~np.isnan(samples := night.samples(channel.name))
        assert rates_hz[channel.name] == channel.rate_hz
        assert np.allclose(signals[channel.name][given], samples[given], rtol=0, atol=1e-6)
    readings = list(night.readings())
    for column in ("hr_bpm", "hr_shapa_bpm", "rr_bpm", "spo2_pct", "ratio", "pi_pct", "pulse_bpm"):
        values = [getattr(each, column) for each in readings]
        assert signals[column] == pytest.approx([-1 if value is None else value for value in values])
    assert signals["hr_shapa_bpm"].max() > 40
    assert {(70, 5, "gap"), (70, 5, "no samples: resp"), (115, 1, "radar: gap"), (75, -1, "restart")} <= {*annotations}


def test_edfio_reads_an_export_too(night, tmp_path):
    edf = edfio.read_edf(exported(night, tmp_path / "a.edf"))
    assert datetime.combine(edf.startdate, edf.starttime) == START.replace(tzinfo=None)
    assert np.allclose(edf.get_signal("heart").data[: 70 * 128], night.samples("heart", 0, 70))


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_an_exported_log_gives_the_core_the_same_blocks_even_when_exported_again(night, tmp_path, suffix):
    def inputs(recording):
        return [event if isinstance(event, Start) else event.block for event in recording.events()]

    once = open_recording(exported(night, tmp_path / f"once{suffix}"))
    twice = open_recording(exported(once, tmp_path / f"twice{suffix}"))
    assert inputs(once) == inputs(twice) == inputs(night)
    assert (twice.start, twice.bed, twice.duration_s) == (START, "Zoë", 120)
    assert (twice.channels, sorted(twice.annotations)) == (once.channels, sorted(once.annotations))


def test_csv_keeps_every_sample_gap_and_rate(night, tmp_path):
    copy = open_recording(exported(night, tmp_path / "a.csv"))
    assert [each[:2] for each in copy.channels] == [each[:2] for each in night.channels]
    for channel in night.channels:
        assert np.array_equal(copy.samples(channel.name), night.samples(channel.name), equal_nan=True)


def test_18_bit_counts_at_an_odd_rate_are_exact_and_their_padding_is_marked_and_in_range(saved, tmp_path):
    red, ir = np.random.default_rng(0).integers(1000, 1 << 18, (2, 1000))
    source = table(saved, 50.37, red=red, ir=ir)
    warning, _ = export(source, path := tmp_path / "a.edf")
    assert "'red remainder' holds the rest" in warning
    signals, rates_hz, annotations = read_by_pyedflib(path)
    assert np.allclose((signals["red"] + signals["red remainder"])[:1000], red, rtol=0, atol=1e-6)
    assert rates_hz["red"] == pytest.approx(50.37, rel=2e-4)
    assert np.ptp(signals["red"][999:]) == 0
    end_s = len(signals["red"]) / rates_hz["red"]
    assert (pytest.approx(1000 / 50.37), pytest.approx(end_s - 1000 / 50.37), "padding") in annotations
    copy = open_recording(path)
    assert np.array_equal(copy.samples("red"), red)
    assert list(copy.events()) == list(source.events())


def test_an_oximeter_whose_clock_wandered_keeps_its_samples_and_the_user_is_told(tmp_path, hello, second):
    with LogWriter(path := tmp_path / "a.bwlog", start=START) as log:
        log.hello(hello())
        for number in range(101):
            log.second(second(number, oximeter_count=51 if number > 50 else 49).payload())
    (warning,) = export(open_recording(path), tmp_path / "a.bdf")
    assert "up to 1.0 s out" in warning
    assert len(open_recording(tmp_path / "a.bdf").samples("ir")) >= 51 * 49 + 50 * 51


@pytest.mark.parametrize("size", [1e-9, 1, 30.0, 1e9])
@pytest.mark.parametrize("suffix", [".edf", ".csv"])
def test_a_signal_of_any_size_comes_back_as_the_same_counts(saved, tmp_path, size, suffix):
    wave = size * np.sin(np.arange(640) / 20)
    source = table(saved, 128, motion=np.rint(wave) if size == 30 else wave)
    assert list(open_recording(exported(source, tmp_path / f"a{suffix}")).events()) == list(source.events())


def test_light_in_millivolts_comes_back_at_the_same_level(saved, tmp_path):
    light = 1800.5 + 9 * np.sin(np.arange(250) / 8)
    source = table(saved, 50, red=light, ir=light)
    copy = open_recording(exported(source, tmp_path / "a.edf"))
    before, after = (np.frombuffer(list(each.events())[1].block.oximeter, "<i4") for each in (source, copy))
    assert np.abs(before - after).max() <= 4


def test_names_that_edf_cannot_hold_stay_apart_and_keep_their_roles(saved, tmp_path):
    names = ["Photoplethysmogram", "a very long channel 1", "a very long channel 2", "größe"]
    source = table(saved, 50, **dict.fromkeys(names, range(100)))
    signals, _, _ = read_by_pyedflib(exported(source, tmp_path / "a.edf"))
    assert list(signals)[:4] == ["pleth", "a very long chan", "2 a very long ch", "gr__e"]


def test_a_channels_name_stays_text_in_a_spreadsheet(saved, tmp_path):
    source = table(saved, 50, **dict.fromkeys(["resp", "=1+1", "@SUM(A1)", "-x", "µ"], range(100)))
    with exported(source, tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.reader(file)) == ["time_s", "resp", "'=1+1", "'@SUM(A1)", "'-x", "µ"]
    assert open_recording(tmp_path / "a.csv").channels == source.channels


@pytest.mark.parametrize("suffix", [".bwlog", ".edf", ".bdf", ".csv"])
def test_events_written_in_any_format_read_back_as_they_were(tmp_path, suffix):
    write_events(path := tmp_path / f"a{suffix}", events := list(Sleeper().events(5)))
    assert list(open_recording(path).events()) == events


def test_an_export_replaces_an_earlier_one_but_never_a_recording(night, saved, tmp_path):
    copy = open_recording(exported(night, exported(night, tmp_path / "a.edf")))
    theirs = saved(original := edfio.Edf([edfio.EdfSignal(np.arange(5.0), 1)]).to_bytes(), "theirs.edf")
    for target in (copy.path, theirs):
        with pytest.raises(BedwatchError, match="choose another name"):
            export(copy, target)
    assert theirs.read_bytes() == original


def test_a_failed_export_leaves_the_earlier_file_and_nothing_else(night, saved, tmp_path, monkeypatch):
    def write(file, _):
        file.write(b"time_s")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(csv_writer, "write", write)
    with pytest.raises(BedwatchError, match=r"cannot write .*No space left"):
        export(night, path := saved("earlier"))
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")


@pytest.mark.parametrize(
    "name", ["bedside/bidmc02.edf", "fmcw/fmcw02.edf", "oximetry/emotibit-sit-stand-sit.csv", "formats/wfdb/v102s.hea"]
)
def test_a_real_recording_analyses_the_same_once_exported(reference_data, tmp_path, name):
    source = open_recording(reference_data / name)
    assert list(open_recording(exported(source, tmp_path / "a.edf")).readings()) == list(source.readings())


@pytest.mark.parametrize("name", ["beyond-range.edf", "from-edf.hea"])
def test_files_that_break_the_rules_export_whole(reference_data, tmp_path, name):
    recording = open_recording(reference_data / "formats" / "export" / name)
    signals, _, _ = read_by_pyedflib(exported(recording, tmp_path / "a.edf"))
    for channel, found in zip(recording.channels, signals.values(), strict=False):
        wanted = recording.samples(channel.name)
        given = np.isfinite(wanted)
        assert found[given] == pytest.approx(wanted[given], abs=1e-4)
