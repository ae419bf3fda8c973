"""Every server here listens on loopback. Those with a token are only told that they listen on every address."""

import re
import socket

import pytest

from bedwatch import cli
from bedwatch.cli import view as command
from bedwatch.errors import BedwatchError
from bedwatch.viewer.access import TOKEN_VARIABLE, Access
from bedwatch.viewer.folder import Folder
from viewing import Viewer, write_log

AS_IF_ON_THE_NETWORK = """
import sys
from bedwatch.cli import main
from bedwatch.viewer.access import Access
of = Access.of
Access.of = lambda given, address, port: of("0.0.0.0", "0.0.0.0", port)
sys.exit(main())
"""


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("outside") / "private.bwlog", bed="Private")


@pytest.fixture(scope="module")
def local(tmp_path_factory, outside):
    folder = tmp_path_factory.mktemp("nights")
    write_log(folder / "own.bwlog")
    (folder / "inner.bwlog").symlink_to("own.bwlog")
    (folder / "link.bwlog").symlink_to(outside)
    (folder / "linked").symlink_to(outside.parent)
    (folder / "record.hea").write_text("record 1 100 1000\nother.dat 16 200 16 0 0 0 0 pleth\n")
    (folder / "other.dat").symlink_to(outside)
    with Viewer(folder, tmp_path_factory.mktemp("cache")) as viewer:
        yield viewer


def routes(viewer):
    night = next(night["id"] for night in viewer.nights() if night["status"] == "ready")
    return [
        *("", "night", "live", "static/style.css", "api/nights", "api/live", f"api/nights/{night}"),
        *(f"api/nights/{night}/charts?from=0&to=9&columns=9", f"nights/{night}/report.json"),
    ]


def test_by_default_it_listens_on_loopback_and_takes_another_port_if_its_own_is_busy(folder, monkeypatch):
    from bedwatch.viewer import server

    seen = []
    monkeypatch.setattr(
        server, "serve", lambda _, listener, access, ready: seen.append((listener.getsockname(), access))
    )
    monkeypatch.setattr(command.signal, "signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(command, "_USUAL_PORT", taken.getsockname()[1])
        assert cli.main(["view", str(folder)]) == 0
    (((host, port), access),) = seen
    assert (host, access.url, access.token) == ("127.0.0.1", f"http://127.0.0.1:{port}/", "")


@pytest.mark.parametrize("host", ["rebound.example", "127.0.0.1.example", "localhost@a.example", "localhost:1:2", ""])
def test_a_request_for_another_host_is_refused_on_every_route(local, host):
    assert {local.request(path, Host=host).status for path in routes(local)} == {421}


@pytest.mark.parametrize("host", ["LocalHost", "localhost:9000", "127.0.0.1:8750", "[::1]:8750"])
def test_its_own_names_are_served_on_any_port_as_through_a_tunnel(local, host):
    assert {local.request(path, Host=host).status for path in routes(local)} == {200}


def test_no_answer_may_be_kept_framed_or_used_by_another_site(local):
    for path in routes(local):
        headers = local.request(path).headers
        assert re.match("default-src 'self';.*frame-ancestors 'none'", headers["content-security-policy"])
        assert (headers["cache-control"], headers["referrer-policy"]) == ("no-store", "no-referrer")
        assert (headers["cross-origin-resource-policy"], headers["access-control-allow-origin"]) == (
            "same-origin",
            None,
        )


def test_a_link_out_of_the_folder_is_a_row_with_its_reason_and_is_never_read(local):
    rows = {night["files"][0]: night for night in local.nights()}
    assert {name for name, row in rows.items() if row["status"] == "ready"} == {"own.bwlog", "inner.bwlog"}
    for name in ("link.bwlog", "linked", "record.hea", "other.dat"):
        assert "out of the folder" in rows[name]["reason"]
        assert local.request(f"nights/{rows[name]['id']}/night.edf").status == 422
    assert b"Private" not in local.request("api/nights").body + local.request("api/live").body


def test_no_path_in_a_request_names_a_file(local, outside):
    for name in ("own.bwlog", "../routes.py", "..%2Froutes.py", str(outside), str(outside).replace("/", "%2F")):
        for path in (name.lstrip("/"), f"static/{name}", f"api/nights/{name}", f"nights/{name}/night.edf"):
            assert local.request(path).status == 404


def test_given_one_file_it_serves_no_other(folder, view):
    write_log(folder / "other.bwlog")
    with view(write_log(folder / "a.bwlog")) as viewer:
        assert [night["files"] for night in viewer.nights()] == [["a.bwlog"]]


def test_on_any_other_address_every_route_needs_the_printed_token(folder, view):
    write_log(folder / "a.bwlog")
    with view(program=("-c", AS_IF_ON_THE_NETWORK)) as viewer:
        token, paths = viewer.root.strip("/"), routes(viewer)
        assert len(token) >= 22
        assert {viewer.request(path).status for path in paths} == {200}
        for wrong in ("", f"/{token[:-1]}", f"/{token}x", f"/{token.swapcase()}", "/%C3%A9"):
            assert {viewer.request(f"{wrong}/{path}").status for path in paths} == {403}
        assert viewer.request(f"/{token}").headers["location"] == viewer.root
        assert viewer.request("", Host=f"{socket.gethostname().partition('.')[0]}.local:8750").status == 200
        assert viewer.request("", Host="rebound.example").status == 421
        assert "not encrypted" in viewer.close()
        assert token not in viewer.close()


def test_the_token_is_new_each_time_unless_a_long_one_is_given(monkeypatch):
    assert Access.of("::", "::", 1).token != Access.of("::", "::", 1).token
    monkeypatch.setenv(TOKEN_VARIABLE, "x" * 22)
    assert Access.of("2001:db8::1", "2001:db8::1", 80).url == f"http://[2001:db8::1]:80/{'x' * 22}/"
    monkeypatch.setenv(TOKEN_VARIABLE, "secret")
    with pytest.raises(BedwatchError, match="22 or more"):
        Access.of("::", "::", 1)


def test_a_link_out_of_the_folder_does_not_block_an_unrelated_file_beside_it(folder, outside, tmp_path):
    (folder / "link.bwlog").symlink_to(outside)
    (folder / "xethru_baseband_iq.dat").write_bytes(b"0")
    refused = {file.name for file in Folder(folder, tmp_path / "cache").files() if file.refusal}
    assert refused == {"link.bwlog"}
