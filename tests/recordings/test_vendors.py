import json
import struct
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest

from bedwatch.errors import BedwatchError
from bedwatch.frames import Frames
from bedwatch.protocol import Second
from bedwatch.recordings import open_recording
from bedwatch.recordings.replacing import replacing

RESULT = "sessions/session_0/group_0/entry_0/result"
TICKS = 5000 + 50 * np.arange(60)


def subsweep(start, count, step=24, **others):
    return {"start_point": start, "num_points": count, "step_length": step} | others


def distances_mm(recording):
    return [int(each.name[2:-2]) for each in recording.channels[::2]]


@pytest.fixture
def a121(tmp_path):
    """Two sweeps, whose mean I is the point's place in the sweep, and whose Q is the frame's number."""

    def save(*subsweeps, ticks=TICKS, change=lambda file: None):
        subsweeps = subsweeps or [subsweep(120, 3)]
        frames = np.zeros((len(ticks), 2, sum(each["num_points"] for each in subsweeps)), "i2, i2")
        frames.dtype.names = "real", "imag"
        frames["real"] = np.arange(frames.shape[2]) + np.array([[-9], [9]])
        frames["imag"] = np.arange(len(ticks))[:, None, None]
        with h5py.File(path := tmp_path / "recording", "w") as file:
            file["server_info"] = json.dumps({"ticks_per_second": 1000})
            file["sessions/session_0/session_config"] = json.dumps({"groups": [{"1": {"subsweeps": subsweeps}}]})
            file["sessions/session_0/group_0/entry_0/metadata"] = json.dumps({"base_step_length_m": 0.0025})
            for name, values in {"frame": frames, "tick": ticks, "data_saturated": np.zeros(len(ticks), bool)}.items():
                file[f"{RESULT}/{name}"] = values
            change(file)
        return path

    return save


def baseband(counters, halves):
    header = (halves.shape[-1], 0.05, 2.916e9, 7.29e9, 0.3)
    records = zip(counters, halves.astype("<f4"), strict=True)
    return b"".join(struct.pack("<2I4f", counter, *header) + each.tobytes() for counter, each in records)


def noise(frames=40, bins=5):
    return np.random.default_rng(0).normal(0, 0.01, (frames, 2, bins))


def test_acconeers_own_recording_reads_as_their_algorithm_reads_it(reference_data):
    recording = open_recording(reference_data / "radars" / "a121_breathing_sitting.h5")
    assert (recording.format, recording.start, recording.warnings) == ("acconeer", datetime(2023, 6, 14, 14, 2, 34), ())
    assert distances_mm(recording)[::10] == [298, 898, 1499]
    rates_bpm = [each.rr_bpm for each in recording.readings() if each.rr_bpm]
    assert len(rates_bpm) >= 5
    assert 16.5 <= min(rates_bpm) <= max(rates_bpm) <= 19.5


def test_sweeps_are_averaged_and_subsweeps_are_joined_by_distance(a121):
    subsweeps = subsweep(144, 3), subsweep(0, 1, enable_loopback=True), subsweep(-60, 5, 60)
    recording = open_recording(a121(*subsweeps))
    assert distances_mm(recording) == [0, 150, 300, 450, 480]
    assert [recording.samples(each.name)[0] for each in recording.channels[::2]] == [5, 6, 7, 8, 2]


def test_frames_reach_the_core_at_their_ticks(a121):
    ticks = np.delete(TICKS + np.arange(60) % 3 * 7, 30)
    recording = open_recording(a121(ticks=ticks))
    seconds = [Frames.unpack(each.block.frames) for each in recording.events() if isinstance(each, Second)]
    times_s = np.concatenate([second + each.times_s for second, each in enumerate(seconds)])
    assert len(times_s) >= 39
    assert times_s == pytest.approx((ticks[: len(times_s)] - 5000) / 1000, abs=1 / 8192)
    assert np.flatnonzero(np.isnan(recording.samples("q_300mm"))).tolist() == [30]


def test_ranges_that_are_too_many_are_thinned_if_they_are_dense(a121):
    recording = open_recording(a121(subsweep(100, 400, 1)))
    steps_mm = np.diff([*distances_mm(recording), 1248])
    assert (distances_mm(recording)[0], steps_mm.max()) == (250, 18)
    assert recording.warnings[0].startswith(f"it has 400 ranges and the limit is 64, so {len(steps_mm)} were read")


def test_ranges_that_are_too_many_are_otherwise_the_nearest_or_those_asked_for(saved):
    path = saved(baseband(range(40), noise(bins=180)))
    nearest = open_recording(path, rate_hz=17)
    assert distances_mm(nearest) == list(range(300, 3500, 50))
    assert nearest.warnings[0].endswith("to read others, give --range")
    assert distances_mm(open_recording(path, range_m=(5, 6))) == list(range(4800, 8000, 50))


def test_other_sessions_and_saturation_are_warnings(a121):
    def change(file):
        file.copy("sessions/session_0", "sessions/session_1")
        file[f"{RESULT}/data_saturated"][:4] = True

    first, second = open_recording(a121(change=change)).warnings
    assert ("2 sessions" in first, "saturated in 4 of 60 frames" in second) == (True, True)


def test_an_older_tools_one_session_is_read(a121):
    def change(file):
        file.move("sessions/session_0", "session")
        del file["sessions"]

    assert open_recording(a121(change=change)).duration_s == 3


