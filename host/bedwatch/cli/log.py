"""bedwatch log: boards' readings, live, and a log of each."""

import argparse
import itertools

from bedwatch.cli.live_options import add_live_options, plan_from_args, watch

EXAMPLE = "bedwatch log --out night.bwlog"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        action="append",
        metavar="P",
        help="a device path or pyserial URL; repeat it for several boards (default: the only board attached)",
    )
    parser.add_argument(
        "--out",
        metavar="LOG",
        help="a new file, or a folder (default: BED-DATE-TIME.bwlog here); with several boards, each adds its name",
    )
    add_live_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.device.ports import find_port, same_port

    for one, other in itertools.combinations(args.port or (), 2):
        if same_port(one, other):
            args.usage_error(f"--port names {other} twice")
    plan = plan_from_args(args, logged=True, several=len(args.port or ()) > 1)
    return watch([find_port(port) for port in args.port or [None]], plan, args)
