import argparse
import sys
from pathlib import Path

EXAMPLE = 'bedwatch flash --set "bed=Room 4" --set oximeter=none'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a device path, a pyserial URL or a boot drive (default: the only board)")
    parser.add_argument("--board", metavar="NAME", help="a type from `bedwatch boards` (default: by the board's chip)")
    parser.add_argument(
        "--image", type=Path, metavar="FILE", help="the MicroPython to install, if one is needed (default: download it)"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="KEY=VALUE",
        help="change a setting, and keep the rest; with no VALUE, go back to its default",
    )


def _assignment(text: str) -> str:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return text


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import known_answer
    from bedwatch.flashing.flash import flash

    def say(message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    seen = flash(args.port, args.board, args.image, args.set, known_answer.check, say)
    for problem in seen.problems:
        say(f"the board warns: {problem}")
    say(f"bedwatch {seen.description['firmware']} is streaming on {seen.port}. Next: `bedwatch doctor`, `bedwatch log`")
    return 0
