from types import SimpleNamespace

import pytest
import serial

from bedwatch.device import usb_radars
from bedwatch.device.ports import DisconnectedError

CH340, CH342, CP2104, ATMEL = (0x1A86, 0x7523), (0x1A86, 0x55D2), (0x10C4, 0xEA60), (0x03EB, 0x2404)


@pytest.fixture
def plug(monkeypatch):
    """Sets what the computer lists: (port, ids, serial number, location) each, and perhaps its maker."""

    def attach(*ports):
        listed = [
            SimpleNamespace(
                device=name, vid=vid, pid=pid, serial_number=number, location=at, manufacturer=maker, product=None
            )
            for name, (vid, pid), number, at, *maker in ports
        ]
        monkeypatch.setattr(usb_radars.list_ports, "comports", lambda: listed)

    return attach


def test_boards_lists_likely_radars_and_opens_none(plug, bedwatch, monkeypatch):
    monkeypatch.setattr(serial, "serial_for_url", lambda name, *_, **__: pytest.fail(f"{name} was opened"))
    plug(
        ("/x/ACM1", CH342, "W", "1-1:1.2"),
        ("/x/ACM0", CH342, "W", "1-1:1.0"),
        ("/x/USB0", CP2104, "H", "1-2"),
        ("/x/ACM2", ATMEL, None, "1-3:1.0", "XETHRU"),
        ("/x/ACM3", ATMEL, None, "1-4:1.0", "Another maker"),
        ("/x/USB1", (0x0403, 0x6001), "F", "1-5"),
        ("/x/S0", (None, None), None, None),
    )
    status, out, _ = bedwatch("boards")
    commands = [line.split("`")[1] for line in out.splitlines() if "perhaps" in line]
    assert status == 0
    assert commands == [
        "bedwatch log --radar xm125 --port /x/ACM0",
        "bedwatch log --radar ld6002 --port /x/USB0",
        "bedwatch log --radar x4 --port /x/ACM2",
    ]


def test_a_radar_with_a_serial_number_is_followed_to_any_socket_and_to_the_same_of_its_two_ports(plug):
    plug(("/x/0", CH342, "W", "1-1:1.0"), ("/x/1", CH342, "W", "1-1:1.2"))
    radar = usb_radars.Whereabouts("/x/1")
    plug(("/x/1", CH342, "V", "1-1:1.2"), ("/x/0", CH342, "V", "1-1:1.0"))
    with pytest.raises(DisconnectedError, match="serial number W is not plugged in"):
        radar.find_again()
    plug(("/x/10", CH342, "W", "2-4:1.2"), ("/x/9", CH342, "W", "2-4:1.0"))
    assert (radar.find_again(), radar.unique_id) == ("/x/10", usb_radars.Whereabouts("/x/10").unique_id)


@pytest.mark.parametrize(("ids", "number"), [(CH340, None), (CP2104, "0001"), (CP2104, "SAME")])
def test_radars_that_look_alike_are_told_apart_by_their_sockets_though_their_ports_swap(plug, ids, number):
    plug(("/x/0", ids, number, "1-1"), ("/x/1", ids, number, "1-2"))
    one, other = usb_radars.Whereabouts("/x/0"), usb_radars.Whereabouts("/x/1")
    assert one.unique_id != other.unique_id
    plug(("/x/0", ids, number, "1-2"))
    assert other.find_again() == "/x/0"
    with pytest.raises(DisconnectedError, match="the same USB socket"):
        one.find_again()


def test_something_else_in_its_socket_is_not_taken_for_it(plug):
    plug(("/x/0", CH340, None, "1-1"))
    radar = usb_radars.Whereabouts("/x/0")
    plug(("/x/0", CP2104, None, "1-1"))
    with pytest.raises(DisconnectedError):
        radar.find_again()
