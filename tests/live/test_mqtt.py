"""Against mosquitto, which each test starts on loopback."""

import getpass
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch import open_recording
from bedwatch.live import home_assistant
from bedwatch.live.mqtt import PASSWORD_VARIABLE, Publisher, bed_id, parse_broker
from bedwatch.readings import COLUMNS
from fake_board import FakeBoard, until
from plugged import plugged

mqtt = pytest.importorskip("paho.mqtt.client")


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin") or pytest.skip(f"needs {name}")


class Mosquitto:
    """Has one listener for the test's own subscriber, and one with `options` for bedwatch."""

    def __init__(self, folder, options="allow_anonymous true"):
        self._command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            self.port, self._own_port = one.getsockname()[1], other.getsockname()[1]
        self._command[-1].write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\n{options}\n"
            f"listener {self._own_port} 127.0.0.1\nallow_anonymous true\n"
        )
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def __enter__(self):
        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self._own_port)) == 0

        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        until(listening)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def subscriber(self):
        heard, subscribed = Heard(), []
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, message: heard.append((message.topic, message.payload.decode()))
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", self._own_port)
        client.subscribe("#")
        client.loop_start()
        until(lambda: subscribed)
        try:
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()


class Heard(list):
    def on(self, ending):
        return [payload for topic, payload in self if topic.endswith(ending)]


@pytest.fixture(autouse=True)
def in_an_empty_folder_with_no_password(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


@contextmanager
def logging(url, *boards, options=()):
    ports = [word for board in boards for word in ("--port", board.port)]
    command = [sys.executable, "-m", "bedwatch", "log", *ports, "--out", "night.bwlog", "--mqtt", url, *options]
    with ExitStack() as stack:
        for board in boards:
            stack.enter_context(board)
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE))
        stack.callback(process.kill)
        yield process


def read_until(process, words):
    assert any(words in line.decode() for line in process.stderr)


def end(process):
    process.terminate()
    assert process.wait(30) == 0
    assert b"nothing lost" in process.stderr.read()
    assert open_recording("night.bwlog").annotations == ()


def test_readings_availability_and_discovery_are_published_and_only_readings_are_not_retained(tmp_path):
    with Mosquitto(tmp_path) as broker:
        with broker.subscriber() as heard, logging(broker.url, FakeBoard("Room 4", 0.05)) as process:
            until(lambda: heard.on("/reading"))
            end(process)
            until(lambda: heard.on("/availability")[:2] == ["online", "offline"])
        with broker.subscriber() as retained:
            until(lambda: len(retained) == len(heard.on("/config")) + 2)
    assert (retained.on("/availability"), retained.on("/reading")) == (["offline"], [])
    assert list(json.loads(*retained.on("/log"))) == ["state", "room_days"]
    reading = json.loads(heard.on("/reading")[0])
    assert (reading["bed"], reading["hr_bpm"], reading["ratio"]) == ("Room 4", 62, None)
    assert list(reading) == ["bed", "time", *COLUMNS]
    for config in map(json.loads, retained.on("/config")):
        assert re.fullmatch(r"bedwatch/room-4-[0-9a-f]{8}/(reading|log|night)", config["state_topic"])
        if config["state_topic"].endswith("/night"):
            assert "availability_topic" not in config  # last night holds while the bed is offline
            continue
        assert {config["state_topic"], config["availability_topic"]} <= dict(heard).keys()


@pytest.mark.parametrize(("free_mb", "state", "room_days"), [(0, "full", 0), (300, "low", 3), (900, "ok", 9)])
def test_the_disks_room_is_published_and_a_full_one_stops_no_reading(
    tmp_path, bedwatch, monkeypatch, free_mb, state, room_days
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=2 * 10**8, free=free_mb * 10**6))
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard, FakeBoard(second_s=0.05) as board:
        bedwatch("log", "--port", board.port, "--mqtt", broker.url, "--seconds", 40)
        until(lambda: heard.on("/reading") and heard.on("/log"))
    assert json.loads(*heard.on("/log")) == {"state": state, "room_days": room_days}


