"""The pages, in real Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import datetime, time, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from bedwatch.recordings import open_recording
from bedwatch.recordings.log.writer import LogWriter
from viewing import BEDTIME, PATIENCE_S, Viewer, blocks, write_log, write_repeated, write_seconds

MARKUP = '<img src=x onerror="alert(1)">&amp;'
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
DESK = {"viewport": {"width": 1280, "height": 1600}}

expect.set_options(timeout=1000 * PATIENCE_S / 2)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("no Chromium on the path: install your system's package")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if a script throws, or anything is asked of another server."""
    contexts, faults = [], []

    def open_page(viewer, path="", **options):
        contexts.append(browser.new_context(timezone_id="Asia/Tokyo", **(options or DESK)))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        page.on("request", lambda request: request.url.startswith(viewer.url) or faults.append(request.url))
        page.goto(viewer.url + path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="module")
def viewer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    write_log(folder / "night.bwlog", 420, loop=blocks("night", seconds=420))
    for days in (1, 2, 5):
        write_log(folder / f"before-{days}.bwlog", start=BEDTIME - timedelta(days))
    with LogWriter(folder / f"{MARKUP}.bwlog", bed=MARKUP, start=BEDTIME - timedelta(9)) as log:
        log.hello(b"{}")
        write_seconds(log, range(30))
        log.fault(MARKUP)
    (folder / f"{MARKUP}.csv").write_text(f"time_s,{MARKUP}\n0,1\n1,2\n2,3\n")
    with Viewer(folder, tmp_path_factory.mktemp("cache")) as running:
        running.night_page = f"night?id={next(n['id'] for n in running.nights() if n['files'] == ['night.bwlog'])}"
        yield running


def settled(page):
    expect(page.locator("#charts")).to_have_attribute("aria-busy", "false")
    return page


def expect_place(page, text):
    """Once the pointer is off the charts."""
    page.locator("#surface").dispatch_event("pointerleave", {"pointerType": "mouse"})
    expect(page.locator("#place")).to_have_text(re.compile(text))
    settled(page)


def on_charts(page, share):
    box = page.locator("#surface").bounding_box()
    return box["x"] + share * box["width"], max(box["y"], 0) + 200


def drag(page, first, last):
    page.mouse.move(*on_charts(page, first))
    page.mouse.down()
    page.mouse.move(*on_charts(page, last), steps=3)
    page.mouse.up()


def touch(page, *fingers):
    """Each finger goes from one share of the charts' width to another."""
    session = page.context.new_cdp_session(page)
    for step in range(9):
        places = [on_charts(page, first + (last - first) * step / 8) for first, last in fingers]
        points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(places)]
        session.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def ink(page, chart, first=0, last=1):
    """The height, in pixels, that a chart's coloured line takes over a part of its time axis."""
    return page.locator(f"[data-name={chart}] canvas").evaluate(
        """(canvas, [first, last]) => {
            const left = document.querySelector("#surface")?.offsetLeft ?? 0, across = canvas.width - left;
            const area = [left + first * across, 0, (last - first) * across, canvas.height];
            const {data, width} = canvas.getContext("2d").getImageData(...area), rows = new Set();
            for (let i = 0; i < data.length; i += 4) {
                if (data[i + 3] > 99 && Math.abs(data[i] - data[i + 1]) > 60) rows.add(Math.floor(i / 4 / width));
            }
            return rows.size;
        }""",
        [first, last],
    )


def test_the_list_has_each_beds_nights_and_opens_one_and_trials_are_no_trend(visit, viewer):
    page = visit(viewer)
    attic = page.locator("#beds section", has_text="Attic")
    expect(attic.locator("tbody a")).to_have_text(
        ["Sun 1 Mar 2026", "Sat 28 Feb 2026", "Fri 27 Feb 2026", "Tue 24 Feb 2026"]
    )
    expect(attic.locator(".chart")).to_have_count(0)
    attic.locator("tbody a").first.click()
    expect(page.locator("h1")).to_have_text("Night of Sun 1 Mar 2026")
    expect(page.locator(".card", has_text="Breathing pauses").locator(".value")).to_have_text("2 of 10 s or more")
    expect_place(page, "7 min from 23:55:00")  # the bedroom's time, not the browser's


