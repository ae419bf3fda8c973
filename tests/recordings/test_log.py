import errno
import os
import signal
import subprocess
import sys
import tracemalloc
from datetime import datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Frame, FrameSplitter, Start
from bedwatch.recordings import open_recording
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import writer as log_writer
from bedwatch.recordings.log.writer import LogWriter
from bedwatch_core import block, wire

START = datetime(2025, 3, 1, 23, 15, tzinfo=timezone(timedelta(hours=5, minutes=30)))
CURVE = [104000, -17000, 0]
TIMES_S = [*range(70), *range(100, 170)]


def by_time(recording):
    found = {}
    for event in recording.events():
        if isinstance(event, Start):
            offset_s = event.offset_s
        else:
            found[offset_s + event.block.second] = event
    return found


@pytest.fixture(scope="module")
def night(tmp_path_factory, hello, second):
    """70 s, half a minute unplugged, and 70 s more under another curve."""
    path = tmp_path_factory.mktemp("log") / "night.bwlog"
    with LogWriter(path, start=START) as log:
        log.hello(hello(bed="Room 4"))
        for number in range(70):
            log.second(second(number).payload())
        log.fault("no oximeter")
        log.link_lost("unplugged")
        log.hello(hello(bed="Room 4", spo2_curve=CURVE), offset_s=100)
        log.link_regained()
        for number in range(70):
            log.second(second(number).payload())
    return path


@pytest.fixture(scope="module")
def spans(night):
    """The bytes that each second takes, by its time, flags included."""
    data, found, at = night.read_bytes(), [], 0
    for frame in FrameSplitter().feed(data):
        at = data.index(encoded := frame.encode(), at)
        if frame.kind == wire.SECOND:
            found.append(range(at, at + len(encoded)))
    return dict(zip(TIMES_S, found, strict=True))


def test_a_log_gives_back_what_the_board_sent(night, second):
    seconds = [second(number) for number in range(70)]
    assert list(open_recording(night).events()) == [Start(0), *seconds, Start(100, CURVE), *seconds]


def test_a_log_carries_the_firmware_the_settings_and_the_time_with_its_zone(night):
    recording = open_recording(night)
    assert recording.start.isoformat() == "2025-03-01T23:15:00+05:30"
    assert (recording.board["firmware"], recording.board["settings"]) == ("9.8.7", {"bed": "Room 4"})
    assert (recording.format, recording.bed, recording.duration_s, recording.warnings) == ("log", "Room 4", 170, ())


def test_gaps_restarts_and_faults_are_recorded(night):
    assert sorted(open_recording(night).annotations) == [
        (70, 0, "fault: no oximeter"),
        (70, 0, "link lost: unplugged"),
        (70, 30, "gap"),
        (100, 0, "SpO2 curve: 104000 -17000 0"),
        (100, 0, "link regained"),
        (100, 0, "restart"),
    ]


def test_samples_keep_their_place_in_time_across_a_gap(night, second):
    recording, sent = open_recording(night), second(3).block
    assert np.array_equal(recording.samples("heart", 103, 104), np.frombuffer(sent.radar, "<u2")[1::2])
    assert np.array_equal(recording.samples("red", 103, 104), np.frombuffer(sent.oximeter, "<i4")[::2])
    assert np.flatnonzero(np.isnan(recording.samples("resp"))).tolist() == list(range(70 * 128, 100 * 128))


def test_the_oximeters_rate_is_the_one_that_it_kept_and_its_losses_are_gaps(tmp_path, hello, second):
    with LogWriter(path := tmp_path / "a.bwlog", start=START) as log:
        log.hello(hello())
        log.second(second(0, oximeter_count=11).payload())  # it was still starting
        for number in range(1, 42):
            lossy = number == 21
            log.second(second(number, block.OXIMETER_GAP * lossy, 30 if lossy else 50 + number % 2).payload())
    recording = open_recording(path)
    assert recording.channels[-1] == ("ir", pytest.approx(50.5, abs=0.02), "counts", "ir")
    missing_s = np.flatnonzero(np.isnan(recording.samples("ir"))) / 50.5
    assert set((missing_s + 0.02).astype(int)) == {0, 21}


def test_a_live_log_starts_at_the_computers_time(tmp_path, hello, second):
    with LogWriter(path := tmp_path / "a.bwlog") as log:
        log.hello(hello())
        log.second(second(0).payload())
    assert abs(open_recording(path).start - datetime.now().astimezone()) < timedelta(minutes=10)


