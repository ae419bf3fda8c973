"""What `log` and `demo` share: their options, and running boards as those say."""

import argparse
import functools
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.numbers import positive
from bedwatch.cli.output import STANDARD_OUTPUT
from bedwatch.errors import BedwatchError

if TYPE_CHECKING:
    from bedwatch.device.radar_port import UsbRadar
    from bedwatch.live.terminal import Truth
    from bedwatch.live.ward import Plan

_OTHER_FORMATS = (".csv", ".json", ".jsonl", ".edf", ".bdf", ".html")


def _seconds(text: str) -> int:
    return math.ceil(positive(text, "seconds"))


def add_live_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=_seconds, default=math.inf, metavar="N", help="end after N readings (default: on Ctrl-C)"
    )
    parser.add_argument(
        "--format",
        choices=("csv", "jsonl"),
        help="write one line a second (default: the live view on a terminal, else csv)",
    )
    parser.add_argument(
        "--mqtt",
        metavar="URL",
        help="publish readings to mqtt[s]://[USER@]HOST[:PORT][/PREFIX]; the password is BEDWATCH_MQTT_PASSWORD",
    )
    parser.add_argument("--mqtt-ca", type=Path, metavar="PEM", help="trust only this authority for mqtts://")


def plan_from_args(args: argparse.Namespace, *, logged: bool, several: bool = False, real_time: bool = True) -> "Plan":
    """Finds what is wrong with the options before any board is disturbed."""
    from bedwatch.live.mqtt import parse_broker
    from bedwatch.live.ward import Plan

    if args.mqtt_ca and args.mqtt is None:
        args.usage_error("--mqtt-ca needs --mqtt")
    out = Path(args.out) if args.out else None
    if out and not out.is_dir():
        if args.out == STANDARD_OUTPUT or out.suffix.lower() in _OTHER_FORMATS:
            args.usage_error(
                "--out names the log, such as night.bwlog. The readings go to standard output, and"
                " `bedwatch export` turns a log into EDF or CSV"
            )
        folder = out if args.out.endswith(("/", os.sep)) else out.parent
        if not folder.is_dir():
            raise BedwatchError(f"cannot write the log in {folder}: there is no such folder")
        if os.path.lexists(out) and not several:
            raise BedwatchError(f"{out} exists, and a log never overwrites a file: choose another name")
    broker = None if args.mqtt is None else parse_broker(args.mqtt, args.mqtt_ca)
    return Plan(logged, out, args.seconds, broker, real_time)


def watch(
    sources: "Sequence[str | UsbRadar]", plan: "Plan", args: argparse.Namespace, truth: "Truth | None" = None
) -> int:
    from bedwatch.live import console
    from bedwatch.live.ward import Ward

    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115  # a service may be started with it closed
    if args.format or not sys.stdout.isatty() or os.environ.get("TERM") in ("dumb", "unknown"):
        rows = functools.partial(console.show_rows, row_format=args.format or "csv")
        return console.run(Ward(sources, plan, keep_rows=True), rows)

    from bedwatch.live import terminal

    return console.run(Ward(sources, plan, keep_rows=False), functools.partial(terminal.show, truth=truth))