def test_the_mouse_zooms_and_pans_and_the_address_holds_the_place(visit, viewer):
    page = settled(visit(viewer, viewer.night_page))
    drag(page, 30.5 / 420, 90.5 / 420)
    expect_place(page, "1 min from 23:55:30")
    page.keyboard.down("Shift")
    drag(page, 0.75, 0.25)
    page.keyboard.up("Shift")
    expect_place(page, "1 min from 23:56:00")
    page.mouse.move(*on_charts(page, 0.5))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect_place(page, "30 s from 23:56:15")
    page.wait_for_url(re.compile(r"from=75\.\d&to=105\."))
    expect_place(visit(viewer, page.url.removeprefix(viewer.url)), "30 s from 23:56:15")
    page.mouse.dblclick(*on_charts(page, 0.5))
    expect_place(page, "7 min from 23:55:00")


def test_keys_zoom_and_pan_down_to_single_beats_and_never_leave_the_night(visit, viewer):
    page = settled(visit(viewer, f"{viewer.night_page}&from=40&to=80"))
    for keys, place in (
        (["+", "ArrowRight"], "20 s from 23:55:55"),
        (["+"] * 5, "3 s from 23:56:03"),
        (["-"] * 4 + ["ArrowLeft"] * 9, "48 s from 23:55:00"),
        (["0"], "7 min from 23:55:00"),
    ):
        for key in keys:
            page.keyboard.press(key)
        expect_place(page, place)
        assert ink(page, "heart") > 20


def test_a_key_reads_out_the_middle_of_the_view(visit, viewer):
    page = settled(visit(viewer, f"{viewer.night_page}&from=225&to=265"))
    page.keyboard.press("+")
    expect(page.locator("[data-name=rr_bpm] .readout")).to_have_text("pause in breathing")


def test_a_download_that_is_refused_says_why(visit, folder, view):
    log = write_log(folder / "a.bwlog")
    with view() as viewer:
        page = settled(visit(viewer, f"night?id={viewer.nights()[0]['id']}"))
        log.unlink()
        page.get_by_role("link", name="Report").click()
        expect(page.locator("body")).to_contain_text("no such night")


def test_two_fingers_zoom_and_one_pans(visit, viewer):
    page = settled(visit(viewer, viewer.night_page, **PHONE))
    page.locator("#stack").evaluate("stack => stack.scrollIntoView()")
    touch(page, (0.4, 0.1), (0.6, 0.9))
    page.wait_for_url(re.compile(r"from=15\d.*to=26\d"))
    touch(page, (0.8, 0.3))
    page.wait_for_url(re.compile(r"from=2[01]\d.*to=31\d"))


def test_choosing_a_pause_goes_there_and_shows_a_flat_wave_and_a_gap_with_its_reason(visit, viewer):
    page = settled(visit(viewer, viewer.night_page))
    page.get_by_role("button", name="Pause, 3").click()
    expect_place(page, r"2 min \d+ s from 23:57:5")
    assert ink(page, "breathing", 0.5, 0.6) < 10 < 40 < ink(page, "breathing", 0.1, 0.3)
    assert ink(page, "rr_bpm", 0.5, 0.6) == 0 < ink(page, "rr_bpm", 0.1, 0.3)
    page.mouse.move(*on_charts(page, 0.55))
    expect(page.locator("[data-name=rr_bpm] .readout")).to_have_text("pause in breathing")
    expect(page.locator("[data-name=hr_bpm] .readout")).to_have_text(re.compile(r"^\d\d bpm$"))
    expect(page.locator("#event")).to_have_text(re.compile(r"Pause, 3\d s"))
    page.get_by_label("Kind of event").select_option("Pauses")
    page.get_by_label("Previous event").click()
    expect(page.locator("#events [aria-current]")).to_have_text(re.compile(r"23:56:\d\dPause, 2\d s"))


