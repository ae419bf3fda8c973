import argparse
from pathlib import Path

from bedwatch.cli.output import text_output
from bedwatch.cli.recording_options import FILE_HELP, add_recording_options, open_from_args

EXAMPLE = "bedwatch report night.bwlog --out night.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--out", type=Path, metavar="HTML|JSON", required=True, help="the page to write; or with .json, its figures"
    )
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    recording = open_from_args(args.file, args)
    with text_output(args.out, inputs=[args.file]) as out:
        if args.out.suffix.lower() == ".json":
            from bedwatch.analysis.summary import Summary

            out.write(Summary(recording).json())
        else:
            from bedwatch.views.report import Report

            out.write(Report(recording).html())
    return 0
