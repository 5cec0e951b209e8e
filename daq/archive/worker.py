"""A second process for slow work on run files, so that it cannot hold up a test that is running."""

import contextlib
import importlib
import json
import os
import subprocess
import sys
import threading
from typing import Any, Self

from daq.errors import InputError
from daq.interpreter import module_command

_ANSWER = b"pumpdaq:"  # begins each of our lines; Python's own start-up may print others
_NICENESS = 10


class Worker:
    """Calls one function at a time. The process starts at the first call, and ends with its parent."""

    def __init__(self, most_calls: int | None = None) -> None:
        """After `most_calls` the process is replaced, which gives back whatever a library has kept."""
        self._most_calls, self._calls = most_calls, 0
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        if process := self._process:
            process.kill()  # a call that is waiting then returns
        with self._lock:
            self._end()

    def call(self, function: str, *arguments: object) -> Any:
        """Calls 'module.function' with JSON's kinds of values. Any failure raises InputError."""
        with self._lock:
            if self._closed:
                raise InputError("pumpdaq is closing; start it again")
            try:
                result, error = self._ask(function, arguments)
            except OSError:  # as in a packed program, which has no Python to start
                result, error = perform(function, arguments)
            if (calls := self._calls + 1) == self._most_calls:
                self._end()
            else:
                self._calls = calls
        if error:
            raise InputError(error)
        return result

    def _ask(self, function: str, arguments: tuple[object, ...]) -> list[Any]:
        if self._process is None or self._process.poll() is not None:
            self._end()
            self._process = _start()
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps([function, arguments]).encode() + b"\n")
            self._process.stdin.flush()
            for line in self._process.stdout:
                if line.startswith(_ANSWER):
                    return list(json.loads(line.removeprefix(_ANSWER)))
        self._end()
        return [None, "the process that was reading it has ended; try again"]

    def _end(self) -> None:
        process, self._process, self._calls = self._process, None, 0
        if process:
            process.kill()
            with contextlib.suppress(OSError), process:  # which closes its pipes, and waits
                pass


def _start() -> "subprocess.Popen[bytes]":
    flags = ("BELOW_NORMAL_PRIORITY_CLASS", "CREATE_NO_WINDOW")
    return subprocess.Popen(
        module_command(__name__),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for its parent
        creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # the other cores are the test's
    )


def perform(function: str, arguments: Any) -> list[Any]:
    """The result of a call in this process, and what went wrong."""
    module, _, name = function.rpartition(".")
    try:
        return [getattr(importlib.import_module(module), name)(*arguments), ""]
    except InputError as error:
        return [None, str(error)]
    except Exception as error:  # a damaged file can fail in any way, and must cost no other
        return [None, f"it cannot be read ({type(error).__name__}: {error}); restore it from a copy"]


def main() -> None:
    if sys.platform != "win32":
        os.nice(_NICENESS)
    for line in sys.stdin.buffer:
        answer = json.dumps(perform(*json.loads(line))).encode()
        sys.stdout.buffer.write(b"\n" + _ANSWER + answer + b"\n")
        sys.stdout.buffer.flush()
