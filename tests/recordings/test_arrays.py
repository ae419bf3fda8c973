import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

from bedwatch.errors import BedwatchError
from bedwatch.recordings import open_recording, packed
from bedwatch.recordings.replacing import replacing

ROWS = np.arange(250)
RED, IR = 8100 + ROWS**2 * 7 % 900, 11000 + ROWS * 11 % 900
BOTH = np.array([RED, IR]).T
NUMBERS = {"channels": {"red": "1", "ir": "2"}}
RATED = NUMBERS | {"rate_hz": 25}


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


FILES = {
    "npy": (written(lambda f: np.save(f, BOTH)), RATED),
    "npy of rows": (written(lambda f: np.save(f, BOTH.T.astype(">f4"))), RATED),
    "npy of fields": (written(lambda f: np.save(f, np.rec.fromarrays([ROWS / 25, RED, IR], names="t,red,ir"))), {}),
    "npz": (written(lambda f: np.savez_compressed(f, red=RED, ir=IR, fs=25, notes={"bed": 1})), {}),
    "npz of a matrix": (written(lambda f: np.savez(f, BOTH)), RATED),
    "mat": (written(lambda f: savemat(f, {"red": RED, "ir": IR, "Fs": 25, "who": "me"})), {}),
    "mat of a struct": (
        written(lambda f: savemat(f, {"data": {"time_ms": ROWS * 40, "red": RED, "ir": IR}}, do_compression=True)),
        {},
    ),
    "wav": (written(lambda f: wavfile.write(f, 25, BOTH.astype("<i2"))), NUMBERS),
    "csv": (b"# fs: 25\n" + written(lambda f: np.savetxt(f, BOTH, delimiter=",")), NUMBERS),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", FILES)
def test_each_kind_of_file_gives_its_samples_and_is_never_overwritten(saved, kind, pack):
    content, options = FILES[kind]
    recording = open_recording(path := saved(pack(content), "night"), **options)
    assert (recording.format, recording.duration_s, recording.warnings) == (kind[:3], 10, ())
    assert np.array_equal(recording.samples("red"), RED)
    assert np.array_equal(recording.samples("ir"), IR)
    with pytest.raises(BedwatchError, match="would be overwritten"), replacing(path, is_export=True):
        pass


def test_an_array_of_another_length_is_not_given_the_samples_rate(saved):
    recording = open_recording(saved(written(lambda f: np.savez(f, ppg=IR, resp=RED[:50], fs=25))))
    assert [each.name for each in recording.channels] == ["ppg"]
    assert recording.warnings == ("arrays of another length were left out: 'resp'",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(lambda f: np.save(f, np.array([{}]))), "pickled"),
        (written(lambda f: np.save(f, np.zeros((3, 3, 3)))), "no array of real numbers"),
        (b"MATLAB 7.3 MAT-file".ljust(126) + b"IM", "-v7"),
        (FILES["wav"][0], "--channel red=1 --channel ir=2$"),
        (gzip.compress(b"1\n" * 10**6), "unpacks to over"),
        (written(lambda f: np.savez_compressed(f, ppg=np.zeros(10**6))), "unpacks to over"),
        (written(lambda f: savemat(f, {"s": {"ppg": np.zeros(10**6)}}, do_compression=True)), "unpacks to over"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(saved, monkeypatch, content, message):
    monkeypatch.setattr(packed, "_ALWAYS_ALLOWED_BYTES", 10**5)
    with pytest.raises(BedwatchError, match=message):
        open_recording(saved(content))


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.sampled_from(sorted(FILES)), st.sampled_from([bytes, gzip.compress]), st.floats(0, 1))
def test_a_file_that_is_cut_off_gives_its_first_samples_or_a_refusal(tmp_path_factory, kind, pack, share):
    content, options = pack(FILES[kind][0]), FILES[kind][1]
    (path := tmp_path_factory.mktemp("cut") / "night").write_bytes(content[: int(share * len(content))])
    try:
        red = open_recording(path, **options).samples("red")
    except BedwatchError:
        return
    assert np.array_equal(red, RED[: len(red)])