def test_a_usb_radar_is_published_as_a_board_is(tmp_path, bedwatch):
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard, plugged("x4") as usb:
        options = ["--radar", "x4", "--port", usb.port, "--set", "bed=Anna", "--mqtt", broker.url]
        assert bedwatch("log", *options, "--out", tmp_path / "a.bwlog", "--seconds", 5)[0] == 0
        assert json.loads(until(lambda: heard.on("/reading"))[0])["bed"] == "Anna"
    assert heard.on("/distance_m/config")


def test_a_lost_board_goes_blank_and_offline_and_comes_back(tmp_path):
    board = FakeBoard(second_s=0.05)
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard, logging(broker.url, board):
        until(lambda: heard.on("/reading"))
        board.plugged = False
        until(lambda: heard.on("/availability") == ["online", "offline"])
        until(lambda: json.loads(heard.on("/reading")[-1])["hr_bpm"] is None)
        board.plugged = True
        until(lambda: heard.on("/availability") == ["online", "offline", "online"])


def test_every_bed_has_its_own_topics_and_last_will(tmp_path):
    boards = [FakeBoard(name, 0.05) for name in ("bed/#+", "bed/#+", "床", "")]
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        with logging(f"{broker.url}/ward/3", *boards):
            until(lambda: heard.on("/availability") == ["online"] * 4)
        until(lambda: heard.on("/availability")[4:] == ["offline"] * 4)  # it was killed
    topics = {topic for topic, _ in heard if topic.endswith("/reading")}
    assert len(topics) == 4
    assert all(re.fullmatch(r"ward/3/bed-[0-9a-f]{8}/reading", topic) for topic in topics)


def test_a_broker_that_is_down_and_then_restarted_costs_the_log_nothing_and_gets_no_old_readings(tmp_path):
    broker, board = Mosquitto(tmp_path), FakeBoard(second_s=0.05)
    with logging(broker.url, board) as process:
        read_until(process, "cannot connect")
        for _ in range(2):
            before = board.sent
            with broker, broker.subscriber() as heard:
                until(lambda: heard.on("/reading") and heard.on("/config") and heard.on("/availability"))
            assert json.loads(heard.on("/reading")[0])["time_s"] >= before
            read_until(process, "lost 127.0.0.1")
        end(process)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_broker_costs_the_log_nothing(tmp_path):
    board = FakeBoard(second_s=0)
    with Mosquitto(tmp_path) as broker, logging(broker.url, board) as process:
        read_until(process, "publishing to")
        broker.process.send_signal(signal.SIGSTOP)
        size = os.path.getsize("night.bwlog")
        until(lambda: os.path.getsize("night.bwlog") > size + 2_000_000)
        end(process)


def test_tls_with_an_own_authority_and_a_password_from_the_environment(tmp_path, monkeypatch):
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out ca.pem"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([program("openssl"), *certificate.split(), *names], check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", "users", "night nurse", "pä55 w@rd"], check=True)
    options = f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\npassword_file {tmp_path}/users"
    with Mosquitto(tmp_path, options) as broker, broker.subscriber() as heard:
        for password, trust, words in (
            ("pä55 w@rd", [], "certificate is not trusted"),
            ("wrong", ["--mqtt-ca", "ca.pem"], "refuses us: not authorized"),
            ("pä55 w@rd", ["--mqtt-ca", "ca.pem"], "publishing to"),
        ):
            assert not heard
            (tmp_path / "night.bwlog").unlink(missing_ok=True)
            monkeypatch.setenv(PASSWORD_VARIABLE, password)
            url = f"mqtts://night%20nurse@127.0.0.1:{broker.port}"
            with logging(url, FakeBoard(second_s=0.05), options=trust) as process:
                read_until(process, words)
                until(lambda words=words: words != "publishing to" or heard.on("/reading"))


