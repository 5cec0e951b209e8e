"""Turns states into server-sent events. Each is encoded once, and no viewer is ever waited for."""

import asyncio
import contextlib
import json
import secrets
import time
from collections.abc import Iterator
from typing import Any

from daq.monitor.history import SLICE, SLICES, History
from daq.running.state import State

MAX_VIEWERS = 32
BACKLOG = 200  # updates; a viewer further behind is dropped, and starts afresh

Viewer = asyncio.Queue[bytes]  # empty bytes end the stream


def encode(data: object) -> bytes:
    return json.dumps(data, separators=(",", ":"), allow_nan=False).encode()


class Feed:
    """A viewer gets everything once, and then what has changed. For the event loop's thread only."""

    def __init__(self, state: State, **extras: object) -> None:
        """`extras` are what the page needs besides the state."""
        self.state, self._history = state, History()
        self._viewers: set[Viewer] = set()
        self._closed = False
        self.restart(state, **extras)

    @property
    def full(self) -> bool:
        return len(self._viewers) >= MAX_VIEWERS

    @contextlib.contextmanager
    def viewer(self) -> Iterator[Viewer]:
        viewer = Viewer()
        viewer.put_nowait(self._event(self._whole()))
        self._viewers.add(viewer)
        if self._closed:
            self._drop(viewer)
        try:
            yield viewer
        finally:
            self._viewers.discard(viewer)

    def restart(self, state: State, **extras: object) -> None:
        """For another run, for which each viewer loads the page anew."""
        self._extras: dict[str, object] = {"run": secrets.token_hex(8), **extras}
        self._begin(state)

    def advance(self, state: State) -> None:
        if state["time"] < self.state["time"]:  # a station's readings go on after a test, on a new clock
            self._begin(state)
            return
        old, self.state, self._seen = self.state, state, time.monotonic()
        before = dict(old)
        changed = {key: new for key, new in state.items() if new is not before[key] and new != before[key]}
        if "events" in changed:
            known = old["events"][-1]["id"] if old["events"] else 0
            changed["events"] = [event for event in state["events"] if event["id"] > known]
        self._send({"state": changed, "history": self._history.add(state)})

    def tell(self, **extras: object) -> None:
        self._extras |= extras
        self._send({"extras": extras})

    def close(self) -> None:
        self._closed = True
        for viewer in list(self._viewers):
            self._drop(viewer)

    def _begin(self, state: State) -> None:
        self.state, self._seen, self._history = state, time.monotonic(), History()
        self._extras["span"] = SLICE * SLICES * state["time_scale"]
        self._send(self._whole())

    def _whole(self) -> dict[str, Any]:
        history = list(self._history.slices)
        return {"state": self.state, "history": history, "extras": self._extras, "now": time.monotonic()}

    def _send(self, update: dict[str, Any]) -> None:
        event = self._event(update) if self._viewers else b""
        for viewer in list(self._viewers):
            if viewer.qsize() < BACKLOG:
                viewer.put_nowait(event)
            else:
                self._drop(viewer)

    def _event(self, update: dict[str, Any]) -> bytes:
        # With `seen`, the page can tell a fresh state from one that has lain in a buffer.
        return b"data: %b\n\n" % encode(update | {"seen": self._seen})

    def _drop(self, viewer: Viewer) -> None:
        self._viewers.discard(viewer)
        viewer.put_nowait(b"")
