import argparse
import sys
from pathlib import Path

EXAMPLE = 'bedwatch flash --set "bed=Room 4" --set oximeter=none'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="a device path, a pyserial URL or a boot drive (default: the only board)")
    parser.add_argument("--board", metavar="NAME", help="a type from `bedwatch boards` (default: as the board says)")
    parser.add_argument(
        "--image",
        type=Path,
        metavar="FILE",
        help="the MicroPython to install, unless it runs already (default: download one if needed)",
    )
    parser.add_argument(
        "--allow-erase",
        action="store_true",
        help="agree to erase an ESP32 on which no MicroPython answers, such as a new kit, or to another model's image",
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


def _agrees(question: str) -> bool:
    """Only a person at a terminal can, and only to a question that they see."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def run(args: argparse.Namespace) -> int:
    from bedwatch.checkup import known_answer
    from bedwatch.flashing.flash import flash

    def say(message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def consent(question: str) -> bool:
        return args.allow_erase or _agrees(question)

    seen = flash(args.port, args.board, args.image, args.set, known_answer.check, say, consent)
    for problem in seen.problems:
        say(f"the board warns: {problem}")
    say(f"bedwatch {seen.description['firmware']} is streaming on {seen.port}. Next: `bedwatch doctor`, `bedwatch log`")
    return 0
