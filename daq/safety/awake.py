"""Keeps the PC from sleeping, which would stop every limit. Some laptops sleep once the screen is dark."""

import contextlib
import logging
import sys
import threading
from collections.abc import Iterator

log = logging.getLogger("pumpdaq")


@contextlib.contextmanager
def kept_awake() -> Iterator[None]:
    """In a thread of its own: Windows ties the request to a thread, and a desktop may be slow to answer."""
    leaving = threading.Event()
    thread = threading.Thread(target=_hold, args=(leaving,), name="awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        leaving.set()
        thread.join(2)


def _hold(leaving: threading.Event) -> None:
    try:
        from wakepy import keep

        with contextlib.suppress(Exception), keep.presenting(on_fail="error"):
            leaving.wait()
            return
        with keep.running(on_fail="error"):  # a system with no screen to keep on
            leaving.wait()
    except Exception:
        # A Linux server has no desktop to ask, and does not sleep by itself either.
        level = logging.DEBUG if sys.platform == "linux" else logging.WARNING
        log.log(level, "this PC could not be kept awake; turn its sleep mode off for the run")
