"""Which core computed a reading. Any change to its source may change a result, and so makes it another core."""

import functools
import hashlib
from pathlib import Path

from bedwatch import bundle
from bedwatch.protocol import Core
from bedwatch_core import __version__


def of_source(folder: Path) -> str:
    """The same in a checkout and in a wheel, whatever the line endings."""
    files = sorted((file.relative_to(folder).as_posix(), file.read_text("utf-8")) for file in folder.rglob("[!.]*.py"))
    return hashlib.sha256("".join(f"{name}\0{text}\0" for name, text in files).encode()).hexdigest()[:16]


@functools.cache
def this_core() -> Core:
    return Core(__version__, of_source(bundle.CORE))


def is_this_core(core: Core) -> bool:
    """Release 0.1.0 gave no fingerprint, and so goes by its version."""
    return core.fingerprint == this_core().fingerprint if core.fingerprint else core.version == __version__
