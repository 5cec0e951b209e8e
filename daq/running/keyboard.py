"""The operator's answers, typed in the terminal or piped in."""

import contextlib
import logging
import os
import queue
import sys
import threading

from daq.errors import InputError
from daq.running.session import Session
from daq.running.state import PromptState, State

log = logging.getLogger("pumpdaq")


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


class Keyboard:
    def __init__(self, session: Session, only_way: bool) -> None:
        """It is the `only_way` to answer unless there is a page too."""
        self._session, self._only_way = session, only_way
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reader: threading.Thread | None = None
        self._terminal = at_terminal()
        self._shown = self._answered = 0

    def serve(self, state: State) -> None:
        prompt = next((prompt for prompt in state["prompts"] if prompt["id"] > self._answered), None)
        takes_points = self._terminal and state["mode"] == "monitor" and state["recording"]
        if not (prompt or takes_points):
            return
        if self._reader is None:
            if self._terminal and prompt and prompt["kind"] != "reading":
                _drop_typeahead()  # a second Enter after the command must not start a motor
            self._reader = threading.Thread(target=self._read, daemon=True)
            self._reader.start()
        if prompt and prompt["id"] != self._shown:
            self._ask(prompt)
        ended = not self._reader.is_alive()
        if self._lines.empty():
            if prompt and ended and self._only_way:
                cure = "run it in a terminal, or with " + (
                    "--start" if prompt["kind"] == "motor" else "--web"
                )
                self._session.stop("failed", f"no one is there to answer '{prompt['text']}'; {cure}")
            return
        line = self._lines.get()
        try:
            if prompt:
                self._answer(prompt, line)
            elif not state["prompts"]:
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
        self._shown = prompt["id"]
        while self._terminal and prompt["kind"] != "reading" and not self._lines.empty():
            self._lines.get()  # a stray Enter must not confirm what has not been done
        how = ". Press Enter to start it" if prompt["kind"] == "motor" else ", then press Enter"
        how += ", or type skip" if prompt["optional"] else ""
        question = (
            f"{prompt['text']} [{prompt['unit']}]: " if prompt["channel"] else f"{prompt['text']}{how}: "
        )
        with contextlib.suppress(OSError):
            print(question, end="" if self._terminal else "\n", file=sys.stderr, flush=True)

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

    def _read(self) -> None:
        # Not sys.stdin: a thread blocked in it holds a lock that Python needs to exit.
        rest = b""
        with contextlib.suppress(OSError):
            while (
                (self._terminal or not (os.isatty(0) and _is_console()))
                and self._lines.qsize() < 100_000
                and (data := os.read(0, 4096))
            ):
                *lines, rest = (rest[-4096:] + data).split(b"\n")
                for line in lines:
                    self._lines.put(line.decode("utf-8-sig", errors="replace").strip())
        if rest.strip():
            self._lines.put(rest.decode(errors="replace").strip())
