import http.server
import io
import threading

import pytest

from bedwatch.errors import BedwatchError
from bedwatch.flashing import images
from mock_images import ABSOLUTE, RP2350, esp_image, esp_program, uf2, uf2_block


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(images, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.mark.parametrize(
    ("chip", "data"),
    [
        ("rp2040", uf2()),
        ("rp2350", uf2(RP2350)),
        ("rp2350", uf2_block(ABSOLUTE, 0xFFFF00, b"\xef" * 256, 0, 2) + uf2(RP2350)),
        ("esp32s3", esp_image()),
    ],
    ids=["rp2040", "rp2350", "rp2350 with its erratum's block", "esp32s3"],
)
def test_a_whole_image_for_the_chip_is_taken(tmp_path, chip, data):
    (path := tmp_path / "image").write_bytes(data)
    assert images.checked(path, chip) == path
    assert images.mentions(path, "MicroPython v1.28.0")
    assert not images.mentions(path, "Pico W")


BAD = {
    "is not a whole UF2": ("rp2040", b""),
    "not a run of 512-byte blocks": ("rp2040", uf2()[:-1]),
    "has 3 of its 4 blocks": ("rp2040", uf2()[:-512]),
    "damaged at byte 512": ("rp2040", uf2()[:512] + bytes(512)),
    "for rp2350, not for rp2040": ("rp2040", uf2(RP2350)),
    "UF2 image, but not of MicroPython": ("rp2040", uf2(text=b"blink")),
    "takes a .bin file": ("esp32s3", uf2()),
    "for esp32c3, not for esp32s3": ("esp32s3", esp_image(5)),
    "not the .app-bin": ("esp32s3", esp_program(9, b"MicroPython")),
    "incomplete or damaged": ("esp32s3", esp_image()[:-40]),
    "or damaged": ("esp32s3", esp_image().replace(b"Generic", b"generic")),
    "esp32s3, but not of MicroPython": ("esp32s3", esp_image(text=b"blink")),
}


@pytest.mark.parametrize("reason", BAD)
def test_any_other_file_is_refused_with_the_reason(tmp_path, reason):
    chip, data = BAD[reason]
    (path := tmp_path / "image").write_bytes(data)
    with pytest.raises(BedwatchError, match=reason):
        images.checked(path, chip)


def test_esptool_agrees_that_the_mock_is_a_valid_program():
    program = pytest.importorskip("esptool.bin_image").ESP32S3FirmwareImage(io.BytesIO(esp_image()[0x10000:]))
    assert program.chip_id == program.ROM_LOADER.IMAGE_CHIP_ID
    assert (program.checksum, program.stored_digest) == (program.calculate_checksum(), program.calc_digest)


@pytest.fixture
def server(monkeypatch):
    """Serves `files` on loopback, and keeps the paths asked for in `requests`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            if self.path not in served.files:
                return self.send_error(404)
            self.send_response(200)
            self.end_headers()
            return self.wfile.write(served.files[self.path])

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.requests, served.url = {}, [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


def test_an_image_is_downloaded_once_and_again_if_it_gets_damaged(server, cache):
    server.files["/PICO-2026.uf2"] = uf2()
    for _ in range(2):
        assert images.downloaded(f"{server.url}/PICO-2026.uf2", "rp2040", print).read_bytes() == uf2()
    assert len(server.requests) == 1
    (cache / "PICO-2026.uf2").write_bytes(uf2()[:512])
    assert images.downloaded(f"{server.url}/PICO-2026.uf2", "rp2040", print).read_bytes() == uf2()


@pytest.mark.parametrize("body", [None, b"<html>sign in</html>", uf2()[:1024]], ids=["missing", "a page", "cut short"])
def test_a_failed_download_says_what_to_do_and_leaves_nothing(server, cache, body):
    if body:
        server.files["/a.uf2"] = body
    with pytest.raises(BedwatchError, match=r"cannot download .*--image"):
        images.downloaded(f"{server.url}/a.uf2", "rp2040", print)
    assert not list(cache.iterdir())


def test_the_cached_image_is_the_newest_good_one_for_the_chip_and_a_ws_only_if_there_is_no_other(cache):
    assert images.cached_image("rp2040") is None
    cache.mkdir()
    for name, data in {
        "old": uf2(text=b"MicroPython v1.9.4; Raspberry Pi Pico with RP2040"),
        "w": uf2(text=b"MicroPython v1.29.0; Raspberry Pi Pico W with RP2040"),
        "b": uf2(),
        "a": uf2(),
        "other chip": uf2(RP2350),
        "junk": b"junk",
    }.items():
        (cache / f"{name}.uf2").write_bytes(data)
    assert [path.stem for path in images.cached_images("rp2040")] == ["a", "b", "old", "w"]
    assert images.cached_image("rp2040").stem == "a"