def test_a_log_of_the_first_version_still_opens():
    """Written by version 0.1.0 from the firmware on the simulated board. Never write it again."""
    recording = open_recording(Path(__file__).parents[1] / "data" / "version-1.bwlog")
    assert (recording.start.isoformat(), recording.bed) == ("2025-03-01T23:15:00+01:00", "Room 4")
    assert (recording.duration_s, recording.board["firmware"], recording.warnings) == (11, "0.1.0", ())
    assert list(by_time(recording)) == [0, 1, 2, 8, 9, 10]
    assert [event for event in recording.events() if isinstance(event, Start)] == [Start(0, CURVE), Start(8, CURVE)]
    assert {(3, 5, "gap"), (3, 0, "link lost: unplugged"), (8, 0, "restart")} <= set(recording.annotations)
    sums = [np.nansum(recording.samples(name)) for name in ("resp", "heart", "red", "ir")]
    assert sums == [24_752_463, 25_402_676, 28_431_850, 35_835_663]
    assert (by_time(recording)[8].reading[7:9], by_time(recording)[8].health[6:]) == ((0xFFFF, 8), (6512, 12800, 12800))


@given(st.data())
def test_a_log_cut_off_anywhere_keeps_every_whole_second(night, spans, data):
    length = data.draw(st.integers(spans[0].stop, night.stat().st_size))
    (path := night.with_name("cut.bwlog")).write_bytes(night.read_bytes()[:length])
    assert set(by_time(open_recording(path))) == {t for t, span in spans.items() if span.stop - 1 <= length}


@given(st.data(), st.sampled_from(["zeros", "noise", "flags", "removed"]), st.sampled_from([1, 40, 4096, 70_000]))
def test_a_damaged_stretch_costs_only_the_seconds_in_it(night, spans, data, kind, length):
    whole = night.read_bytes()
    first = data.draw(st.one_of(st.just(0), st.integers(len(log_format.MAGIC), len(whole) - length)))
    filler = {"zeros": bytes(length), "noise": np.random.default_rng(first).bytes(length), "flags": b"~" * length}
    (path := night.with_name("renamed")).write_bytes(whole[:first] + filler.get(kind, b"") + whole[first + length :])
    recording = open_recording(path)
    found, expected = by_time(recording), by_time(open_recording(night))
    assert found.items() <= expected.items()
    assert set(found) >= {t for t, span in spans.items() if span.stop <= first or span.start >= first + length}
    assert recording.start == START


def test_damage_is_reported_with_its_place(night, spans, saved):
    data = bytearray(night.read_bytes())
    data[spans[20].start + 9 : spans[22].stop - 9] = bytes(500)
    recording = open_recording(saved(data, "a.bwlog"))
    assert (20, 3, "damaged") in recording.annotations
    assert "at 20 s: 3 s are missing" in recording.warnings[0]


def test_a_cut_off_tail_is_reported(night, spans, saved):
    (warning,) = open_recording(saved(night.read_bytes()[: spans[9].stop + 99], "a.bwlog")).warnings
    assert "cut off after 10 s" in warning


def test_the_curve_survives_the_loss_of_a_restarts_own_frames(night, spans, saved):
    data = night.read_bytes()
    recording = open_recording(saved(data[: spans[69].stop] + data[spans[100].start :], "a.bwlog"))
    assert [event for event in recording.events() if isinstance(event, Start)] == [Start(0), Start(100, CURVE)]


def test_logs_joined_end_to_end_read_as_one(night, tmp_path, saved, hello, second):
    with LogWriter(later := tmp_path / "later.bwlog", start=START + timedelta(seconds=500)) as log:
        log.hello(hello())
        log.second(second(0).payload())
        log.link_lost("asleep")
    recording = open_recording(saved(night.read_bytes() + later.read_bytes(), "both.bwlog"))
    assert list(by_time(recording)) == [*TIMES_S, 500]
    assert (recording.annotations[-1], recording.warnings) == ((501, 0, "link lost: asleep"), ())


def test_frames_of_an_unknown_kind_are_passed_over(night, spans, saved):
    data, at = night.read_bytes(), spans[5].stop
    recording = open_recording(saved(data[:at] + Frame(0xF0, 0, b"new").encode() + data[at:], "a.bwlog"))
    assert (list(by_time(recording)), recording.warnings) == (TIMES_S, ())


@pytest.mark.parametrize("head", [b"bedwatch log 3\n", Frame(log_format.CLOCK, 0, b'{"log": 3}').encode()])
def test_a_later_version_is_refused_even_without_its_first_line(night, saved, head):
    with pytest.raises(BedwatchError, match=r"version 3 log.* up to version 2"):
        open_recording(saved(head + night.read_bytes()[len(log_format.MAGIC) :], "a.bwlog"))


@pytest.mark.parametrize(("content", "cause"), [(log_format.MAGIC, "no whole second"), (b"a,b\n", "not a bedwatch")])
def test_a_log_with_nothing_in_it_says_so(saved, content, cause):
    with pytest.raises(BedwatchError, match=cause):
        open_recording(saved(content, "a.bwlog"))


