"""A board's files. A file is written whole or not at all: littlefs renames atomically, even as the power fails."""

import base64
import hashlib
import itertools
from typing import Any

from bedwatch.device.repl import RawRepl, RemoteError
from bedwatch.errors import BedwatchError
from bedwatch.flashing.interpreter import onboard

_CHUNK_BYTES = 6144  # the board's compiler holds each chunk three times over
_ATTEMPTS = 2


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class BoardFiles:
    """Lasts until the next soft reset. Paths are absolute."""

    def __init__(self, repl: RawRepl) -> None:
        self._repl = repl
        repl.run(onboard("files"))

    def _call(self, function: str, *arguments: object) -> Any:
        return self._repl.value(f"{function}(*{arguments!r})", silence_s=60)

    def is_mounted(self) -> bool:
        return bool(self._repl.value("os.statvfs('/')[2]"))

    def kind(self, path: str) -> str:
        """Either "file" or "folder", or empty if there is nothing."""
        return str(self._call("kind", path))

    def names(self, folder: str) -> list[str]:
        return list(self._call("os.listdir", folder)) if self.kind(folder) == "folder" else []

    def digests(self, path: str) -> dict[str, str]:
        """Of the file `path`, or of every file under that folder."""
        return {file: self._call("digest", file) for file in self._call("walk", path)}

    def read(self, path: str, most_bytes: int) -> bytes | None:
        return bytes(self._call("head", path, most_bytes)) if self.kind(path) == "file" else None

    def remove(self, path: str) -> None:
        self._call("remove", path)

    def set_aside(self, path: str, tag: str) -> str:
        """Renames a file to one that has `tag` before its suffix and is not yet taken, and returns that."""
        stem, _, suffix = path.rpartition(".")
        names = (f"{stem}{tag}{f'_{n}' if n > 1 else ''}.{suffix}" for n in itertools.count(1))
        free = next(name for name in names if not self.kind(name))
        self._call("os.rename", path, free)
        return free

    def write(self, path: str, data: bytes, twin: str | None = None) -> None:
        """`twin` is a file on the board that holds the same bytes, and is quicker to copy than they are to send."""
        for attempt in range(_ATTEMPTS):
            try:
                if twin and not attempt:
                    self._call("duplicate", twin)
                else:
                    self._send(data)
                if self._call("place", path, digest(data)):
                    return
            except RemoteError as error:
                if str(error).endswith(("OSError: 28", "ENOSPC")):
                    self._repl.run("remove(SCRATCH)")
                    raise BedwatchError("the board's flash is full: remove some of your files from it") from None
                raise
        raise BedwatchError(f"{path} does not read back as it was written: the cable or the board's flash is faulty")

    def _send(self, data: bytes) -> None:
        for at in range(0, len(data) or 1, _CHUNK_BYTES):
            self._call("store", base64.b64encode(data[at : at + _CHUNK_BYTES]), "ab" if at else "wb")
