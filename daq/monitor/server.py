"""Serves the page of a run, or of a station, from a thread of its own.

Importing this brings in pandas. That is meant: it happens before the first scan, and not during one.
"""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from daq.bay.station import Station
from daq.monitor import address, charts
from daq.monitor.access import HEADERS, AccessControl, new_token
from daq.monitor.download import points_so_far
from daq.monitor.feed import Feed
from daq.monitor.routes import application
from daq.monitor.threads import in_thread
from daq.running.run import Run

log = logging.getLogger("pumpdaq")

STALL = 10.0  # seconds for which a viewer may read nothing
_FAREWELL = 0.8  # for the last updates to get through
_CONNECTIONS = 300  # below the 512 sockets that `select` can watch on Windows


class Page:
    """Entering takes the port. With no `port`, it is 8350, or any free one if that is taken."""

    def __init__(self, host: str, port: int | None) -> None:
        self._host, self._port = host, port
        self._token = None if host.lower() in address.LOOPBACK else new_token()
        self._leaving = threading.Event()
        self._thread: threading.Thread | None = None
        self._wake: Callable[[], None] = lambda: None
        self.url = ""

    def __enter__(self) -> Self:
        self._listener = address.listen(self._host, self._port)
        query = f"?token={self._token}" if self._token else ""
        self.url = f"http://{address.authority(*self._listener.getsockname()[:2])}/{query}"
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self._wake()
        if self._thread:
            self._thread.join(_FAREWELL + 1)
        self._listener.close()

    def show(self, run: Run | Station) -> None:
        # It would write over the terminal's view, and its access log would hold the token.
        theirs = logging.getLogger("uvicorn")
        theirs.handlers, theirs.propagate = [logging.NullHandler()], False
        self._thread = threading.Thread(target=self._work, args=(run,), name="page", daemon=True)
        self._thread.start()

    def linger(self) -> None:
        """Returns at Ctrl-C."""
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)  # on Windows, Ctrl-C ends a sleep but not a wait on a lock

    def _work(self, run: Run | Station) -> None:
        try:
            # Windows' own loop can close the listener when a client gives up while connecting.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve(run))
        except Exception as error:
            log.warning("the live page has stopped, but the run goes on: %r", error)

    async def _serve(self, run: Run | Station) -> None:
        feed = Feed(run.state, charts=charts.layout(run.state["display"]))
        config = uvicorn.Config(
            AccessControl(application(run, feed), self._host, self._token),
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
        try:
            await self._follow(run, feed)
        finally:
            feed.close()
            server.should_exit = True
            await asyncio.wait([serving], timeout=_FAREWELL)
            for connection in list(server.server_state.connections):
                connection.transport.abort()
            await serving

    async def _follow(self, run: Run | Station, feed: Feed) -> None:
        loop, exported = asyncio.get_running_loop(), False
        changed = asyncio.Event()

        def wake(_: object = None) -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(changed.set)

        self._wake = wake
        run.listen(wake)
        loading = asyncio.create_task(_load_marks(run, feed))
        try:
            while True:
                leaving = self._leaving.is_set()  # read first, so that the state after it is the last
                if _test_in(state := run.state) != _test_in(feed.state):
                    loading.cancel()
                    feed.restart(state, charts=charts.layout(state["display"]))
                    loading = asyncio.create_task(_load_marks(run, feed))
                elif state is not feed.state:
                    feed.advance(state)
                if isinstance(run, Run) and state["finished"] and state["points"] and not exported:
                    # The page keeps this, so that it can still be downloaded when the server has gone.
                    exported = True
                    feed.tell(csv=await in_thread(points_so_far, run.session))
                if leaving:
                    return
                await changed.wait()
                changed.clear()
        finally:
            loading.cancel()


def _test_in(state: Mapping[str, Any]) -> object:
    """Which of a station's tests a state shows."""
    return state.get("station", {}).get("test")


async def _load_marks(run: Run | Station, feed: Feed) -> None:
    """What the charts show besides the points. Reading them takes a while, and the figures must not wait."""
    bench, test = (run.session.bench, run) if isinstance(run, Run) else (run.bench, run.test)
    reference = await in_thread(charts.reference, bench)
    feed.tell(reference=reference, guarantee=await in_thread(charts.guarantee, test and test.session.order))


class _Connection(H11Protocol):
    """Cuts off a viewer that has stopped reading. uvicorn would keep its place for ever."""

    def pause_writing(self) -> None:
        super().pause_writing()
        self._patience = self.loop.call_later(STALL, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._patience.cancel()
