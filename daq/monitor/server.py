"""Serves a job's live page from a thread of its own.

Importing this brings in pandas. That is meant: it happens before the first scan, and not during one.
"""

import asyncio
import contextlib
import logging
import threading
import time
from typing import Self

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from daq.monitor import address, tables
from daq.monitor.access import HEADERS, AccessControl, new_token
from daq.monitor.feed import Feed
from daq.monitor.routes import application
from daq.running.run import Run

log = logging.getLogger("pumpdaq")

STALL = 10.0  # seconds for which a viewer may read nothing
_LOOK_EVERY = 0.01  # for a new state
_FAREWELL = 0.8  # for the last updates to get through
_CONNECTIONS = 300  # below the 512 sockets that `select` can watch on Windows


class Page:
    """Entering takes the port. With no `port`, it is 8350, or any free one if that is taken."""

    def __init__(self, host: str, port: int | None) -> None:
        self._host, self._port = host, port
        self._token = None if host.lower() in address.LOOPBACK else new_token()
        self._leaving = threading.Event()
        self._thread: threading.Thread | None = None
        self.url = ""

    def __enter__(self) -> Self:
        self._listener = address.listen(self._host, self._port)
        query = f"?token={self._token}" if self._token else ""
        self.url = f"http://{address.authority(*self._listener.getsockname()[:2])}/{query}"
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        if self._thread:
            self._thread.join(_FAREWELL + 1)
        self._listener.close()

    def show(self, job: Run) -> None:
        # It would write over the terminal's view, and its access log would hold the token.
        theirs = logging.getLogger("uvicorn")
        theirs.handlers, theirs.propagate = [logging.NullHandler()], False
        self._thread = threading.Thread(target=self._run, args=(job,), name="page", daemon=True)
        self._thread.start()

    def linger(self) -> None:
        """Returns at Ctrl-C."""
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)  # on Windows, Ctrl-C ends a sleep but not a wait on a lock

    def _run(self, job: Run) -> None:
        try:
            # Windows' own loop can close the listener when a client gives up while connecting.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve(job))
        except Exception as error:
            log.warning("the live page has stopped, but the run goes on: %r", error)

    async def _serve(self, job: Run) -> None:
        feed = Feed(job.state, stops_pump=bool(job.session.bench.relay))
        config = uvicorn.Config(
            AccessControl(application(job, feed), self._host, self._token),
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            headers=HEADERS,
            limit_concurrency=_CONNECTIONS,
        )
        server = uvicorn.Server(config)  # it takes signals only on the main thread
        serving = asyncio.create_task(server.serve([self._listener]))
        loading = asyncio.create_task(_load_reference(job, feed))
        try:
            await self._follow(job, feed)
        finally:
            loading.cancel()
            feed.close()
            server.should_exit = True
            await asyncio.wait([serving], timeout=_FAREWELL)
            for connection in list(server.server_state.connections):
                connection.transport.abort()
            await serving

    async def _follow(self, job: Run, feed: Feed) -> None:
        exported = False
        while True:
            leaving = self._leaving.is_set()  # read first, so that the state after it is the last
            if (state := job.state) is not feed.state:
                feed.advance(state)
            if state["finished"] and state["points"] and not exported:
                # The page keeps this, so that it can still be downloaded when the server has gone.
                exported = True
                feed.tell(csv=await asyncio.to_thread(tables.points_so_far, job.session))
            if leaving:
                return
            await asyncio.sleep(_LOOK_EVERY)


async def _load_reference(job: Run, feed: Feed) -> None:
    feed.tell(reference=await asyncio.to_thread(tables.reference, job.session.bench))


class _Connection(H11Protocol):
    """Cuts off a viewer that has stopped reading. uvicorn would keep its place for ever."""

    def pause_writing(self) -> None:
        super().pause_writing()
        self._patience = self.loop.call_later(STALL, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._patience.cancel()
