"""bedwatch simulate: a recording of a simulated sleeper, and its truth."""

import argparse
import os
from datetime import datetime
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.cli.radar_option import add_radar_option
from bedwatch.errors import BedwatchError
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.night import NIGHT_S

EXAMPLE = "bedwatch simulate --scene night --out night.bwlog"

_SUFFIXES = (".edf", ".bdf", ".csv", ".bwlog")
_DEFAULT_S = 600
_MOST_NIGHTS, _MOST_WORKERS = 366, 8
_BED = "Demo"
_LONGEST_S = 30 * 24 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="a new file: NAME.edf, .bdf, .csv or .bwlog. The truth goes to NAME.truth.csv. With --nights, a folder",
    )
    parser.add_argument(
        "--seconds", type=int, metavar="N", help=f"the length (default: {_DEFAULT_S}, or 8 hours of the night scene)"
    )
    parser.add_argument("--scene", choices=SCENES, help="what the sleeper does (default: still)")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="another sleeper, and other noise (default: 0)"
    )
    parser.add_argument("--nights", type=int, metavar="N", help="a log for each of N nights, which end with last night")
    parser.add_argument("--bed", metavar="NAME", help=f"the bed's name (default: none, or with --nights, {_BED})")
    add_radar_option(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.sim.record import TRUTH_SUFFIX, record
    from bedwatch.sim.sleeper import Sleeper

    if args.seed < 0:
        args.usage_error(f"--seed must be 0 or more, not {args.seed}")
    if args.nights is not None:
        return _nights(args)
    seconds = args.seconds
    if seconds is None:
        seconds = NIGHT_S if args.scene == "night" else _DEFAULT_S
    if not 1 <= seconds <= _LONGEST_S:
        args.usage_error(f"--seconds must be from 1 to {_LONGEST_S} (30 days), not {seconds}")
    if args.out.suffix.lower() not in _SUFFIXES:
        args.usage_error(f"--out must end in one of {', '.join(_SUFFIXES)}")
    if args.out.name.lower().endswith(TRUTH_SUFFIX):
        args.usage_error(f"--out names the recording, and {TRUTH_SUFFIX} is kept for its truth")
    sleeper = Sleeper(SCENES[args.scene or "still"](args.seed), args.seed, radar=args.radar)
    truth = record(sleeper, seconds, args.out, bed=args.bed)
    note(f"wrote {seconds} s to {args.out}, and the truth to {truth}")
    return 0


def _nights(args: argparse.Namespace) -> int:
    from concurrent.futures import ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    from rich.console import Console
    from rich.progress import track

    from bedwatch.presentation.names import label
    from bedwatch.sim import diary

    if not 1 <= args.nights <= _MOST_NIGHTS:
        args.usage_error(f"--nights must be from 1 to {_MOST_NIGHTS}, not {args.nights}")
    if args.seconds is not None or args.scene not in (None, "night") or args.out.suffix.lower() in _SUFFIXES:
        args.usage_error("--nights writes whole nights into a folder, so it takes no --seconds, --scene or file's name")
    bed = args.bed or _BED
    nights = {
        args.out / f"{label(bed) or 'bed'}-{each.start:%Y-%m-%d-%H%M%S}.bwlog": each
        for each in diary.plan(args.nights, datetime.now(), args.seed)
    }
    if taken := next((path for path in nights if path.exists()), None):
        raise BedwatchError(f"{taken} exists, and would be overwritten: choose another folder or bed")
    args.out.mkdir(parents=True, exist_ok=True)
    workers = min(args.nights, os.cpu_count() or 1, _MOST_WORKERS)
    pool, console = ProcessPoolExecutor(workers, get_context("spawn")), Console(stderr=True)
    try:
        jobs = [pool.submit(diary.write, each, path, bed, args.radar) for path, each in reversed(nights.items())]
        for job in track(as_completed(jobs), "Simulating nights", len(jobs), console=console):
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)
    note(f"wrote {args.nights} night{'s' * (args.nights != 1)} to {args.out}: see them with `bedwatch view {args.out}`")
    return 0
