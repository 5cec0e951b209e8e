"""The commands that a viewer may give, and the checking of what comes with them."""

import asyncio
import json
from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from daq.bay.station import Station
from daq.errors import InputError
from daq.monitor.threads import in_thread
from daq.running.run import Run

MAX_BODY = 32_768  # bytes; the longest note fits, however it is escaped
_BODY_TIMEOUT = 5.0

# Each is the session's method of that name, or of the one in `_METHODS`, with its arguments in order.
COMMANDS: dict[str, dict[str, type]] = {
    "take_point": {},
    "cancel_point": {},
    "retake": {"number": int},
    "pause": {"paused": bool},
    "stop": {},
    "note": {"text": str},
    "enter": {"channel": str, "value": float},
    "confirm": {"prompt": int},
    "skip": {"prompt": int},
    "set": {"output": str, "value": float},
}
_METHODS = {"set": "set_output"}
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text", list: "a list"}
_NONE: Mapping[str, type] = {}


async def obey(source: Run | Station, name: str, request: Request) -> None:
    arguments = (await checked_body(request, name, COMMANDS[name])).values()
    try:
        if name == "stop":
            source.stop()  # it takes no lock, so it need not queue behind commands that do
        else:
            await in_thread(getattr(source.session, _METHODS.get(name, name)), *arguments)
    except InputError as error:
        raise HTTPException(409, str(error)) from None


async def checked_body(
    request: Request, name: str, needed: Mapping[str, type], optional: Mapping[str, type] = _NONE
) -> dict[str, Any]:
    """A command's arguments, in the order in which they are listed here."""

    def listed(fields: Mapping[str, type]) -> str:
        return " and ".join(f"'{key}' ({_KINDS[kind]})" for key, kind in fields.items())

    body, known = await _body(request), {**needed, **optional}
    parts = filter(None, [listed(needed), f"any of {listed(optional)}" if optional else ""])
    wrong = HTTPException(400, f"{name} takes an object with {', and '.join(parts) or 'nothing in it'}")
    if not isinstance(body, dict) or not needed.keys() <= body.keys() <= known.keys():
        raise wrong
    for key, value in body.items():
        given, kind = type(value), known[key]  # not isinstance, to which true is a number
        if given is not kind and not (given is int and kind is float and abs(value) < 1e300):
            raise wrong
    return {key: kind(body[key]) for key, kind in known.items() if key in body}


async def _body(request: Request) -> object:
    # No form can send this type, so another site cannot post it without the browser asking first.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "a command is JSON; send it with Content-Type: application/json")
    body = b""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            async for chunk in request.stream():
                if len(body := body + chunk) > MAX_BODY:
                    raise HTTPException(413, f"a command has at most {MAX_BODY} bytes")
        return json.loads(body or b"{}")
    except TimeoutError:
        raise HTTPException(408, "the rest of the command did not arrive") from None
    except (ValueError, RecursionError):
        raise HTTPException(400, "the body is not valid JSON") from None
