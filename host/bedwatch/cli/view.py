"""bedwatch view: recordings in a browser."""

import argparse
import os
import re
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from bedwatch.cli.output import note
from bedwatch.errors import import_extra

EXAMPLE = "bedwatch view ~/nights"

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8750


def _address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not HOST:PORT, such as 0.0.0.0:{_USUAL_PORT} or [::1]:{_USUAL_PORT}"
        )
    return match[1] or match[2], int(match[3])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        nargs="?",
        default=Path(),
        metavar="PATH",
        help="a recording, or a folder (default: this one)",
    )
    parser.add_argument(
        "--listen",
        type=_address,
        metavar="HOST:PORT",
        help=f"0.0.0.0:PORT lets a phone in, with a token (default: {_LOOPBACK}:{_USUAL_PORT}, or a free port)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _open_browser(url: str) -> None:
    import webbrowser

    # With no screen, it would start a text browser in this terminal.
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def run(args: argparse.Namespace) -> int:
    for module in ("starlette", "uvicorn"):
        import_extra(module, "view")
    from bedwatch.viewer import server
    from bedwatch.viewer.access import Access

    host, port = args.listen or (_LOOPBACK, _USUAL_PORT)
    with server.listen(host, port, or_any=not args.listen) as listener, suppress(KeyboardInterrupt):
        access = Access.of(host, *listener.getsockname()[:2])

        def ready() -> None:
            print(access.url, flush=True)
            if access.token:
                note("anyone with that address can see the recordings, and the traffic is not encrypted")
                note("on another device, this computer's IP address, or its name with .local, can stand for its name")
            note("not a medical device. Ctrl-C ends it")
            if not args.no_browser:
                _open_browser(access.url)

        signal.signal(signal.SIGTERM, signal.default_int_handler)
        server.serve(args.path, listener, access, ready)
    return 0
