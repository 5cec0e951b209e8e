"""Printing that a closed pipe cannot turn into another exit code."""

import contextlib
import errno
import os
from typing import TextIO

_GONE = (errno.EPIPE, errno.EINVAL, errno.EIO)  # a closed pipe, one on Windows, and a closed terminal


def say(text: object, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        if error.errno not in _GONE:
            raise
        discard(stream)


def discard(stream: TextIO) -> None:
    """Sends the rest nowhere, or Python's last flush would fail and change the exit code."""
    with contextlib.suppress(OSError):  # a stream of the live view has no file
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
