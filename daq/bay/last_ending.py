"""Whether the last test's ending was confirmed safe, also after a kill or a power cut.

A small file names the run from before anything moves until that is confirmed, or someone has acknowledged
that it was not. Whatever is in doubt counts as not confirmed.
"""

import os
from pathlib import Path

from daq.errors import InputError
from daq.running.recording import await_guardian
from daq.safety.ending import NOT_CONFIRMED
from daq.safety.guardian import MADE_SAFE, NOTHING_LEFT
from daq.storage.runfile import RunFile

_CUT_OFF = f"{NOT_CONFIRMED}: the last test was cut off; look at the pump and its valves"


class LastEnding:
    """`warning` is empty if a test may begin."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._file = folder, folder / "unconfirmed.txt"
        self.warning = ""
        if os.path.lexists(self._file):
            self.settle(self._recall())

    def expect(self, run: Path) -> None:
        """Before a test begins."""
        try:
            with self._file.open("wb") as file:
                file.write(os.fsencode(run.relative_to(self._folder)))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self._file}: {error.strerror}; free some space, and check the folder"
            ) from None

    def settle(self, warning: str = "") -> None:
        """After a test, with its ending's warning; or with none, once that has been acknowledged."""
        self.warning = warning
        if not warning:
            try:
                self._file.unlink(missing_ok=True)
            except OSError as error:
                self.warning = (
                    f"{NOT_CONFIRMED}: {self._file} cannot be removed ({error.strerror}); remove it"
                )

    def _recall(self) -> str:
        try:
            if not (run := self._folder / os.fsdecode(self._file.read_bytes())).is_file():
                return _CUT_OFF
            await_guardian(run)
            with RunFile(run) as file:
                events = file.events()
        except (InputError, OSError, ValueError):
            return _CUT_OFF
        begun = max((n for n, event in enumerate(events) if event.kind in ("start", "resume")), default=0)
        events = events[begun:]  # an ending from before a resume says nothing of this one
        if unsafe := [event.message for event in events if event.kind == "unsafe"]:
            return unsafe[-1]
        by_guardian = (event.message for event in events if event.kind == "guardian")
        rescued = any(said.endswith((MADE_SAFE, NOTHING_LEFT)) for said in by_guardian)
        return "" if rescued or any(event.kind == "end" for event in events) else _CUT_OFF
