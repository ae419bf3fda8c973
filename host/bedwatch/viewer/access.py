"""Who may see these health data: this computer, or elsewhere whoever has the token."""

import ipaddress
import os
import re
import secrets
import socket
from typing import NamedTuple

from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bedwatch.errors import BedwatchError

TOKEN_VARIABLE = "BEDWATCH_VIEW_TOKEN"

_LEAST_TOKEN = 22  # characters: 128 bits, if they are random
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d+)?")
_HEADERS = [
    (b"content-security-policy", b"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"no-referrer"),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]


class Access(NamedTuple):
    names: frozenset[str]  # that a request may give as its Host, beside the address at which it arrived
    token: str  # the first part of every path; empty on loopback
    url: str

    @classmethod
    def of(cls, given: str, address: str, port: int) -> "Access":
        """`given` is the host as the user wrote it, and `address` is what is listened on."""
        bound, computer = ipaddress.ip_address(address), socket.gethostname().lower()
        names = {given.lower(), "localhost", "127.0.0.1", "::1"}
        if not bound.is_loopback:
            names |= {computer, computer.partition(".")[0], computer.partition(".")[0] + ".local"}
        token = "" if bound.is_loopback else _token()
        host = computer if bound.is_unspecified else f"[{given}]" if ":" in given else given
        return cls(frozenset(names), token, f"http://{host}:{port}/{token}{'/' * bool(token)}")


def _token() -> str:
    token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(16)
    if not re.fullmatch(rf"[\w-]{{{_LEAST_TOKEN},}}", token, re.ASCII):
        raise BedwatchError(f"{TOKEN_VARIABLE} must be {_LEAST_TOKEN} or more random letters, digits, - and _")
    return token


class Guard:
    """Stands before the whole application."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        root = f"/{self._access.token}" * bool(self._access.token)
        await (self._refusal(scope) or self._app)({**scope, "root_path": root}, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        # Any site can point a name of its own at this computer, and a browser would then let it read the answers.
        # The port is not compared, so that an ssh tunnel works.
        host = _HOST.fullmatch(dict(scope["headers"]).get(b"host", b"").decode("latin-1").lower())
        if not host or (host[1] or host[2]) not in {*self._access.names, scope["server"][0]}:
            return PlainTextResponse("That is not this computer's name. Use the address that bedwatch printed.", 421)
        if token := self._access.token:
            given, slash, _ = scope["path"][1:].partition("/")
            if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
                return PlainTextResponse("The token is missing or wrong. Use the address that bedwatch printed.", 403)
            if not slash:
                return RedirectResponse(f"/{token}/")
        return None
