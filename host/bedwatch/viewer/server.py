"""Puts the viewer together, and listens."""

import socket
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn

from bedwatch.errors import BedwatchError
from bedwatch.viewer import cache, routes
from bedwatch.viewer.access import Access, Guard
from bedwatch.viewer.folder import Folder
from bedwatch.viewer.following import Following
from bedwatch.viewer.library import Library

_LAST_REQUESTS_S = 1


def listen(host: str, port: int, or_any: bool) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        if or_any:
            return listen(host, 0, or_any=False)
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise BedwatchError(f"cannot listen on {host}, port {port}: {reason}") from None


def serve(path: Path, listener: socket.socket, access: Access, ready: Callable[[], None]) -> None:
    """Until Ctrl-C or SIGTERM."""
    assets, results = routes.assets(), cache.Cache(cache.default_folder())
    folder = Folder(path, results.folder)
    with closing(Library(folder, results)) as library:
        config = uvicorn.Config(
            Guard(routes.application(library, Following(folder, library.usual), assets), access),
            log_level="error",  # a request's path holds the token
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_LAST_REQUESTS_S,
        )
        ready()
        uvicorn.Server(config).run([listener])
