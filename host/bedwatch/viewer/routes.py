"""The viewer's addresses. A night is asked for by its id, so no path in a request ever names a recording."""

import asyncio
import importlib.util
import json
import shutil
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from string import Template
from typing import Any

from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from bedwatch.errors import BedwatchError, missing_extra
from bedwatch.presentation import names
from bedwatch.viewer import charts
from bedwatch.viewer.following import Following
from bedwatch.viewer.library import Library, UnknownNightError

_STATIC = Path(__file__).parent / "static"
_PAGES = {"/": "nights", "/night": "night", "/live": "live"}
_DOWNLOADS = {"report.html": "text/html", "report.json": "application/json", "night.edf": "application/octet-stream"}
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".txt": "text/plain"}


def assets() -> dict[str, Path]:
    """Ours, and uPlot's from the package that carries them. That package's own code is not run."""
    spec = importlib.util.find_spec("youplot")
    if not (spec and spec.origin):
        raise missing_extra("youplot", "view")
    uplot = [Path(spec.origin).parent / "vendor" / name for name in ("uplot.iife.min.js", "uplot.min.css")]
    return {file.name: file for file in (*_STATIC.iterdir(), *uplot) if file.suffix in _TYPES}


def _json(value: Any) -> Response:
    return Response(json.dumps(value, separators=(",", ":"), allow_nan=False), media_type="application/json")


def _number(request: Request, name: str) -> float:
    try:
        if abs(number := float(request.query_params[name])) < 1e9:
            return number
    except (KeyError, ValueError):
        pass
    raise HTTPException(400, f"{name} must be a number")


def _page(name: str, _: Request) -> Response:
    shell, body = ((_STATIC / f"{each}.html").read_text("utf-8") for each in ("shell", name))
    return HTMLResponse(Template(shell).substitute(page=name, body=body))


def _explained(_: Request, error: Exception) -> Response:
    return PlainTextResponse(names.printable(str(error)), 404 if isinstance(error, UnknownNightError) else 422)


def _in_turn(endpoint: Callable[[Request], Response]) -> Callable[[Request], Awaitable[Response]]:
    """In a thread of its own, one request at a time, so that its memory is needed only once."""
    thread = ThreadPoolExecutor(1)

    async def answer(request: Request) -> Response:
        return await asyncio.wrap_future(thread.submit(endpoint, request))

    return answer


def application(library: Library, following: Following, files: dict[str, Path]) -> Starlette:
    def asset(request: Request) -> Response:
        if not (file := files.get(request.path_params["name"])):
            raise HTTPException(404)
        return FileResponse(file, media_type=_TYPES[file.suffix])

    @_in_turn
    def window(request: Request) -> Response:
        from_s, to_s, columns = (_number(request, name) for name in ("from", "to", "columns"))
        if from_s >= to_s or columns < 1:
            raise HTTPException(400, "from must be before to, and columns at least 1")
        if not (computed := library.tracks(request.path_params["id"])):
            raise HTTPException(409, "it is being computed")
        page, tracks = computed
        return _json(charts.window(tracks, page["charts"], from_s, to_s, int(columns)))

    @_in_turn
    def live(_: Request) -> Response:
        return _json(following.beds())

    async def download(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _DOWNLOADS:
            raise HTTPException(404)
        suffix = Path(name).suffix
        night, written = await run_in_threadpool(library.download, request.path_params["id"], suffix)
        file = await asyncio.wrap_future(written)
        stem = (
            f"{night.bed} {night.evening}" if night.bed else f"{Path(night.files[0].name).stem} {night.evening or ''}"
        )
        tidy_up = BackgroundTask(shutil.rmtree, file.parent, ignore_errors=True)
        filename = (names.label(stem, most=80) or "night") + suffix
        return FileResponse(file, media_type=_DOWNLOADS[name], filename=filename, background=tidy_up)

    routes = [
        *(Route(path, partial(_page, name)) for path, name in _PAGES.items()),
        Route("/static/{name}", asset),
        Route("/api/nights", lambda _: _json(library.listing())),
        Route("/api/nights/{id}", lambda request: _json(library.page(request.path_params["id"]))),
        Route("/api/nights/{id}/charts", window),
        Route("/api/live", live),
        Route("/nights/{id}/{name}", download),
    ]
    return Starlette(routes=routes, exception_handlers={BedwatchError: _explained, OSError: _explained})
