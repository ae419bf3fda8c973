"""The one exception that a user's mistake raises, and the import of optional packages."""

import importlib
from types import ModuleType


class BedwatchError(Exception):
    """A problem that the user can put right. The command line shows its message, and no traceback."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise BedwatchError(f'this needs {error.name}: in your bedwatch clone, run  pip install ".[{extra}]"') from None
