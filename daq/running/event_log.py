"""Logs a run's trips and warnings where no terminal view shows them."""

import logging

from daq.running.state import State

log = logging.getLogger("pumpdaq")

_LOGGED_KINDS = ("trip", "warning", "unsafe")


class EventLog:
    """A listener, which logs each such event once."""

    def __init__(self, level: int) -> None:
        self._level, self._last = level, 0

    def __call__(self, state: State) -> None:
        for event in state["events"]:
            if event["id"] > self._last:
                self._last = event["id"]
                if event["kind"] in _LOGGED_KINDS:
                    log.log(self._level, "%s: %s", event["kind"], event["message"])
