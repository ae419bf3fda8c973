import argparse
from pathlib import Path

from bedwatch.cli.output import text_output
from bedwatch.cli.recording_options import FILE_HELP, add_recording_options, open_from_args

EXAMPLE = "bedwatch analyze night.bwlog --out readings.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FILE_HELP)
    parser.add_argument("--out", type=Path, metavar="CSV", help="where to write one row a second (default: stdout)")
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch import readings

    recording = open_from_args(args.file, args)
    with text_output(args.out, inputs=[args.file]) as out:
        print(readings.CSV_HEADER, file=out)
        for reading in recording.readings():
            print(readings.csv_line(reading), file=out)
    return 0
