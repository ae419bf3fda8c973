"""The options of every command that takes a recording."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.numbers import positive
from bedwatch.cli.output import note

if TYPE_CHECKING:
    from bedwatch.recordings import Recording

_ROLES = ("resp", "heart", "motion", "red", "ir", "pleth")  # not imported, which would load numpy for --help


def _channel(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals or role.strip().lower() not in _ROLES:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, with ROLE one of {', '.join(_ROLES)}")
    return role.strip().lower(), name


def _rate(text: str) -> float:
    return positive(text, "samples a second")


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        type=_channel,
        metavar="ROLE=NAME",
        help=f"use the file's channel NAME as one of {', '.join(_ROLES)}; with no NAME, leave that role out",
    )
    parser.add_argument("--rate", type=_rate, metavar="HZ", help="rows a second, for a CSV file with no time column")


def open_from_args(path: str | Path, args: argparse.Namespace) -> "Recording":
    """Opens a recording as the options say, and tells the user of anything wrong with it."""
    from bedwatch.recordings import open_recording

    channels = dict(args.channel)
    if len(channels) < len(set(args.channel)):
        args.usage_error("--channel gives one role to two channels")
    recording = open_recording(path, channels=channels, rate_hz=args.rate)
    for warning in recording.warnings:
        note(f"{path}: {warning}")
    return recording
