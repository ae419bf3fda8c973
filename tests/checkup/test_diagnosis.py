import re

import numpy as np
import pytest

from bedwatch import __version__
from bedwatch.checkup import diagnosis
from bedwatch.device import survey
from bedwatch.device.observation import Observation
from bedwatch.protocol import Second
from bedwatch.runner import engine, fingerprint
from bedwatch.sim.boards.local_board import LocalBoard, local_board
from bedwatch.sim.boards.local_port import serving
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health, reading

TIME_S = np.arange(diagnosis.SECONDS * block.RADAR_HZ) / block.RADAR_HZ
HELLO = {"firmware": __version__, "board": "pico", "pins": {"resp": 26, "heart": 27}, "settings": {}}


@pytest.fixture(scope="module")
def healthy():
    events = engine.fields(Sleeper().events(diagnosis.SECONDS))
    return [Second(event.block, fields, (0,) * health.WORDS) for event, _, fields in events if fields]


def fixes(seconds, radar=None, period_s=1.0, **changes):
    if radar:
        pairs = np.frombuffer(b"".join(s.block.radar for s in seconds), "<u2").reshape(-1, 2).astype(float)
        rows = np.column_stack(radar(*pairs.T)).clip(0, 65535).astype("<u2").reshape(len(seconds), -1)
        seconds = [s._replace(block=s.block._replace(radar=r.tobytes())) for s, r in zip(seconds, rows, strict=True)]
    arrivals_s = [period_s * second.block.second for second in seconds]
    seen = Observation(**{"port": "COM3", "description": HELLO, "seconds": seconds, "arrivals_s": arrivals_s} | changes)
    return [f"{each.subject}: {each.text}" for each in diagnosis.diagnose(seen) if each.level == "FIX"]


def with_last(seconds, part, index, value):
    values = list(getattr(seconds[-1], part))
    values[index] = value
    return [*seconds[:-1], seconds[-1]._replace(**{part: tuple(values)})]


def test_a_healthy_board_has_nothing_to_fix(healthy):
    assert fixes(healthy) == []


WIRING = {
    r"heart \(GPIO 27\).*stuck at a rail": lambda resp, heart: (resp, 0 * heart + 65535),
    r"resp \(GPIO 26\).*never changes": lambda resp, heart: (0 * resp + 30000, heart),
    "heart.*mains hum": lambda resp, heart: (resp, heart + 9000 * np.sin(2 * np.pi * 50 * TIME_S)),
    "resp.*mains hum": lambda resp, heart: (20000 + 2000 * np.sin(2 * np.pi * 60 * TIME_S), heart),
    r"bias 0\.4\d V.*bias it to 1.65 V": lambda resp, heart: (resp / 4, heart),
    "lower the radar's gain": lambda resp, heart: (32768 + 20 * (resp - resp.mean()), heart),
    "exchange the two wires": lambda resp, heart: (heart, resp),
    "radar=single": lambda resp, heart: (resp, resp),
}


@pytest.mark.parametrize("advice", WIRING)
def test_each_fault_in_the_radars_wiring_gets_its_own_advice(healthy, advice):
    (fix,) = fixes(healthy, WIRING[advice])
    assert re.search(advice, fix)


@pytest.mark.parametrize(
    ("part", "index", "value", "advice"),
    [
        ("health", health.RADAR_LOST, 128, "128 samples lost"),
        ("health", health.OXIMETER_FAILURES, 2, "2 drop-outs"),
        ("health", health.BUSY_US, 700_000, "busy 70%"),
        ("reading", reading.PROBE, reading.PROBE_SWAPPED, "--set swap_red_ir=true"),
        ("reading", reading.PROBE, reading.PROBE_AMBIENT_LIGHT, "shade the probe"),
    ],
)
def test_what_the_board_reports_is_turned_into_advice(healthy, part, index, value, advice):
    (fix,) = fixes(with_last(healthy, part, index, value))
    assert advice in fix


@pytest.mark.parametrize(("board", "full_scale_v"), [("esp32s3", 3.1), ("pico_w", 3.3)])
def test_volts_are_read_against_the_converters_full_scale(healthy, board, full_scale_v):
    def biased_to_half_a_volt(resp, heart):
        return (resp - resp.mean()) / 4 + 65536 * 0.5 / full_scale_v, heart

    (fix,) = fixes(healthy, biased_to_half_a_volt, description=HELLO | {"board": board})
    assert "bias 0.50 V" in fix
    assert f"bias it to {full_scale_v / 2} V" in fix


def test_an_empty_probe_is_no_fault(healthy):
    assert fixes(with_last(healthy, "reading", reading.PROBE, reading.PROBE_NO_FINGER)) == []


def test_a_wrong_clock_lost_frames_and_other_firmware_are_found(healthy):
    assert "121.9 samples a second" in fixes(healthy, period_s=1.05)[0]
    assert "1 frames lost" in fixes(healthy[:5] + healthy[6:])[0]
    assert "run `bedwatch flash`" in fixes(healthy, description=HELLO | {"firmware": "0.0.1"})[0]


def test_firmware_of_this_version_with_another_core_is_found(healthy):
    assert "run `bedwatch flash`" in fixes(healthy, description=HELLO | {"core": "0123456789abcdef"})[0]
    assert fixes(healthy, description=HELLO | {"core": fingerprint.this_core().fingerprint}) == []


def test_doctor_passes_the_firmware_on_simulated_sensors(bedwatch):
    with local_board(real_time=False) as url:
        status, out, _ = bedwatch("doctor", "--port", url)
    assert (status, out.count("ok  ")) == (0, 5), out


def test_doctor_names_the_bus_and_address_of_a_missing_oximeter(bedwatch):
    with LocalBoard() as board:
        board.sensors.oximeter.plugged = False
        with serving(board, False) as url:
            status, out, _ = bedwatch("doctor", "--port", url)
    assert status == 1
    assert "0x57" in out
    assert "--set oximeter=none" in out


def test_what_runs_on_a_port_is_told_apart(monkeypatch):
    with local_board(settings={"bed": "Room 4"}) as url:
        monkeypatch.setattr(survey, "LISTEN_S", 2.5)
        assert survey.what_runs(url).endswith("bed Room 4")
    monkeypatch.setattr(survey, "LISTEN_S", 0.01)
    assert survey.what_runs("loop://") == "another program"
    assert "there is no port" in survey.what_runs("/dev/no-such-board")
