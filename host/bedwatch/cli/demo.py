"""bedwatch demo: the real firmware on simulated sensors, read through pyserial as a board is."""

import argparse
import dataclasses

from bedwatch.cli.live_options import add_live_options, plan_from_args, watch
from bedwatch.cli.output import note
from bedwatch.cli.radar_option import add_radar_option
from bedwatch.sim.catalogue import SCENES

EXAMPLE = "bedwatch demo --fast --seconds 600 --scene pauses --out demo.bwlog"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fast", action="store_true", help="as fast as it goes, and not in real time")
    parser.add_argument("--scene", choices=SCENES, default="still", help="what the sleeper does (default: still)")
    add_radar_option(parser)
    parser.add_argument("--out", metavar="LOG", help="write a log to this new file, or in this folder")
    add_live_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.runner.engine import has_micropython
    from bedwatch.sim.boards.local_board import local_board
    from bedwatch.sim.sleeper import Sleeper
    from bedwatch.sim.truth import TrueSleeper

    plan = plan_from_args(args, logged=bool(args.out), real_time=not args.fast)
    interpreter = "MicroPython" if has_micropython() else "CPython, since this computer has no MicroPython package"
    note(f"a simulated sleeper, with the firmware running under {interpreter}")
    sleeper = TrueSleeper(Sleeper(SCENES[args.scene](0), radar=args.radar))
    with local_board(sleeper.blocks(), settings={"bed": "demo", "radar": args.radar}, real_time=not args.fast) as url:
        return watch([url], dataclasses.replace(plan, is_demo=True), args, sleeper.truth)