def test_the_export_downloads(visit, viewer, tmp_path):
    page = settled(visit(viewer, viewer.night_page))
    with page.expect_download(timeout=1000 * PATIENCE_S) as download:
        page.get_by_role("link", name="EDF").click()
    download.value.save_as(saved := tmp_path / download.value.suggested_filename)
    assert (saved.name, open_recording(saved).duration_s) == ("Attic-2026-03-01.edf", 420)


def test_names_and_annotations_stay_text(visit, viewer, folder, view):
    page = visit(viewer)
    expect(page.locator("#unreadable li")).to_contain_text(f"{MARKUP}.csv: no channel")
    page.locator("#beds section", has=page.get_by_role("heading", name=MARKUP)).get_by_role("link").click()
    expect(page.locator("#about")).to_have_text(f"{MARKUP} · 30 s recorded")
    expect(page.locator("#files")).to_have_text(f"From {MARKUP}.bwlog.")
    expect(page.locator("#events li")).to_contain_text(f"fault: {MARKUP}")
    with LogWriter(folder / "a.bwlog", bed=MARKUP) as log, view() as live:
        log.hello(b"{}")
        log.link_lost(MARKUP)
        page = visit(live, "live")
        expect(page.locator("h2")).to_contain_text(MARKUP)
        expect(page.locator(".state")).to_contain_text(MARKUP)


@pytest.mark.parametrize("name", ["nights", "night", "live"])
def test_every_page_fits_a_phone_is_dark_if_asked_and_says_what_it_is_not(visit, viewer, name):
    page = visit(viewer, {"nights": "", "night": viewer.night_page}.get(name, name), **PHONE, color_scheme="dark")
    page.wait_for_selector({"live": "#summary:has-text('Nothing is')", "nights": "tbody td"}.get(name, "canvas"))
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    expect(page.locator("header")).to_contain_text("Not a medical device")
    expect(page.locator("body")).to_have_css("background-color", "rgb(0, 0, 0)")
    page.get_by_label("Dark theme").click()
    page.reload()
    expect(page.locator("body")).not_to_have_css("background-color", "rgb(0, 0, 0)")


def test_an_empty_folder_says_so_and_then_shows_a_new_night_being_computed(visit, folder, view):
    with view() as viewer:
        page = visit(viewer)
        expect(page.locator("#summary")).to_contain_text("There is no recording here yet")
        write_log(folder / "a.bwlog", 9000)
        page.reload()
        page.locator("tbody a").click()
        expect(page.locator("#progress")).to_have_attribute("value", re.compile(r"^0\."))
        expect_place(page, "2 h 30 min from")


def test_a_running_demo_is_followed_and_no_value_outlasts_its_log_or_its_server(visit, folder, view):
    command = [sys.executable, "-m", "bedwatch", "demo", "--radar", "x4", "--out", folder]
    with view() as viewer, subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as demo:
        try:
            page = visit(viewer, "live")
            values, state = page.locator(".value"), page.locator(".state")
            expect(page.locator(".card", has_text="Heart rate").locator(".value")).to_have_text(re.compile(r"6\d bpm"))
            expect(page.locator(".aim tr", has_text="followed")).to_have_text(re.compile(r"0\.[67]\d m"))
            expect(page.locator("canvas")).to_have_count(3)

            for frozen, reason in ((viewer.process, "nothing new has come|no connection"), (demo, "nothing ")):
                expect(values.first).to_be_visible()
                os.kill(frozen.pid, signal.SIGSTOP)
                try:
                    expect(state).to_have_text(re.compile(f"No readings: ({reason})"))
                    assert values.count() == page.locator("canvas").count() == page.locator(".aim tr").count() == 0
                finally:
                    os.kill(frozen.pid, signal.SIGCONT)

            expect(values.first).to_be_visible()
            viewer.close()
            expect(state).to_have_text("No readings: no connection to bedwatch")
            expect(page.get_by_role("alert")).to_contain_text("No connection")
            assert values.count() == 0
            with view(port=viewer.port):
                expect(values.first).to_be_visible()
                expect(page.get_by_role("alert")).to_be_hidden()
        finally:
            demo.terminate()
            demo.communicate()


