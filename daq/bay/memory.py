"""Gives back the memory of a test that has ended, so that a station does not grow all day."""

import ctypes
import gc
import sys

_M_ARENA_MAX = -8  # from glibc's malloc.h

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_GLIBC = _LIBC if hasattr(_LIBC, "malloc_trim") else None  # other C libraries have no such function


def share_one_heap() -> None:
    """For threads that are yet to start. Python runs one at a time, so they lose nothing by it.

    Otherwise glibc gives each its own heap, whose end it does not trim, and every run has new threads.
    """
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def release_memory() -> None:
    """Holds up every thread for a moment, so it must not be called while a test runs."""
    gc.collect()  # a run's parts refer to each other, and Python seldom looks at objects as old as those
    if _GLIBC:
        _GLIBC.malloc_trim(0)
