"""Printing that a closed pipe cannot turn into another exit code."""

import contextlib
import os
from typing import TextIO


def say(text: object, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError:  # the reader, such as `head`, has gone, or the terminal has closed
        discard(stream)


def discard(stream: TextIO) -> None:
    """Sends the rest nowhere, or Python's last flush would fail and change the exit code."""
    with contextlib.suppress(OSError):  # a stream of the live view has no file
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
