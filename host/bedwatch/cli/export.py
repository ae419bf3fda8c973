"""bedwatch export: a recording as EDF+, BDF+ or CSV."""

import argparse
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.cli.recording_options import FILE_HELP, add_recording_options, open_from_args

EXAMPLE = "bedwatch export night.bwlog --out night.edf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        help="X.edf or X.bdf for signals, readings and events; X.csv for the samples (analyze gives the readings)",
    )
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.analysis.exporting import export_scored
    from bedwatch.recordings.export import SUFFIXES

    if args.out.suffix.lower() not in SUFFIXES:
        args.usage_error(f"--out must end in one of {', '.join(SUFFIXES)}")
    for warning in export_scored(open_from_args(args.file, args), args.out):
        note(f"{args.out}: {warning}")
    return 0
