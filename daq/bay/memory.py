"""Gives back the memory of a test that has ended, so that a station does not grow all day."""

import ctypes
import gc
import sys


def release_memory() -> None:
    """Holds up every thread for a moment, so it must not be called while a test runs."""
    gc.collect()  # a run's parts refer to each other, and Python seldom looks at objects as old as those
    # glibc keeps a heap for each thread, and holds on to its freed pages. Every run has new threads.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
