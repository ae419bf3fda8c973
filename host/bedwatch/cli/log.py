"""bedwatch log: the readings of boards or of radars on USB, live, and a log of each."""

import argparse
import itertools

from bedwatch.cli.live_options import add_live_options, plan_from_args, watch
from bedwatch.cli.usb_options import add_usb_options, usb_radars

EXAMPLE = "bedwatch log --radar xm125 --port /dev/ttyACM0 --set bed=Anna"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        action="append",
        metavar="P",
        help="a device path or pyserial URL; repeat it for several beds (default: the only board attached)",
    )
    parser.add_argument(
        "--out",
        metavar="LOG",
        help="a new file, or a folder (default: BED-DATE-TIME.bwlog here); with several beds, each adds its name",
    )
    add_usb_options(parser)
    add_live_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.device.ports import find_port, same_port

    for one, other in itertools.combinations(args.port or (), 2):
        if same_port(one, other):
            args.usage_error(f"--port names {other} twice")
    radars = usb_radars(args.port or (), args)
    plan = plan_from_args(args, logged=True, several=len(args.port or ()) > 1)
    return watch(radars or [find_port(port) for port in args.port or [None]], plan, args)
