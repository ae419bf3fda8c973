import dataclasses
import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rich.cells import cell_len

from bedwatch.device.stream import Status, Stream, Update
from bedwatch.live import charts
from bedwatch.live.terminal import Screen
from bedwatch.live.ward import Bed
from bedwatch.presentation import words
from bedwatch.readings import Reading, from_fields
from bedwatch.runner import engine
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from bedwatch_core import reading as core
from fake_board import STEADY, second

SECONDS = [second(n) for n in range(40)]


def bed(changes=None, name="Room 4"):
    made = Bed(Stream("/x/tty"))
    made.stream.description, made.label = {"settings": {"bed": name}}, name
    fields = second(0, STEADY | (changes or {})).reading
    for time_s, each in enumerate(SECONDS, 1):
        made.recent.take(Update(Status(received_s=time_s), from_fields(time_s, fields), each))
    return made


def drawn(*beds, width=79, height=24, **options):
    return ["".join(text for text, _ in line) for line in Screen(width, **options).lines(list(beds), height)]


def line(lines, start):
    return next(" ".join(each.split()) for each in lines if each.strip().startswith(start))


def waves(lines):
    return sum("\u2801" <= each <= "\u28ff" for each in "".join(lines))


def test_an_ordinary_terminal_shows_everything():
    lines = drawn(bed(), truth=lambda time_s: {"hr_bpm": time_s})
    assert line(lines, "In bed") == "In bed, lying still"
    assert line(lines, "Heart rate").startswith("Heart rate 62 bpm 40 normal, confidence 94% ▅")
    assert line(lines, "Breathing ").startswith("Breathing 14.0 /min -- normal")
    assert line(lines, "SpO2").startswith("SpO2 97 % -- normal, uncalibrated")
    assert line(lines, "HRV") == "HRV RMSSD 32 ms SDNN 41 ms pNN50 8 %"
    assert line(lines, "Link") == "Link up, nothing lost"
    assert waves(lines) > 150
    assert lines[-1].startswith(" Not a medical device.")


def test_a_doubtful_pulse_says_so_and_swapped_colours_come_after_low_oxygen():
    lines = drawn(bed({core.PULSE_NOTE: core.NOTE_WEAK_BEATS, core.PROBE: core.PROBE_SWAPPED, core.SPO2: core.ABSENT}))
    assert "unsure: weak beats" in line(lines, "Pulse")
    assert line(lines, "SpO2") == "SpO2 -- % low oxygen, or red and IR swapped"


def test_an_irregular_pulse_is_a_hint_and_a_class_is_that_of_the_number_shown():
    lines = drawn(bed({core.RHYTHM: core.RHYTHM_IRREGULAR, core.HR: 597, core.SPO2: 880, core.SPO2_NOTE: 0}))
    assert line(lines, "Rhythm") == "Rhythm looks irregular: a hint, not a diagnosis"
    assert line(lines, "Heart rate").startswith("Heart rate 60 bpm normal")
    assert line(lines, "SpO2").startswith("SpO2 88 % low ")


@pytest.mark.parametrize("height", [24, 5])
def test_no_value_and_no_wave_outlasts_the_link(height):
    lost = bed()
    lost.recent.take(Update(Status("the cable is out", lost_s=3, lost_frames=1, lost_oximeter_samples=7)))
    lines = drawn(lost, height=height)
    assert "the cable is out" in "".join(lines)
    assert not {"62", "14.0", "97", "97*", "63", "2.0", "32"} & set(" ".join(lines).split())
    assert not waves(lines)
    if height == 24:
        assert line(lines, "Link") == "Link down, lost 3 seconds, 1 frame, 7 oximeter samples"


def test_an_empty_bed_and_an_empty_probe_have_reasons_and_no_waves():
    blanks = dict.fromkeys(STEADY, core.ABSENT)
    lines = drawn(bed(blanks | {core.STATE: core.STATE_EMPTY, core.PROBE: core.PROBE_NO_FINGER}))
    assert line(lines, "Heart rate") == "Heart rate -- bpm nobody in bed"
    assert line(lines, "SpO2") == "SpO2 -- % no finger in the probe"
    assert not waves(lines)


@pytest.fixture(scope="module")
def x4_seconds():
    events = engine.fields(Sleeper(radar="x4").events(45, block.ECHO))
    return [(from_fields(time_s, fields), event) for event, time_s, fields in events if fields]