def test_a_log_that_spans_years_is_refused(night, saved, second):
    late = Frame(wire.SECOND, 100, second(10**9).payload()).encode()
    with pytest.raises(BedwatchError, match="11574 days, and the limit is 100"):
        open_recording(saved(night.read_bytes() + late, "a.bwlog"))


def test_the_writer_stops_before_a_log_is_too_long_to_read(tmp_path, hello, second):
    with LogWriter(path := tmp_path / "a.bwlog", start=START) as log:
        log.hello(hello())
        log.second(second(100 * 86400 - 1).payload())
        with pytest.raises(BedwatchError, match="reached 100 days"):
            log.second(second(100 * 86400).payload())
    assert open_recording(path).duration_s == 100 * 86400


def test_a_log_never_overwrites_a_file(saved):
    with pytest.raises(BedwatchError, match="never overwrites"):
        LogWriter(path := saved("precious"))
    assert path.read_text() == "precious"


def test_a_missing_folder_is_a_clear_message(tmp_path):
    with pytest.raises(BedwatchError, match=r"cannot write the log .*No such file"):
        LogWriter(tmp_path / "nowhere" / "a.bwlog")


def fails_with(code):
    def fsync(_):
        raise OSError(code, os.strerror(code))

    return fsync


def test_a_full_disk_is_a_clear_message_and_the_log_still_opens(tmp_path, monkeypatch, hello, second):
    with LogWriter(path := tmp_path / "a.bwlog", start=START) as log:
        log.hello(hello())
        log.second(second(0).payload())
        monkeypatch.setattr(os, "fsync", fails_with(errno.ENOSPC))
        with pytest.raises(BedwatchError, match=r"the disk is full.* up to 1 s, can still be read"):
            log.link_lost("unplugged")
    assert list(by_time(open_recording(path))) == [0]


def test_a_folder_that_cannot_sync_still_takes_a_log(tmp_path, monkeypatch, hello, second):
    monkeypatch.setattr(os, "fsync", fails_with(errno.EINVAL))
    with LogWriter(path := tmp_path / "a.bwlog", start=START) as log:
        log.hello(hello())
        log.second(second(0).payload())
    assert list(by_time(open_recording(path))) == [0]


def test_every_live_second_is_synced_against_a_power_cut(tmp_path, monkeypatch, hello, second):
    now_s, synced = 0, []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(now_s))
    monkeypatch.setattr(log_writer, "time", SimpleNamespace(monotonic=lambda: now_s))
    with LogWriter(tmp_path / "a.bwlog") as log:
        log.hello(hello())
        for now_s in range(1, 5):
            log.second(second(now_s - 1).payload())
        assert synced == [1, 2, 3, 4]


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
def test_kill_9_loses_no_second_that_was_written(tmp_path):
    script = """if True:
        import os, signal, sys
        from bedwatch.protocol import Block, Second
        from bedwatch.recordings.log.writer import LogWriter
        log = LogWriter(sys.argv[1])
        log.hello(b"{}")
        for number in range(5):
            log.second(Second(Block(number, 1, radar=bytes(512))).payload())
        os.kill(os.getpid(), signal.SIGKILL)
    """
    path = tmp_path / "a.bwlog"
    assert subprocess.run([sys.executable, "-c", script, path], timeout=60).returncode == -signal.SIGKILL
    recording = open_recording(path)
    assert (list(by_time(recording)), recording.warnings) == ([0, 1, 2, 3, 4], ())


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on a file's size")
def test_a_write_that_fails_half_way_leaves_just_what_the_message_says(tmp_path):
    script = """if True:
        import resource, sys
        from bedwatch.protocol import Block, Second
        from bedwatch.recordings.log.writer import LogWriter
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
        with LogWriter(sys.argv[1]) as log:
            log.hello(b"{}")
            for number in range(5):
                log.second(Second(Block(number, 1, radar=bytes(512))).payload())
    """
    path = tmp_path / "a.bwlog"
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, timeout=60)
    assert "up to 3 s, can still be read" in result.stderr
    assert open_recording(path).duration_s == 3


def test_reading_takes_under_200_bytes_of_memory_for_each_second(tmp_path, hello, second):
    def peak_bytes(seconds):
        sent = second(0)
        with LogWriter(path := tmp_path / f"{seconds}.bwlog", start=START) as log:
            log.hello(hello())
            for number in range(seconds):
                log.second(sent._replace(block=sent.block._replace(second=number)).payload())
        tracemalloc.start()
        try:
            assert sum(1 for _ in open_recording(path).events()) == seconds + 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(4500) - peak_bytes(2500) < 200 * 2000  # which makes 58 MB for 80 hours
