"""Ctrl-C, SIGTERM and their kin, held back from ending or suspending the process while it runs a bench."""

import contextlib
import signal
import threading
from collections.abc import Callable
from typing import Any, Self

_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")  # Ctrl-Z, and a background job that uses its terminal


class Signals:
    def __init__(self) -> None:
        self._previous: dict[int, Any] = {}
        self._early: list[str] = []
        self._stop: Callable[[str], None] = self._early.append

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():  # Python gives signals to no other
            for name in (*_ENDING, *_SUSPENDING):
                number = getattr(signal, name, None)
                # `nohup` ignores the hang-up on purpose.
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                    handler = self._handle if name in _ENDING else signal.SIG_IGN
                    self._previous[number] = signal.signal(number, handler)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            # A script may close its bench from another thread, and a handler set from C cannot be put back.
            with contextlib.suppress(ValueError, TypeError):
                signal.signal(number, handler)

    def divert(self, stop: Callable[[str], None]) -> None:
        """Calls `stop` with the name of each signal, also one that has come already."""
        self._stop = stop
        for name in self._early:
            stop(name)

    def _handle(self, number: int, _: object) -> None:
        self._stop("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)
