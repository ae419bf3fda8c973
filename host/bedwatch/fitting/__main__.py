"""Fits the core's tables and the night's models again, and scores the result on people who were left out."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bedwatch.errors import BedwatchError, import_extra
from bedwatch.runner import engine


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m bedwatch.fitting", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference recordings")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a table would change")
    parser.add_argument("--work", type=Path, help="keep the cases and each fold's core here, and use the cases again")
    parser.add_argument("--only", choices=("core", "night"), help="fit only the core's tables, or the night's models")
    options = parser.parse_args(arguments)
    try:
        import_extra("sklearn", "fit")
        if not engine.has_micropython():
            raise BedwatchError("the fit runs the core under MicroPython, which has no build for this computer")
        from bedwatch.fitting import run

        with tempfile.TemporaryDirectory() as scratch:
            sources, figures = run.everything(options.data, options.work or Path(scratch), options.only)
    except BedwatchError as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    print(figures)
    changed = [path for path, source in sources.items() if path.read_text("ascii") != source]
    for path in changed:
        if not options.check:
            path.write_text(sources[path], encoding="ascii", newline="\n")
        print(f"{path} {'would change' if options.check else 'has changed'}", file=sys.stderr)
    return int(options.check and bool(changed))


if __name__ == "__main__":
    sys.exit(main())
