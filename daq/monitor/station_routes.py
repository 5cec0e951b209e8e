"""The routes that a station has besides those of a run."""

import asyncio
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.analysis.tolerances import shipped_tolerances
from daq.archive.search import MAX_COMPARED, Search
from daq.bay.order_form import FIELDS, add_order
from daq.bay.orders import NAMES
from daq.bay.records import FORMS, NoSuchTest
from daq.bay.station import Station
from daq.errors import FieldError, InputError
from daq.monitor.access import CERTIFICATE_POLICY, POLICY_HEADER
from daq.monitor.commands import checked_body
from daq.monitor.feed import encode
from daq.monitor.threads import in_thread

MAX_WAITING = 16  # requests at once; each has a thread, and they must not crowd out the test

_FRESH = {"Cache-Control": "no-store"}
_TEXTS: dict[str, type] = dict.fromkeys(NAMES, str)
_AMENDED: dict[str, type] = {"exclude": list, "include": list, "serial": str, "order": str, **_TEXTS}


def station_routes(station: Station) -> list[Route]:
    records, waiting = station.records, asyncio.Semaphore(MAX_WAITING)

    async def answer(work: Callable[..., Any], *arguments: object) -> Response:
        if waiting.locked():
            raise HTTPException(429, "the station is busy with other requests; try again in a moment")
        try:
            async with waiting:
                result = await in_thread(work, *arguments)
        except FieldError as error:
            return _json({"error": str(error), "fields": error.fields}, 400)
        except InputError as error:
            raise HTTPException(404 if isinstance(error, NoSuchTest) else 409, str(error)) from None
        return result if isinstance(result, Response) else _json(result or {})

    async def begin(request: Request) -> Response:
        body = await checked_body(request, "begin", {"order": str, "serial": str}, _TEXTS)
        return await answer(station.begin, body.pop("order"), body.pop("serial"), body)

    async def resume(request: Request) -> Response:
        return await answer(station.resume, (await checked_body(request, "resume", {"file": str}))["file"])

    async def acknowledge(request: Request) -> Response:
        await checked_body(request, "acknowledge", {})
        return await answer(station.acknowledge)

    async def amend(request: Request) -> Response:
        body = await checked_body(request, "amend", {"file": str, "why": str}, _AMENDED)
        return await answer(station.amend, body.pop("file"), body)

    async def new_order(request: Request) -> Response:
        form = await checked_body(request, "new_order", {}, dict.fromkeys(FIELDS, str))
        return await answer(lambda: {"name": add_order(station.orders, station.bench, form)})

    async def orders(_: Request) -> Response:
        return await answer(lambda: {"orders": station.orders.list(), "grades": _grades()})

    async def history(request: Request) -> Response:
        search = Search(*map(request.query_params.get, Search._fields))
        return await answer(records.search, search, "again" in request.query_params)

    async def test(request: Request) -> Response:
        return await answer(records.details, request.query_params.get("file", ""))

    async def overlay(request: Request) -> Response:
        if len(names := request.query_params.getlist("file")) > MAX_COMPARED:
            raise HTTPException(400, f"{MAX_COMPARED} tests at most can be drawn together; choose fewer")
        return await answer(records.overlay, names, request.query_params.get("against", ""))

    async def certificate(request: Request) -> Response:
        name, form = request.query_params.get("file", ""), request.query_params.get("form", "html")
        if form not in FORMS:
            raise HTTPException(400, f"a certificate's form is one of: {', '.join(FORMS)}")
        return await answer(lambda: _document(records.certificate(name, form), name, form))

    posts = (begin, resume, acknowledge, amend, new_order)
    gets = (orders, history, test, overlay, certificate)
    return [
        Route(f"/api/{handler.__name__}", handler, methods=[method])
        for method, handlers in (("POST", posts), ("GET", gets))
        for handler in handlers
    ]


def _grades() -> dict[str, str]:
    return {name: grade.title or f"ISO 9906, {name}" for name, grade in shipped_tolerances().grades.items()}


def _json(data: object, status: int = 200) -> Response:
    return Response(encode(data), status, _FRESH, "application/json")


def _document(content: bytes, name: str, form: str) -> Response:
    if form == "html":
        return Response(content, headers=_FRESH | {POLICY_HEADER: CERTIFICATE_POLICY}, media_type="text/html")
    saved_as = quote(
        f"{PurePosixPath(name).stem}{'-short' * (form == 'short')}.pdf", safe="", errors="replace"
    )
    saved = {"Content-Disposition": f"attachment; filename*=UTF-8''{saved_as}"}
    return Response(content, headers=_FRESH | saved, media_type="application/pdf")
