"""The page's files and its API."""

import asyncio
import importlib.util
from functools import partial
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from daq.bay.station import Station
from daq.errors import InputError
from daq.monitor import commands
from daq.monitor.access import PAGES, refusal
from daq.monitor.download import points_so_far
from daq.monitor.feed import MAX_VIEWERS, Feed, encode
from daq.monitor.station_routes import station_routes
from daq.monitor.threads import in_thread
from daq.running.run import Run

_STATIC = Path(__file__).parent / "static"
# Not `mimetypes`, which on Windows asks the registry and may be told that a script is plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FRESH = {"Cache-Control": "no-store"}


def application(run: Run | Station, feed: Feed) -> Starlette:
    exporting = asyncio.Lock()

    async def state(_: Request) -> Response:
        return Response(encode(run.state), media_type="application/json", headers=_FRESH)

    async def points(_: Request) -> Response:
        async with exporting:  # one thread at most competes with the sampler
            try:
                text = await in_thread(points_so_far, run.session)
            except InputError as error:
                raise HTTPException(409, str(error)) from None
        saved = {"Content-Disposition": 'attachment; filename="points.csv"'}
        return Response(text, media_type="text/csv", headers=_FRESH | saved)

    async def command(name: str, request: Request) -> Response:
        await commands.obey(run, name, request)
        return JSONResponse({})

    routes = [
        Route("/api/state", state),
        Route("/api/updates", _Updates(feed), methods=["GET"]),
        Route("/api/points.csv", points),
        *(Route(f"/api/{name}", partial(command, name), methods=["POST"]) for name in commands.COMMANDS),
        *(Route(url, partial(_file, path)) for url, path in _files(isinstance(run, Station)).items()),
        *(station_routes(run) if isinstance(run, Station) else ()),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _refuse})
    app.router.redirect_slashes = False
    return app


class _Updates:
    """Bare ASGI, as this is the path that runs hundreds of times a second."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._feed.full:
            raise HTTPException(429, f"the page has {MAX_VIEWERS} viewers already; close one")
        headers = [(b"content-type", b"text/event-stream"), (b"cache-control", b"no-store")]
        with self._feed.viewer() as viewer:

            async def notice_leaving() -> None:
                while (await receive())["type"] != "http.disconnect":
                    pass
                viewer.put_nowait(b"")

            await send({"type": "http.response.start", "status": 200, "headers": headers})
            watching = asyncio.create_task(notice_leaving())
            try:
                while scope["method"] == "GET" and (event := await viewer.get()):
                    await send({"type": "http.response.body", "body": event, "more_body": True})
                await send({"type": "http.response.body"})
            finally:
                watching.cancel()


def _files(station: bool) -> dict[str, Path]:
    """Only these can be asked for, so no request ever names a path."""
    files = {f"/static/{path.name}": path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    pages = {url: files.pop(f"/static/{name}") for url, name in PAGES.items()}
    files |= pages if station else {"/": pages["/"]}
    plotly = importlib.util.find_spec("plotly")
    if plotly and plotly.origin:
        files["/static/plotly.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return files


async def _file(path: Path, request: Request) -> Response:
    headers = _FRESH if path.suffix == ".html" else {"Cache-Control": "no-cache"}
    response = FileResponse(path, headers=headers, media_type=_TYPES[path.suffix], stat_result=path.stat())
    unchanged = request.headers.get("if-none-match") == response.headers["etag"]
    return Response(status_code=304, headers=headers) if unchanged else response


async def _refuse(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    response = refusal(error.status_code, error.detail)
    response.headers.update(error.headers or {})
    return response
