"""The options of every command that takes a recording."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.numbers import positive
from bedwatch.cli.output import note
from bedwatch_core import settings

if TYPE_CHECKING:
    from bedwatch.recordings import Recording

FILE_HELP = "a log, or an EDF, BDF, WFDB, text, .npy, .npz, .mat, .wav, Acconeer (.h5) or XeThru (.dat) recording"

# Importing them would load numpy.
_ROLES = ("resp", "heart", "motion", "total_phase", "red", "ir", "pleth", "i", "q", "time")


def _channel(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    role = role.strip().lower()
    if not equals or not (role in _ROLES or re.fullmatch(r"[iq]_\d+mm", role)):
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=NAME, with ROLE one of {', '.join(_ROLES)}")
    return role, name


def _rate(text: str) -> float:
    return positive(text, "samples a second")


def _range(text: str) -> list[float]:
    try:
        settings.range_mm(range_m := [float(end) for end in text.split(",")])
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NEAR,FAR in metres from 0 to 60, such as 0.3,1.05") from None
    return range_m


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        type=_channel,
        metavar="ROLE=NAME",
        help=f"use the file's channel of this name or number as one of {', '.join(_ROLES)};"
        " with no NAME, leave that role out",
    )
    parser.add_argument(
        "--rate", type=_rate, metavar="HZ", help="rows a second of a file with no times, or frames of a XeThru file"
    )
    parser.add_argument(
        "--range",
        type=_range,
        metavar="NEAR,FAR",
        help="count only a sleeper between these distances, in metres (default: a log's setting, or else the nearest)",
    )


def _channels_used(recording: "Recording") -> str:
    used = [channel for channel in recording.channels if channel.role]
    ranged = [channel for channel in used if re.fullmatch(r"[iq]_\d+mm", channel.role or "")]
    parts = [f"{each.name!r} as {each.role} at {each.rate_hz:.5g} Hz" for each in used if each not in ranged]
    if ranged:
        mm = sorted({int((each.role or "")[2:-2]) for each in ranged})
        where = f"{len(mm)} ranges from {mm[0]} to {mm[-1]} mm" if mm[1:] else f"{mm[0]} mm"
        parts.insert(0, f"I and Q of {where} at {ranged[0].rate_hz:.5g} Hz")
    return ", ".join(parts)


def open_from_args(path: str | Path, args: argparse.Namespace) -> "Recording":
    """Opens a recording as the options say, and tells the user what is read, and of anything wrong with it."""
    from bedwatch.recordings import open_recording

    channels = dict(args.channel)
    if len(channels) < len(set(args.channel)):
        args.usage_error("--channel gives one role to two channels")
    recording = open_recording(path, channels=channels, rate_hz=args.rate, range_m=args.range)
    if used := _channels_used(recording):
        note(f"{path}: using {used}")
    if recording.is_thinned:
        note(f"{path}: it has been thinned, and has readings and 16 Hz waves in place of raw samples")
    for warning in recording.warnings:
        note(f"{path}: {warning}")
    return recording
