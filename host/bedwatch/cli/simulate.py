"""bedwatch simulate: a recording of a simulated sleeper, and its truth."""

import argparse
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.cli.radar_option import add_radar_option
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.night import NIGHT_S

EXAMPLE = "bedwatch simulate --scene night --out night.bwlog"

_SUFFIXES = (".edf", ".bdf", ".csv", ".bwlog")
_DEFAULT_S = 600
_LONGEST_S = 30 * 24 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="a new file: NAME.edf, .bdf, .csv or .bwlog. The truth goes to NAME.truth.csv",
    )
    parser.add_argument(
        "--seconds", type=int, metavar="N", help=f"the length (default: {_DEFAULT_S}, or 8 hours of the night scene)"
    )
    parser.add_argument("--scene", choices=SCENES, default="still", help="what the sleeper does (default: still)")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="another sleeper, and other noise (default: 0)"
    )
    add_radar_option(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.sim.record import TRUTH_SUFFIX, record
    from bedwatch.sim.sleeper import Sleeper

    seconds = args.seconds
    if seconds is None:
        seconds = NIGHT_S if args.scene == "night" else _DEFAULT_S
    if not 1 <= seconds <= _LONGEST_S:
        args.usage_error(f"--seconds must be from 1 to {_LONGEST_S} (30 days), not {seconds}")
    if args.seed < 0:
        args.usage_error(f"--seed must be 0 or more, not {args.seed}")
    if args.out.suffix.lower() not in _SUFFIXES:
        args.usage_error(f"--out must end in one of {', '.join(_SUFFIXES)}")
    if args.out.name.lower().endswith(TRUTH_SUFFIX):
        args.usage_error(f"--out names the recording, and {TRUTH_SUFFIX} is kept for its truth")
    truth = record(Sleeper(SCENES[args.scene](args.seed), args.seed, radar=args.radar), seconds, args.out)
    note(f"wrote {seconds} s to {args.out}, and the truth to {truth}")
    return 0
