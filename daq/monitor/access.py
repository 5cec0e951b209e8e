"""Decides who may reach the page. Every request passes through here first."""

import json
import logging
import re
import secrets
import socket

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.monitor.address import LOOPBACK

log = logging.getLogger("pumpdaq")

# The hash of no text at all: plotly adds empty style elements, and fills them through the DOM.
# The browser's console reports one style as refused. That is for plotly's maps, which we do not draw.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_POLICY = f"{_NOTHING}; script-src 'self'; style-src 'self' {_EMPTY}; img-src 'self'; connect-src 'self'"
POLICY_HEADER = "content-security-policy"
# A certificate carries its own styles and pictures. It gets no scripts, and does not count as our origin.
CERTIFICATE_POLICY = (
    f"{_NOTHING}; sandbox allow-modals; style-src 'unsafe-inline'; img-src data:; font-src data:"
)
HEADERS = [
    ("X-Frame-Options", "DENY"),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
]

PAGES = {"/": "index.html", "/history": "history.html", "/order": "order.html"}  # a run has only the first

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that looks like another


def new_token() -> str:
    """99 random bits, in a form that can be typed on a tablet."""
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(5)) for _ in range(4))


def refusal(status: int, message: str) -> Response:
    # Escaped to ASCII, as a message may quote a request's broken Unicode.
    return Response(json.dumps({"error": message}), status, media_type="application/json")


class AccessControl:
    def __init__(self, app: ASGIApp, host: str, token: str | None) -> None:
        self._app, self._token = app, token
        own = socket.gethostname().lower()
        self._names = {*LOOPBACK, host.lower(), *((own, f"{own}.local") if token else ())}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).setdefault(POLICY_HEADER, _POLICY)
            await send(message)

        try:
            await (self._objection(Request(scope)) or self._app)(scope, receive, with_policy)
        except ClientDisconnect:
            pass
        except Exception as error:  # uvicorn's own log is off, and a bug must still be heard of
            log.warning("the live page could not answer a request: %r", error)

    def _objection(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        named = _HOST.fullmatch(host)
        # Another site can point a name of its own at this PC, and would then count as our origin.
        if not named or (named[1] or named[2]) not in {*self._names, request.scope["server"][0]}:
            return refusal(403, "the page does not answer to that name; use the address that pumpdaq printed")
        path = request.scope["path"]
        origin = request.headers.get("origin", f"http://{host}").lower()
        site = request.headers.get("sec-fetch-site", "none")
        # A link from elsewhere may open the page, and do no more.
        if origin != f"http://{host}" or (site not in ("none", "same-origin") and path not in PAGES):
            return refusal(403, "requests from other sites are refused")
        # The scripts and styles are the same in every installation, and say nothing of the run.
        if self._token and not path.startswith("/static/"):
            bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
            given = request.query_params.get("token", bearer)
            if not secrets.compare_digest(given.encode(errors="replace"), self._token.encode()):
                why = "the token is missing or wrong; use the address that pumpdaq printed"
                opened = request.headers.get("accept", "").startswith("text/html")  # in a browser's tab
                response = PlainTextResponse(f"{why.capitalize()}.", 401) if opened else refusal(401, why)
                response.headers["WWW-Authenticate"] = "Bearer"
                return response
        return None
