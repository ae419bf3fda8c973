import argparse
from pathlib import Path

from bedwatch.cli.output import note, text_output
from bedwatch.cli.recording_options import FILE_HELP, add_recording_options, open_from_args

EXAMPLE = "bedwatch report night.bwlog --out night.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=f"{FILE_HELP}; or a ring's or a strap's export")
    parser.add_argument(
        "--out", type=Path, metavar="HTML|JSON", required=True, help="the page to write; or with .json, its figures"
    )
    parser.add_argument(
        "--with",
        dest="devices",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the export of a ring, an oximeter or a chest strap that was worn that night; may be repeated",
    )
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.analysis import worn
    from bedwatch.analysis.devices.reader import is_export
    from bedwatch.analysis.summary import Summary
    from bedwatch.analysis.timeline import Timeline

    is_alone = not (args.channel or args.rate) and is_export(args.file)
    recording = worn.as_night(args.file) if is_alone else open_from_args(args.file, args)
    devices = [worn.read(path, recording) for path in [args.file] * is_alone + args.devices]
    for device in devices:
        note(f"{device.name}: {device.how}")
    with text_output(args.out, inputs=[args.file, *args.devices]) as out:
        timeline = worn.laid_over(Timeline.of(recording), devices)
        if args.out.suffix.lower() == ".json":
            out.write(Summary(recording, timeline).json())
        else:
            from bedwatch.report.night import Report

            out.write(Report(recording, timeline).html())
    return 0
