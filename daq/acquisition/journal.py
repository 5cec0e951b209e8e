"""What has happened in a session: its events and points, passed on to the run file if there is one."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from daq.acquisition.clock import Clock, patience
from daq.storage.recorder import Recorder
from daq.storage.schema import Event, Mean, Point

# Procedures are generators that yield wherever they wait, so that limits are checked in between.
Steps = Iterator[None]

_STALLED_AFTER = 5.0  # s; a sound disk takes a point in a small part of that


class Journal:
    def __init__(self, clock: Clock, recorder: Recorder | None, points: Sequence[Point] = ()) -> None:
        self.clock, self.recorder = clock, recorder
        self.events: deque[tuple[int, Event]] = deque(maxlen=100)
        self._points = tuple(points)
        self._saving: tuple[Point, Future[None]] | None = None
        self._saving_since = 0.0

    @property
    def points(self) -> tuple[Point, ...]:
        """Those that are safe on the disk."""
        if self._saving and self._saving[1].done():
            self._points, self._saving = (*self._points, self._saving[0]), None
        return self._points

    @property
    def stalled(self) -> bool:
        """Whether a point has been waiting for the disk for too long."""
        waiting = self._saving is not None and not self._saving[1].done()
        return waiting and self.clock.now() - self._saving_since > patience(self.clock, _STALLED_AFTER)

    def add(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if self.recorder:
            self.recorder.add(table, rows)

    def event(self, kind: str, message: str) -> None:
        event = Event(self.clock.now(), kind, message)
        self.events.append((self.events[-1][0] + 1 if self.events else 1, event))
        self.add("events", [(None, *event)])

    def save_point(self, point: Point) -> Steps:
        if self.recorder is None:
            self._points = (*self._points, point)
            return
        self._saving, self._saving_since = (point, self.recorder.add_point(point)), self.clock.now()
        while not self.points or self.points[-1] is not point:
            yield

    def save_zeroing(self, means: Mapping[str, Mean], number: int) -> Steps:
        saved = self.recorder.add_zeroing(means, number) if self.recorder else None
        while saved and not saved.done():
            yield
