import datetime
import sys

import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording

wfdb = pytest.importorskip("wfdb")
COUNTS = np.rint(1000 * np.sin(np.arange(1250) / 20)).astype(int)


@pytest.fixture
def header(tmp_path):
    folder = tmp_path / "night [2]"
    folder.mkdir()
    digital = np.where(np.arange(1250) == 300, -32768, COUNTS)[:, None]  # the format's mark for no sample
    wfdb.wrsamp(
        "a", 125, ["NU"], ["PLETH"], d_signal=digital, fmt=["16"], adc_gain=[200], baseline=[0], write_dir=str(folder)
    )
    return folder / "a.hea"


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a"])
def test_a_record_opens_by_any_of_its_names_and_its_invalid_samples_are_gaps(header, name):
    recording = open_recording(header.with_name(name))
    assert (recording.format, recording.channels) == ("wfdb", (("PLETH", 125, "NU", "pleth"),))
    expected = np.where(np.arange(1250) == 300, np.nan, COUNTS / 200)
    assert np.array_equal(recording.samples("pleth"), expected, equal_nan=True)


def test_a_header_reads_the_same_after_notepad(header):
    header.write_bytes((header.read_text() + "# Zürich\n").replace("\n", "\r\n").encode("utf-8-sig"))
    assert np.array_equal(open_recording(header).samples("pleth", 4), COUNTS[500:] / 200)


def test_a_record_of_unstated_length_is_read_to_its_end(header):
    header.write_text(header.read_text().replace("125 1250", "125"))
    assert np.array_equal(open_recording(header).samples("pleth", 4), COUNTS[500:] / 200)


@pytest.mark.parametrize("name", ["03700181", "a103l", "v102s"])
def test_the_reference_records_give_their_expected_values(reference_data, name):
    recording = open_recording(reference_data / "formats" / "wfdb" / f"{name}.hea")
    expected = np.load(reference_data / "formats" / "wfdb" / f"{name}.expected.npz")
    rates_hz = expected["fs"] * expected["samps_per_frame"]
    assert [each[:3] for each in recording.channels] == list(
        zip(expected["labels"], rates_hz, expected["units"], strict=True)
    )
    for i, channel in enumerate(recording.channels):
        digital = recording.samples(channel.name) * expected["gain"][i] + expected["baseline"][i]
        frames = digital.reshape(len(expected["digital"]), -1).mean(axis=1)  # the expected values are a frame's mean
        given = ~np.isnan(frames)
        assert given.mean() > 0.99
        assert np.abs(frames - expected["digital"][:, i])[given].max() < (1e-6 if len(frames) == len(digital) else 1)
        assert np.array_equal(
            recording.samples(channel.name, 7.004, 9),
            recording.samples(channel.name)[int(np.ceil(7.004 * channel.rate_hz - 1e-6)) : int(9 * channel.rate_hz)],
            equal_nan=True,
        )
    assert recording.start == (datetime.datetime(1994, 8, 15, 17, 27, 45) if name == "03700181" else None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a.dat", "b.dat", "b.dat is missing"),
        ("125 1250", "125 2000", "damaged or cut off"),
        ("125 1250", "125 999999999999", "days, and the limit is 100"),
        ("a 1 125 1250", "a 1", "states no rate"),
        ("a 1 125", "? 1 125", "damaged"),
        ("a 1 125", "a\0 \x001", "UTF-16 or binary"),
    ],
)
def test_a_bad_record_is_refused_with_the_cause(header, old, new, message):
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(BedwatchError, match=message):
        open_recording(header)


def test_without_the_wfdb_package_the_message_says_how_to_get_it(header, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(BedwatchError, match=r"pip install .*\[wfdb\]"):
        open_recording(header)
