"""The command line. Each command is a module here with EXAMPLE, add_arguments(parser) and run(args) -> exit status.

A command's module is imported only when that command is named, and imports anything heavy inside run().
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from bedwatch.cli.output import note
from bedwatch.errors import BedwatchError
from bedwatch_core import __version__

COMMANDS = {
    "demo": "run the real firmware on a simulated sleeper, live",
    "boards": "list attached boards and likely radars, and the board types known",
    "flash": "install MicroPython where needed, then the firmware and its settings",
    "log": "show the readings of a board or a USB radar live, and log them",
    "doctor": "check wiring, signal levels, rates and permissions",
    "analyze": "compute readings from a recording",
    "view": "show nights, trends and the live log in a browser",
    "report": "put a night on one HTML page",
    "export": "write a recording as EDF+ or CSV for other tools",
    "evaluate": "compare the radar's rates with a reference",
    "verify": "check that a board's arithmetic is the host's, bit for bit",
    "thin": "drop the raw samples of old logs, and keep their readings and waves",
    "simulate": "write a recording of a simulated sleeper, with its truth",
    "emulate": "run an emulated Pico with sensors, or a simulated USB radar",
    "bench": "measure the firmware's speed and memory",
}


def _parser(named: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bedwatch",
        description="Heart rate and breathing by radar, SpO2 by finger probe. Not a medical device.",
        epilog="example: bedwatch demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bedwatch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: one that works today would break when a later release adds a flag.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == named:
            module = importlib.import_module(f"{__name__}.{name}")
            command.epilog = f"example: {module.EXAMPLE}"
            command.set_defaults(run=module.run, usage_error=command.error)
            module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    args = _parser(arguments[0] if arguments else None).parse_args(arguments)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `bedwatch analyze night.bwlog | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except BedwatchError as error:
        note(str(error))
        return 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        note(f"{where}{error.strerror or error}")
        return 1
    return status
