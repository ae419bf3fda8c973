"""Fits every table of the core again, and scores the result on people who were left out."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bedwatch import bundle
from bedwatch.errors import BedwatchError, import_extra
from bedwatch.runner import engine


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m bedwatch.fitting", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference recordings")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a table would change")
    parser.add_argument("--work", type=Path, help="keep the cases and each fold's core here, and use the cases again")
    options = parser.parse_args(arguments)
    try:
        import_extra("sklearn", "fit")
        if not engine.has_micropython():
            raise BedwatchError("the fit runs the core under MicroPython, which has no build for this computer")
        from bedwatch.fitting import run

        with tempfile.TemporaryDirectory() as scratch:
            sources, figures = run.everything(options.data, options.work or Path(scratch))
    except BedwatchError as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    print(figures)
    changed = [name for name, source in sources.items() if (bundle.CORE / name).read_text("ascii") != source]
    for name in changed:
        if not options.check:
            (bundle.CORE / name).write_text(sources[name], encoding="ascii", newline="\n")
        print(f"{name} {'would change' if options.check else 'has changed'}", file=sys.stderr)
    return int(options.check and bool(changed))


if __name__ == "__main__":
    sys.exit(main())