def test_a_night_that_loses_its_server_says_so_and_carries_on_when_it_is_back(visit, folder, view):
    write_log(folder / "a.bwlog")
    with view() as viewer:
        page = settled(visit(viewer, f"night?id={viewer.nights()[0]['id']}"))
    page.keyboard.press("+")
    expect(page.get_by_role("alert")).to_contain_text("No connection")
    with view(port=viewer.port):
        expect_place(page, "20 s from 23:55:10")
        expect(page.get_by_role("alert")).to_be_hidden()


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """Three and a half hours a night. The last has an irregular pulse, and a trial follows it."""
    folder = tmp_path_factory.mktemp("week")
    last = datetime.combine((datetime.now() - timedelta(days=1, hours=4.5)).date(), time(23)).astimezone()
    for back, scene in enumerate(["fibrillation", *["still"] * 5]):
        write_repeated(folder / f"{back}.bwlog", scene, 12_600, last - timedelta(back))
    write_log(folder / "trial.bwlog", start=last + timedelta(hours=5))
    with Viewer(folder, tmp_path_factory.mktemp("cache")) as running:
        running.nights()
        yield running


def test_a_phones_first_screen_has_last_night_with_what_is_notable_before_the_figures(visit, week):
    page = visit(week, **PHONE)
    morning = page.locator(".morning")
    expect(morning.locator("h1")).to_contain_text("Last night Attic")
    expect(morning.locator(".notice").first).to_contain_text("The pulse looked irregular for 3 h")
    expect(morning.locator(".card h3")).to_have_text(
        ["Time asleep", "Heart rate", "Breathing", "Disturbed breathing", "SpO2"]
    )
    expect(morning.locator(".card", has_text="Heart rate")).to_contain_text("usually 6")
    last = morning.locator(".card").last.bounding_box()
    assert morning.locator(".notice").first.bounding_box()["y"] < morning.locator(".card").first.bounding_box()["y"]
    assert last["y"] + last["height"] <= PHONE["viewport"]["height"]
    expect(page.locator("tbody tr", has=page.locator("mark"))).to_have_count(1)
    expect(page.locator("mark").first).to_have_text("Irregular pulse")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_a_trends_dot_opens_its_night_which_leads_to_the_next_and_folds_the_lesser_charts(visit, week):
    page = visit(week)
    oldest, second = week.nights()[:-3:-1]
    dots = page.locator(".chart", has_text="Heart rate").locator(".u-over")
    dots.hover(position={"x": 5, "y": 20})
    expect(page.locator(".readout", has_text=" on ")).to_have_text(re.compile(r"6\d\.\d on \d+ \w+"))
    dots.click(position={"x": 5, "y": 20})
    expect(page).to_have_url(re.compile(oldest["id"]))
    expect(page.locator("#previous")).to_be_hidden()
    page.locator("#next").click()
    expect(page).to_have_url(re.compile(second["id"]))
    expect(settled(page).locator("#charts .chart", has_text="Perfusion")).to_have_count(0)
    page.locator("summary").click()
    expect(page.locator("#charts .chart", has_text="Perfusion")).to_have_count(1)


def test_a_night_that_does_not_exist_says_so(visit, viewer):
    expect(visit(viewer, "night?id=0123").locator("h1")).to_have_text("No such night")