@pytest.mark.parametrize("way", ["link", "soft link", "storage", "virtual"])
def test_no_other_file_is_opened(a121, tmp_path, way):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["tick"] = TICKS
    TICKS.tofile(raw := tmp_path / "other.raw")

    def change(file):
        del file[name := f"{RESULT}/tick"]
        if way == "storage":
            file.create_dataset(name, TICKS.shape, TICKS.dtype, external=str(raw))
        elif way == "virtual":
            layout = h5py.VirtualLayout(TICKS.shape, TICKS.dtype)
            layout[:] = h5py.VirtualSource(other, "tick", TICKS.shape)
            file.create_virtual_dataset(name, layout)
        else:
            file["out"] = h5py.ExternalLink(other, "tick")
            file[name] = h5py.SoftLink("/out") if way == "soft link" else h5py.ExternalLink(other, "tick")

    with pytest.raises(BedwatchError, match="'tick' is a link to data elsewhere"):
        open_recording(a121(change=change))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ticks": TICKS[:0]}, "it holds no frames"),
        ({"ticks": np.roll(TICKS, 9)}, "its clock goes back or stops at frame 10"),
        ({"ticks": TICKS + 10**10 * (TICKS > 6000)}, "frame 22: the time jumps"),
        ({"change": lambda file: file.clear()}, "no whole recording of an Acconeer A121"),
    ],
)
def test_an_h5_file_that_is_no_recording_is_refused(a121, options, message):
    with pytest.raises(BedwatchError, match=message):
        open_recording(a121(**options))


def test_a_cut_h5_file_is_refused(a121, saved):
    whole = a121().read_bytes()
    for size in (8, 1000, len(whole) - 1):
        with pytest.raises(BedwatchError, match="damaged or cut off"):
            open_recording(saved(whole[:size]))


def test_noveldas_own_recording_is_read_whole(reference_data):
    recording = open_recording(reference_data / "radars" / "xethru_baseband_iq_20170913_150437.dat")
    assert (recording.format, recording.start) == ("xethru", datetime(2017, 9, 13, 15, 4, 37))
    assert (len(recording.channels), recording.channels[0][:2]) == (108, ("i_334mm", 17))
    assert (len(samples := recording.samples("i_334mm")), samples[0]) == (514, pytest.approx(0.01665, abs=1e-5))
    assert "17 Hz is assumed" in recording.warnings[0]
    assert {each.radar for each in recording.readings()} == {"ok"}


def test_power_and_phase_read_as_i_and_q_do(saved):
    halves = noise()
    echo = halves[:, 0] + 1j * halves[:, 1]
    for content in (halves, np.stack([np.abs(echo) ** 2, np.angle(echo)], axis=1)):
        recording = open_recording(saved(baseband(range(40), content)), rate_hz=20)
        assert recording.samples("i_400mm") + 1j * recording.samples("q_400mm") == pytest.approx(echo[:, 2], abs=1e-7)
        assert (recording.duration_s, recording.warnings) == (2, ())


def test_a_skipped_counter_and_a_frame_of_no_numbers_are_missing_and_a_cut_is_a_warning(saved):
    (halves := noise())[3, 1, 4] = np.inf
    recording = open_recording(saved(baseband([*range(7, 27), *range(29, 49)], halves)[:-1]), rate_hz=20)
    assert np.flatnonzero(np.isnan(recording.samples("i_300mm"))).tolist() == [3, 20, 21]
    assert recording.warnings == ("it is cut off after 39 frames; all of those were read",)


@pytest.mark.parametrize(("first", "step", "rate_hz"), [(510, 20, 20), (9000, 20, 17), (500, 1, 17)])
def test_the_rate_comes_from_a_sleep_file_that_counts_the_same_frames(saved, first, step, rate_hz):
    times = (datetime(2020, 1, 1) + timedelta(seconds=n) for n in range(30))
    rows = (f"{time:%Y-%m-%dT%H:%M:%S}.000+01:00;{first + step * n};0\n" for n, time in enumerate(times))
    saved("TimeStamp;FrameCounter;SensorState\n" + "".join(rows), "xethru_sleep_20200101_000000.csv")
    recording = open_recording(saved(baseband(range(500, 540), noise()), "a.dat"))
    assert (recording.channels[0].rate_hz, bool(recording.warnings)) == (rate_hz, rate_hz == 17)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (baseband([1], noise(1))[:-1], "cut off inside its first frame"),
        (baseband([1, 2, 1], noise(3)), "counter does not rise at record 3"),
        (baseband([1, 1 << 31], noise(2)), "record 2: the time jumps"),
        (baseband([1], noise(1)) + baseband([2], noise(1, 9)), "record 2 is damaged, or the radar's ranges change"),
        (baseband([1], noise(1) * np.nan), "none of its frames holds numbers"),
        (bytes(100), "it holds no baseband frame"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_xethru_file_that_cannot_be_read_is_refused(saved, content, message):
    with pytest.raises(BedwatchError, match=message):
        open_recording(saved(content, "xethru_baseband_iq.dat"))


def test_neither_is_overwritten_whatever_its_name(a121, saved):
    for path in (a121(), saved(baseband(range(40), noise()))):
        with pytest.raises(BedwatchError, match="would be overwritten"), replacing(path, is_export=True):
            pass
