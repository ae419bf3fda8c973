import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from bedwatch.cli.recording_options import add_recording_options, open_from_args
from bedwatch.companions import without_companions

if TYPE_CHECKING:
    from bedwatch.device.link import Link

EXAMPLE = "bedwatch verify night.bwlog --on micropython"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a log or another recording")
    parser.add_argument(
        "--on",
        metavar="micropython|emulator|PORT",
        help="replay each recording there and compare every stage with CPython's. Without this, a log's own readings"
        " are compared with the host's, and other recordings are replayed on micropython",
    )
    parser.add_argument("--image", type=Path, metavar="FILE", help="the emulator's MicroPython UF2 (default: cached)")
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import equivalence
    from bedwatch.recordings.history import DAMAGED

    if args.image and args.on != "emulator":
        args.usage_error("--image goes with --on emulator")
    recordings = [open_from_args(path, args) for path in without_companions(args.files)]
    failed, link, target = False, None, args.on or "micropython"
    with ExitStack() as stack:
        for recording in recordings:
            if recording.is_thinned:  # only its checksums are left to check
                verdict, passed = equivalence.verdict_on_thinned(recording, is_replay=bool(args.on))
                print(f"{recording.path}: {verdict}", flush=True)
                failed |= not passed
                continue
            if not (args.on or args.channel or args.range) and equivalence.has_logged_readings(recording.events()):
                where, comparison = "the logged readings", equivalence.compare_log(recording.events())
                comparison.damaged = any(each.text == DAMAGED for each in recording.annotations)
            else:
                link = link or _connect(target, args.image, stack)
                where, comparison = target, equivalence.compare_replay(recording.events(), link)
            print(f"{recording.path}: {comparison.verdict(where)}", flush=True)
            failed |= not comparison.passed
    return int(failed)


def _connect(target: str, image: Path | None, stack: ExitStack) -> "Link":
    from bedwatch.device.link import Link
    from bedwatch.device.ports import Port
    from bedwatch.runner import engine

    if target == "micropython":
        from bedwatch.sim.boards.local_board import local_board

        engine.require_micropython()
        target = stack.enter_context(local_board(interpreter="micropython"))
    elif target == "emulator":
        from bedwatch.sim.boards.emulated_board import emulated_board

        target = stack.enter_context(emulated_board(image))
    link = stack.enter_context(Link(Port(target)))
    link.start()
    return link
