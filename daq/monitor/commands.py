"""The commands that a viewer may give, and the checking of what comes with them."""

import asyncio
import json
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from daq.errors import InputError
from daq.monitor.threads import in_thread
from daq.running.session import Session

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
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


async def obey(session: Session, name: str, request: Request) -> None:
    arguments = _arguments(name, await _body(request))
    try:
        if name != "stop":
            await in_thread(getattr(session, _METHODS.get(name, name)), *arguments)
        elif session.finished:
            raise InputError("the run has ended")
        else:
            session.stop()  # it takes no lock, so it need not queue behind commands that do
    except InputError as error:
        raise HTTPException(409, str(error)) from None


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


def _arguments(name: str, body: Any) -> list[object]:
    wanted = COMMANDS[name]
    fields = " and ".join(f"'{key}' ({_KINDS[kind]})" for key, kind in wanted.items())
    wrong = HTTPException(400, f"{name} takes an object with {fields or 'nothing in it'}")
    if not isinstance(body, dict) or body.keys() != wanted.keys():
        raise wrong
    for key, kind in wanted.items():
        given = type(body[key])  # not isinstance, to which true is a number
        if given is not kind and not (given is int and kind is float and abs(body[key]) < 1e300):
            raise wrong
    return [kind(body[key]) for key, kind in wanted.items()]
