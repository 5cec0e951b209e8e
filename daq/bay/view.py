"""The station's state: the present readings, with the test that runs or else the last one."""

import threading
from collections.abc import Callable
from typing import Self, TypedDict, cast

from daq.running.run import STATE_EVERY
from daq.running.state import State
from daq.running.state_builder import without_values

# What stays from a test while the readings go on.
_OF_A_TEST = (
    *("mode", "pump", "recording", "stops_pump", "status", "finished", "reason", "verdict", "judgement"),
    *("outputs", "sweep", "events", "points"),
)
_NO_TEST = {"status": "idle", "finished": False, "reason": "", "events": []}


class StationPart(TypedDict):
    test: int  # changes whenever another test is shown, or none
    file: str | None  # its name in the history
    ready: bool  # no test runs, or is about to
    starting: bool
    acknowledged: bool  # the test's ending, which was not confirmed safe
    connecting: bool  # the instruments are being opened, so there are no readings yet
    problem: str  # why they cannot be


class StationState(State):
    station: StationPart


class View:
    """While it is entered, a new state comes at least every few `STATE_EVERY` seconds."""

    def __init__(self, unconfirmed: Callable[[], str]) -> None:
        self.state: StationState
        self.listeners: list[Callable[[StationState], object]] = []
        self.starting, self.problem = False, ""
        self._unconfirmed = unconfirmed
        self._number, self._file = 0, cast(str | None, None)
        self._testing = False
        self._warning = ""  # of a test that has ended, until the station has taken it over
        self._last: State | None = None  # of the test, once it has ended
        self._blank: State | None = None  # stands in while no run gives states
        self._lock, self._leaving = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._fill_gaps, name="station", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self._thread.join()

    @property
    def ended(self) -> bool:
        """Whether the latest test that was asked for has ended."""
        return not (self._testing or self.starting)

    def change_test(self, file: str | None) -> None:
        with self._lock:
            self._number, self._file, self._last, self._blank = self._number + 1, file, None, None
            self._testing, self.starting = file is not None, False

    def show(self, live: State) -> None:
        with self._lock:
            self._blank = None
            if self._testing and live["finished"]:
                self.pause(live)
                self._warning = live["unsafe"]
                live = self._blank or live
            self._publish(live, connecting=live is self._blank or (not live["scan"] and live["time"] < 1))

    def pause(self, last: State | None = None) -> None:
        """The run has ended. `last` is the final state, if it was a test."""
        with self._lock:
            if last and self._file:
                self._last, self._testing = last, False
            self._blank, self._warning = {**without_values(last or self.state), "alarms": []}, ""

    def _fill_gaps(self) -> None:
        """Only between runs. A run that hangs must make the page say so, and not look alive."""
        while not self._leaving.wait(STATE_EVERY):
            with self._lock:
                if self._blank:
                    self._publish(self._blank, connecting=not self.problem)

    def _publish(self, live: State, connecting: bool) -> None:
        shown: dict[str, object] = dict(live)
        acknowledged = False
        if not self._testing:
            last: dict[str, object] = dict(self._last or {})
            shown |= {key: last[key] for key in _OF_A_TEST} if last else _NO_TEST
            shown["unsafe"] = self._unconfirmed() or self._warning
            if acknowledged := bool(self._last and self._last["unsafe"] and not shown["unsafe"]):
                shown["reason"] = str(last["reason"]).removesuffix(str(last["unsafe"])).removesuffix(". ")
        shown["station"] = StationPart(
            test=self._number,
            file=self._file,
            ready=self.ended,
            starting=self.starting,
            acknowledged=acknowledged,
            connecting=connecting,
            problem=self.problem,
        )
        self.state = cast(StationState, shown)
        for listener in self.listeners:
            listener(self.state)
