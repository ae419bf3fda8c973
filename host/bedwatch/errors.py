"""The one exception that a user's mistake raises, and the import of optional packages."""

import importlib
from types import ModuleType


class BedwatchError(Exception):
    """A problem that the user can put right. The command line shows its message, and no traceback."""


def missing_extra(package: str | None, extra: str) -> BedwatchError:
    return BedwatchError(
        f'this needs {package}, of the extra bedwatch[{extra}]: in your bedwatch clone, run  pip install ".[{extra}]"'
    )


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(error.name, extra) from None
