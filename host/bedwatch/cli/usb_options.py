"""The options by which `log` and `doctor` read a radar on this computer's own USB."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bedwatch.cli.output import note

if TYPE_CHECKING:
    from bedwatch.device.radar_port import UsbRadar

USB_RADARS = ("xm125", "x4", "ld6002")
_KEYS = ("bed", "range_m")


def _assignment(text: str) -> tuple[str, str]:
    key, equals, _ = text.partition("=")
    if not equals or key.strip() not in _KEYS:
        raise argparse.ArgumentTypeError(f"{text!r} is not bed=NAME or range_m=NEAR,FAR")
    return key.strip(), text


def add_usb_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radar", action="append", default=[], choices=USB_RADARS, help="--port is this radar itself, and no board"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="KEY=VALUE",
        help="with --radar: bed=NAME, or range_m=NEAR,FAR in metres",
    )


def usb_radars(ports: Sequence[str], args: argparse.Namespace) -> "list[UsbRadar]":
    """Empty without --radar. That, and each key of --set, comes once for all ports, or once for each in order."""
    from bedwatch.device.radar_port import UsbRadar
    from bedwatch.flashing import board_settings

    if not args.radar:
        if args.set:
            args.usage_error("--set goes with --radar: a board keeps its own settings, which `bedwatch flash` changes")
        return []
    if not ports:
        args.usage_error("--radar needs --port, since many other things look like a radar: see `bedwatch boards`")
    given = defaultdict(list, {"--radar": [f"radar={name}" for name in args.radar]})
    for key, assignment in args.set:
        given[f"--set {key}"].append(assignment)
    for option, assignments in given.items():
        if len(assignments) not in (1, len(ports)):
            args.usage_error(f"{option} is given {len(assignments)} times: give it once, or once for each --port")
    radars = []
    for n, port in enumerate(ports):
        settings = board_settings.for_usb_radar(each[n % len(each)] for each in given.values())
        if settings["radar"] == "ld6002" and settings["range_m"]:
            note("an LD6002 cannot tell distances apart, so range_m has no effect on it")
        radars.append(UsbRadar(port, settings))
    return radars
