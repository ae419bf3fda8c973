import re
from datetime import UTC, datetime
from html import unescape
from html.parser import HTMLParser

import pytest

from bedwatch.presentation.amounts import duration
from bedwatch.recordings.export import write_events
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.sim.scenes import Finger, Scene, Span, desaturations
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block

pytestmark = pytest.mark.filterwarnings("error")

BEDTIME = datetime(2026, 3, 1, 23, 55, tzinfo=UTC)
PAUSES = [Span("pause", 200, 14), Span("pause", 330, 36)]
NIGHT = Scene(
    spo2_pct=desaturations(PAUSES),  # falls of 3.5 and 9 from 97
    spans=[*PAUSES, Span("moving", 100, 8), Span("moving", 500, 8), Span("empty", 508, 100), Span("moving", 608, 8)],
)


@pytest.fixture
def report(bedwatch, tmp_path):
    def page(scene=None, seconds=30, channels=TWO_BANDS | block.RED_IR, path=None):
        if path is None:
            write_events(path := tmp_path / "bed.bwlog", Sleeper(scene).events(seconds, channels), start=BEDTIME)
        status, out, err = bedwatch("report", path, "--out", tmp_path / "night.html")
        assert (status, out, [line for line in err.splitlines() if ": using " not in line]) == (0, "", [])
        return (tmp_path / "night.html").read_text("utf-8")

    return page


def cards(page):
    found = re.findall(r'<div class="card"><h3>(.*?)</h3>(.*?)</div>', page)
    return {title: unescape(" ".join(re.sub("<.*?>", " ", body).split())) for title, body in found}


def test_a_nights_figures_are_those_of_its_script(report):
    page = report(NIGHT, 720)
    shown = cards(page)
    assert re.match(r"(9 min 5\d|10 min \d+) s 23:55 to 00:07 got up 1 time in between", shown["Time in bed"])
    assert shown["Movements"].startswith("3 ")
    assert re.match(r"2 of 10 s or more .* from only .* longest 3\d s", shown["Breathing pauses"])
    assert re.match(r"6[123] bpm ", shown["Heart rate"])
    assert re.match(r"1[34]\.\d /min ", shown["Breathing"])
    assert re.match(r"9[678] % ", shown["SpO2, uncalibrated"])
    assert re.match(r"\d\.\d % ", shown["Perfusion"])
    assert "normal" not in page.partition("</style>")[2]
    assert re.match(r"[12] of 3 % or more .* 1 of 4 % or more", shown["Desaturations"])
    assert re.search(r"lowest 8[89] %", shown["Time under 90 %"])
    assert "ms RMSSD SDNN" in shown["HRV"]
    assert shown["Rhythm"].startswith("regular")
    assert re.search(r"They differ by 0\.\d bpm", page)
    assert page.count("<svg") == 10


def test_an_empty_bed_has_no_vital_sign_and_no_count_of_zero_to_reassure(report):
    shown = cards(report(Scene(spans=[Span("empty", 0, 999)]), 120))
    assert set(shown.values()) == {"nobody in bed", "no finger in the probe"}
    assert not {"Breathing pauses", "Desaturations"} & set(shown)


def test_without_a_breathing_signal_pauses_are_unknown_rather_than_none(report):
    assert cards(report(seconds=60, channels=block.HEART))["Breathing pauses"].startswith("not known")


def test_a_radar_with_ranges_gives_the_distance_and_a_spectrogram(report, tmp_path):
    write_events(path := tmp_path / "x4.bwlog", Sleeper(Scene(distance_m=1.1), radar="x4").events(60), start=BEDTIME)
    page = report(path=path)
    assert re.match(r"1\.[01]\d m from the radar", cards(page)["Distance"])
    assert "Heart spectrogram" in page


def test_half_a_minute_gives_no_hourly_rate(report):
    assert "too short for an hourly rate" in cards(report())["Desaturations"]


@pytest.mark.parametrize("seconds", [1, 17, 40])
@pytest.mark.parametrize("channels", [block.RESP, block.HEART, block.MOTION, block.RED_IR, block.PLETH])
def test_any_input_of_any_length_gives_a_page_with_its_warnings(report, channels, seconds):
    page = report(seconds=seconds, channels=channels)
    assert "not a medical device" in page
    assert "SpO2 is uncalibrated" in page
    assert not re.search(r"\b(nan|None)\b", " ".join(cards(page).values()))


def test_fibrillation_is_worded_as_a_hint(report):
    shown = cards(report(Scene(heart_bpm=88, spans=[Span("af", 0, 999)]), 150))
    assert re.search("looked irregular .* a hint, not a diagnosis", shown["Rhythm"])


def test_the_time_with_a_doubtful_pulse_or_withheld_spo2_is_shown(report):
    shown = cards(report(Scene(heart_bpm=75, spans=[Span("bigeminy", 0, 999)], finger=Finger(swapped=True)), 40))
    assert "may not be the heart's rate uneven beats for" in shown["Pulse unsure"]
    assert shown["SpO2 withheld"].endswith("low oxygen, or red and IR swapped")


def test_users_text_stays_text_and_the_page_refers_to_nothing_outside_itself(report, tmp_path):
    hostile = '<script>alert("$x$")</script>'
    with LogWriter(path := tmp_path / "bed.bwlog", bed=hostile, start=BEDTIME) as log:
        log.hello(b'{"firmware": "<script>"}')
        for second in list(Sleeper().events(40))[1:]:
            log.second(second.payload())
        log.fault(hostile)
    page, tags = report(path=path), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert "script" not in {tag for tag, _ in tags}
    assert unescape(page).count(hostile) == 3  # title, heading and event
    links = [value for _, attributes in tags for name, value in attributes.items() if name.endswith(("href", "src"))]
    assert links
    assert all(link.startswith(("#", "data:")) for link in links)


@pytest.mark.parametrize(("seconds", "text"), [(0, "0 s"), (60, "1 min"), (70, "1 min 10 s"), (3660, "1 h 01 min")])
def test_durations_read_naturally(seconds, text):
    assert duration(seconds) == text