@pytest.mark.parametrize(
    ("url", "options", "message"),
    [
        ("{}", [], "takes mqtt://"),
        ("http://{}", [], "takes mqtt://"),
        ("mqtt://{}0000000", [], "takes mqtt://"),
        ("mqtt://me:hunter2@{}", [], PASSWORD_VARIABLE),
        ("mqtt://{}/a/+", [], "topic prefix"),
        ("mqtt://{}", ["--mqtt-ca", "ca.pem"], "mqtts://"),
        ("mqtts://{}", ["--mqtt-ca", "absent.pem"], "absent.pem: No such file"),
        ("mqtts://{}", ["--mqtt-ca", "ca.pem"], "no certificate"),
    ],
)
def test_a_mistake_in_the_options_is_named_without_repeating_a_password(bedwatch, tmp_path, url, options, message):
    (tmp_path / "ca.pem").write_text("not one")
    with FakeBoard() as board, socket.create_server(("127.0.0.1", 0)) as server:
        url = url.format(f"127.0.0.1:{server.getsockname()[1]}")
        status, _, err = bedwatch("log", "--port", board.port, "--seconds", 1, "--mqtt", url, *options)
    assert status == 1
    assert message in err
    assert "hunter2" not in err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_without_the_flag_no_socket_is_made(tmp_path):
    script = (
        "import os, sys; sys.addaudithook(lambda event, _: event.startswith('socket.') and os._exit(9));"
        "from bedwatch.cli import main; sys.exit(main())"
    )
    with FakeBoard(link=tmp_path / "tty") as board:
        command = [sys.executable, "-c", script, "log", "--port", board.port, "--seconds", "5"]
        assert subprocess.run(command, capture_output=True, timeout=60).returncode == 0


@given(st.text())
def test_any_name_gives_a_level_that_home_assistant_accepts(name):
    assert re.fullmatch(r"[a-z0-9-]{1,49}", bed_id(name, "e661", "COM3"))


def test_a_board_keeps_its_topic_on_another_port_and_shares_it_with_no_other():
    assert bed_id("Zoë's bed", "e661", "COM3") == bed_id("Zoë's bed", "e661", "COM4") == "zoe-s-bed-ad63611d"
    assert bed_id("Zoë's bed", "e661", "COM3") != bed_id("Zoë's bed", "e662", "COM3")


@pytest.mark.parametrize(("curve", "name"), [(None, "SpO2 (uncalibrated)"), ([110_000, -25_000, 0], "SpO2")])
def test_every_sensor_reads_a_real_column_and_expires_and_spo2_says_if_it_is_uncalibrated(curve, name):
    configs = home_assistant.discovery("bed-1", "Bed", {"settings": {"spo2_curve": curve}}, "t")
    occupancy = configs.pop("homeassistant/binary_sensor/bedwatch-bed-1/occupied/config")
    assert (occupancy["device_class"], occupancy["state_topic"]) == ("occupancy", "t/reading")
    for topic, config in (each for each in configs.items() if each[1]["state_topic"] == "t/reading"):
        column = re.fullmatch(r"homeassistant/sensor/[\w-]+/(\w+)/config", topic)[1]
        assert column in COLUMNS
        assert config["value_template"] == "{{ value_json." + column + " }}"
        assert 0 < config["expire_after"] <= 30
    assert len({config["unique_id"] for config in configs.values()}) == len(configs)
    assert configs["homeassistant/sensor/bedwatch-bed-1/spo2_pct/config"]["name"] == name


@pytest.mark.parametrize(("radar", "units"), [("x4", ["m"]), ("xm125", ["m"]), ("iq", []), ("two_band", [])])
def test_only_a_radar_with_ranges_has_a_distance_sensor(radar, units):
    configs = home_assistant.discovery("bed-1", "Bed", {"settings": {"radar": radar}}, "t").values()
    assert [each["unit_of_measurement"] for each in configs if each.get("device_class") == "distance"] == units


def test_every_demo_is_the_same_device(tmp_path, bedwatch):
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        for runs in (1, 2):
            assert bedwatch("demo", "--seconds", 2, "--mqtt", broker.url)[0] == 0
            until(lambda runs=runs: heard.on("/availability").count("online") == runs)
    assert len({topic for topic, _ in heard if topic.endswith("/availability")}) == 1
    assert len({json.loads(config)["device"]["identifiers"][0] for config in heard.on("/config")}) == 1


def test_last_night_is_retained_even_if_the_broker_was_down_when_the_sleeper_got_up(tmp_path):
    broker = Mosquitto(tmp_path)
    stream = SimpleNamespace(bed="Attic", port="a", description={})
    with closing(Publisher(parse_broker(broker.url), stream, lambda _: None, False)) as publisher:
        publisher.publish_night({"asleep_h": 7.5})
        with broker:
            until(lambda: publisher.state == "connected")
            with broker.subscriber() as heard:
                until(lambda: heard.on("/night"))
            with broker.subscriber() as later:
                until(lambda: later.on("/night") == ['{"asleep_h": 7.5}'])
