import contextlib
import datetime
import itertools

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording

WAVE = np.rint(2000 + 1500 * np.sin(np.arange(1280) / 20))
RECORD_COUNT, RECORD_DURATION = 236, 244  # places in the header


@pytest.fixture(scope="module")
def ten_seconds():
    signal = edfio.EdfSignal(
        WAVE, 128, label="Resp", physical_dimension="mV", physical_range=(0, 4095), digital_range=(0, 4095)
    )
    return edfio.Edf(
        [signal],
        recording=edfio.Recording(startdate=datetime.date(2025, 3, 1)),
        starttime=datetime.time(23, 15),
        annotations=[edfio.EdfAnnotation(2.5, 1, "schläft, and room for a later start")],
    ).to_bytes()


def with_field(data, at, text):
    return data[:at] + text.ljust(8).encode() + data[at + 8 :]


def discontinuous(data, onsets):
    """The last records start at `onsets`."""
    for record, onset in enumerate(onsets, 10 - len(onsets)):
        old = f"+{record}\x14\x14".encode().ljust(16, b"\0")
        assert data.count(old) == 1
        data = data.replace(old, f"+{onset}\x14\x14".encode().ljust(16, b"\0"))
    return data.replace(b"EDF+C", b"EDF+D")


def test_a_file_from_another_library_reads_in_full_whatever_its_name(ten_seconds, saved):
    recording = open_recording(saved(ten_seconds, "night.rec"))
    assert (recording.format, recording.duration_s, recording.channels) == ("edf", 10, (("Resp", 128, "mV", "resp"),))
    assert recording.start == datetime.datetime(2025, 3, 1, 23, 15)
    assert recording.annotations == ((2.5, 1, "schläft, and room for a later start"),)
    assert np.array_equal(recording.samples("resp"), WAVE)
    assert np.array_equal(recording.samples("RESP", 2.5, 4.25), WAVE[320:544])


@pytest.mark.parametrize(
    "name",
    [
        "edfio/SC4001EC-Hypnogram.edf",
        "edfio/short_psg.edf",
        "pyedflib/test_generator.bdf",
        "pyedflib/test_generator.edf",
        "pyedflib/test_subsecond.edf",
        "pyedflib/test_utf8.edf",
    ],
)
def test_the_reference_files_give_their_expected_values(reference_data, name):
    recording = open_recording(reference_data / "formats" / name)
    expected = np.load(reference_data / "formats" / f"{name}.expected.npz")
    assert [each[:3] for each in recording.channels] == list(
        zip(expected["labels"], expected["fs"], expected["units"], strict=True)
    )
    for i, channel in enumerate(recording.channels):
        physical = np.interp(expected[f"digital_{i}"], expected["digital_range"][i], expected["physical_range"][i])
        assert np.allclose(recording.samples(channel.name), physical, rtol=0, atol=1e-8)
    assert [each.text for each in recording.annotations] == expected["ann_text"].tolist()
    assert [each.time_s for each in recording.annotations] == pytest.approx(expected["ann_onset"].tolist())
    assert [each.duration_s for each in recording.annotations] == np.nan_to_num(expected["ann_duration"]).tolist()
    assert recording.start is None or str(recording.start.time()) == expected["starttime"]


def test_the_time_between_discontinuous_records_is_a_gap(ten_seconds, saved):
    recording = open_recording(saved(discontinuous(ten_seconds, [20.5, 21.5]), "a.edf"))
    expected = np.concatenate([WAVE[:1024], np.full(1600, np.nan), WAVE[1024:]])
    assert np.array_equal(recording.samples("resp"), expected, equal_nan=True)
    assert [each.time_s for each in recording.readings() if each.radar == "gap"] == list(range(9, 22))


def test_a_file_that_was_cut_off_is_read_up_to_there_and_the_user_is_told(ten_seconds, saved):
    recording = open_recording(saved(ten_seconds[:-100], "a.edf"))
    assert np.array_equal(recording.samples("resp"), WAVE[:-128])
    assert recording.warnings == ("its header counts 10 records and it holds 9; 9 were read",)


def test_the_user_is_told_of_bytes_that_the_header_does_not_account_for(ten_seconds, saved):
    assert "3 bytes longer than its header says" in open_recording(saved(ten_seconds + b"\r" * 3, "a.edf")).warnings[0]


@pytest.mark.parametrize("count", ["-1", "99999999"])
def test_the_length_is_what_the_file_holds_whatever_it_declares(ten_seconds, saved, count):
    assert open_recording(saved(with_field(ten_seconds, RECORD_COUNT, count), "a.edf")).duration_s == 10


def test_a_given_rate_does_not_override_the_files_own(ten_seconds, saved):
    recording = open_recording(saved(ten_seconds, "a.edf"), rate_hz=50)
    assert recording.channels[0].rate_hz == 128
    assert "the rate given is not used" in recording.warnings[0]


REFUSED = {
    "cut off inside its header": lambda data: data[:400],
    "holds no samples": lambda data: data[:768],
    "does not begin as EDF does": lambda data: b"x" + data[1:],
    "the record duration is 'soon'": lambda data: with_field(data, RECORD_DURATION, "soon"),
    "the record duration is 0": lambda data: with_field(data, RECORD_DURATION, "0"),
    "spans 11574 days, and the limit is 100": lambda data: with_field(data, RECORD_DURATION, "99999999"),
    "too few for breaths or beats": lambda data: with_field(data, RECORD_DURATION, "500000"),
    "the rate of 'Resp' is 1.28e\\+08 Hz": lambda data: with_field(data, RECORD_DURATION, "0.000001"),
    "record 10: the time jumps by 11.574 days": lambda data: discontinuous(data, [1000000]),
    "record 10 .* starts before the one before it ends": lambda data: discontinuous(data, [4]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_the_cause(ten_seconds, saved, message):
    with pytest.raises(BedwatchError, match=message):
        open_recording(saved(REFUSED[message](ten_seconds), "a.edf")).events()


@given(st.integers(21, 95), st.sampled_from(["", "0", "-1", "0.5", "1e99", "1e-99", "nan", "99999999", "\0\0\0"]))
def test_a_damaged_header_gives_whole_blocks_or_a_message(ten_seconds, tmp_path_factory, field, text):
    path = tmp_path_factory.getbasetemp() / "damaged.edf"
    path.write_bytes(with_field(ten_seconds, 8 * field + 4 * (field < 32), text))
    with contextlib.suppress(BedwatchError):
        assert all(len(each.block.radar) == 512 for each in itertools.islice(open_recording(path).events(), 1, 5))
