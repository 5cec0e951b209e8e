"""The operator's answers, typed in the terminal or piped in."""

import contextlib
import logging
import os
import queue
import select
import sys
import threading
from collections.abc import Sequence
from typing import Protocol

from daq.errors import InputError
from daq.running.state import PromptState

log = logging.getLogger("pumpdaq")

_LONGEST_LINE = 4096  # bytes; a terminal takes no more
_NOW_WIDTH = 60  # letters; enough to cover the line before, and less than a narrow terminal has
_WHOLE_LINE = 0.05  # s in which a line that has come is read


def at_terminal() -> bool:
    """Whether someone can type. A background job that read its terminal would be frozen by the shell."""
    try:
        if sys.platform == "win32":
            return sys.stdin.isatty() and _is_console()
        return sys.stdin.isatty() and os.tcgetpgrp(0) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False


def _is_console() -> bool:
    """Windows calls its null device a terminal too."""
    if sys.platform != "win32":
        return True
    import ctypes
    import msvcrt

    handle = ctypes.c_void_p(msvcrt.get_osfhandle(0))
    return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))


def _drop_typeahead() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)


def _has_input() -> bool:
    """Whether a read would get something at once. A Windows pipe cannot say, so it is simply read."""
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() or not _is_console()
    return bool(select.select([0], [], [], 0)[0])


class Answered(Protocol):
    """A session, or a script's way to one."""

    def confirm(self, prompt_id: int, /) -> None: ...
    def skip(self, prompt_id: int, /) -> None: ...
    def enter(self, channel: str, value: float, /) -> None: ...
    def take_point(self) -> None: ...
    def cancel_point(self) -> None: ...
    def stop(self, status: str, reason: str, /) -> None: ...


class Keyboard:
    """It reads one line for each question and no more, so a script's own `input()` gets the rest."""

    def __init__(self, session: Answered, only_way: bool) -> None:
        """It is the `only_way` to answer unless there is a page too."""
        self._session, self._only_way = session, only_way
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None
        self._terminal = at_terminal()
        self._ended = False  # no more lines will come
        self._shown = self._answered = 0
        self._now: str | None = None  # the live figures under the open question, once there is such a line

    def serve(self, prompts: Sequence[PromptState], takes_points: bool = False) -> None:
        """With `takes_points`, Enter takes one whenever nothing is being asked."""
        prompt = next((prompt for prompt in prompts if prompt["id"] > self._answered), None)
        if not (prompt or (takes_points and self._terminal)):
            return
        if prompt and prompt["id"] != self._shown:
            self._ask(prompt)
        if prompt and self._terminal and prompt["now"] != (self._now or ""):
            self._show_now(prompt["now"])
        if (line := self._next_line()) is None:
            if prompt and self._ended and self._lines.empty() and self._only_way:
                cure = "run it in a terminal, or with " + (
                    "--start (in Python, start=True)" if prompt["kind"] == "motor" else "--web"
                )
                self._session.stop("failed", f"no one is there to answer '{prompt['text']}'; {cure}")
            return
        try:
            if prompt:
                self._answer(prompt, line)
            elif not prompts:
                self._session.take_point()
        except InputError as error:
            log.info("%s", error)
            self._shown = 0
            if prompt and not self._terminal:  # the lines after it would each answer the wrong question
                self._session.stop("failed", f"standard input: {error}")

    def end_line(self) -> None:
        """So that what is printed next does not follow an open question."""
        if self._terminal and self._shown > self._answered:
            with contextlib.suppress(OSError):
                print(file=sys.stderr)

    def _ask(self, prompt: PromptState) -> None:
        self._shown, self._now = prompt["id"], None
        if self._terminal and prompt["kind"] != "reading":  # a stray Enter must not start a motor
            _drop_typeahead()
            while not self._lines.empty():
                self._lines.get()
        how = ". Press Enter to start it" if prompt["kind"] == "motor" else ", then press Enter"
        how += ", or type skip" if prompt["optional"] else ""
        question = (
            f"{prompt['text']} [{prompt['unit']}]: " if prompt["channel"] else f"{prompt['text']}{how}: "
        )
        with contextlib.suppress(OSError):
            print(question, end="" if self._terminal else "\n", file=sys.stderr, flush=True)

    def _show_now(self, figures: str) -> None:
        """On a line of its own under the question, which is short enough to be written over."""
        start = "\n" if self._now is None else "\r"
        line = f"  Now: {figures or 'no reading'} "
        with contextlib.suppress(OSError):
            print(f"{start}{line:{_NOW_WIDTH}}", end="", file=sys.stderr, flush=True)
        self._now = figures

    def _answer(self, prompt: PromptState, line: str) -> None:
        if prompt["optional"] and line.lower() in ("skip", "s", "no", "n"):
            self._session.skip(prompt["id"])
        elif prompt["kind"] != "reading":
            if line and (
                prompt["kind"] == "motor" or prompt["optional"] or not self._terminal
            ):  # it may be a no
                raise InputError(f"expected an empty line to confirm, not '{line[:40]}'; Ctrl-C stops")
            self._session.confirm(prompt["id"])
        elif line.lower() == "cancel":
            self._session.cancel_point()
        else:
            try:
                value = float(line)
            except ValueError:
                raise InputError(
                    f"'{line[:40]}' is not a number; type it like 12.5, without its unit"
                ) from None
            self._session.enter(prompt["channel"], value)
        self._answered = prompt["id"]

    def _next_line(self) -> str | None:
        if self._lines.empty() and not (self._ended or (self._reader and self._reader.is_alive())):
            try:
                # A background job that read its terminal would be frozen by the shell.
                self._ended = not self._terminal and os.isatty(0) and _is_console()
                if not self._ended and _has_input():
                    self._reader = threading.Thread(target=self._read_line, daemon=True)
                    self._reader.start()
                    self._reader.join(_WHOLE_LINE)
            except OSError:
                self._ended = True
        return None if self._lines.empty() else self._lines.get()

    def _read_line(self) -> None:
        # Not sys.stdin: it reads ahead, and a thread blocked in it holds a lock that Python needs to exit.
        line = b""
        with contextlib.suppress(OSError):
            while len(line) < _LONGEST_LINE and not line.endswith(b"\n") and (byte := os.read(0, 1)):
                line += byte
        if (whole := line.endswith(b"\n")) or line.strip():
            self._lines.put(line.decode("utf-8-sig", errors="replace").strip())
        self._ended = not whole