def x4_bed(seconds, **changes):
    made = Bed(Stream("/x/tty"))
    for reading, each in seconds:
        made.recent.take(Update(Status(received_s=reading.time_s), dataclasses.replace(reading, **changes), each))
    return made


def test_a_radar_with_frames_shows_its_distance_and_both_waves(x4_seconds):
    lines = drawn(x4_bed(x4_seconds), truth=lambda time_s: {"distance_m": 0.7})
    assert re.fullmatch(r"In bed, lying still 0\.[67]\d m from the radar \(truth 0\.70\)", line(lines, "In bed"))
    heart = next(y for y, each in enumerate(lines) if "Heart band, by radar" in each)
    assert min(waves(lines[:heart]), waves(lines[heart:])) > 70
    assert "m from the radar" in "".join(drawn(*[x4_bed(x4_seconds)] * 3))


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"state": "unclear"}, "Unclear whether anyone is in bed"),
        ({"state": "starting", "radar": "offline", "distance_m": None}, "Radar does not answer"),
        ({"distance_m": 1.3}, "In bed, lying still 1.30 m"),
    ],
    ids=["unclear", "offline", "the board follows someone else"],
)
def test_no_wave_is_drawn_that_may_not_be_the_sleepers(x4_seconds, changes, headline):
    lines = drawn(x4_bed(x4_seconds, **changes))
    assert line(lines, headline[:5]).startswith(headline)
    assert not waves(lines)


@pytest.mark.parametrize(
    ("prefix", "reason"),
    [("probe", words.probe_reason), ("radar", words.radar_reason), ("state", words.state)],
)
def test_every_code_of_the_core_has_words_of_its_own(prefix, reason):
    codes = [name.partition("_")[2].lower() for name in vars(core) if name.startswith(f"{prefix.upper()}_")]
    assert len({reason(Reading(time_s=1, **{prefix: code})) for code in codes}) == len(codes)


@given(st.integers(1, 200), st.integers(1, 70), st.integers(1, 12), st.booleans(), st.text("a床\x1b\x9b\n\u202e[/]é"))
@example(79, 24, 1, False, "\x1b]0;title\x07[bold]")
@example(79, 24, 2, True, "床" * 50)
def test_any_size_is_filled_exactly_and_no_text_from_outside_controls_the_terminal(width, height, count, plain, text):
    hostile = bed(name=text)
    hostile.log = text
    broken = bed()
    broken.recent.take(Update(Status(text * 5 or "x")))
    lines = drawn(*([hostile, broken] * 6)[:count], width=width, height=height, ascii_only=plain)
    assert [cell_len(each) for each in lines] == [width] * height
    assert all(each.isprintable() and (each.isascii() or not plain) for each in lines)


def test_a_ward_is_a_table_that_says_who_is_left_out():
    beds = [bed(name=f"bed-{n}") for n in range(9)]
    lines = drawn(*beds)
    assert line(lines, "bed-8") == "bed-8 62 14.0 97* 63 2.0 In bed, lying still"
    assert line(lines, "*") == "* uncalibrated"
    assert line(drawn(*beds, height=8), "and") == "and 5 more: make the window taller"


def test_a_narrow_screen_shows_no_half_of_a_number_and_no_spo2_without_its_label():
    one = bed({core.HR: 1234})
    for width in range(10, 80):
        shown = " ".join(drawn(one, width=width)).split()
        assert not {"1", "12", "14", "14.", "9"} & set(shown)
        assert "97" not in shown or "uncalibrated" in shown


def test_a_waveform_runs_from_low_at_the_bottom_to_high_at_the_top_and_leaves_gaps_blank():
    samples = np.repeat([0, np.nan, 1], 8)
    assert charts.waveform(samples, 0, 1, 3, 2, ascii_only=False) == ["  ⠉", "⣀  "]
    assert charts.waveform(samples, 0, 1, 3, 2, ascii_only=True) == ["  '", ".  "]


def test_a_trend_shows_a_real_change_and_not_a_tiny_one():
    assert charts.trend(np.array([60, 60, np.nan, np.nan, 80, np.nan]), 3, 10, ascii_only=False) == "▁ █"
    assert charts.trend(np.array([60, 60.2]), 2, 10, ascii_only=False) == "▄▅"
