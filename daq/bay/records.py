"""A station's past tests: finding them, their certificates, and amending them."""

import itertools
import logging
import os
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from daq.archive.entry import Entry
from daq.archive.index import READ_ENTRY, Index, Listing
from daq.archive.search import Search, beside, find, pass_rates
from daq.archive.worker import Worker
from daq.bay.orders import NAMES, Orders, filled_in
from daq.bench.model import Bench
from daq.bench.order import order_of
from daq.errors import FieldError, InputError
from daq.quantities import RESULTS
from daq.storage.runfile import RunFile
from daq.tables.amending import amend_run
from daq.tables.wording import printable

log = logging.getLogger("pumpdaq")

MAX_SHOWN = 200  # tests or damaged files on the page; a narrower search finds the others
FORMS = {"html": (".html", False), "pdf": (".pdf", False), "short": (".pdf", True)}  # and whether it is short

_SEARCH_WAITS = 0.05  # s for a look at the folders; after that, it answers from the look before
_LOOK_UP_WAITS = 10.0  # s, for a test that is not yet listed
_WORKER_CALLS = 50
_LAST_REPORTS = 60.0  # s that they are waited for on leaving; one takes a few


class NoSuchTest(InputError):
    """The history has no test of that name."""


class Records:
    """A test's name is its path in the station's folder, or elsewhere its whole path."""

    def __init__(self, folder: Path, others: Sequence[Path], bench: Bench) -> None:
        self._folder, self._inside = folder, str(folder / "x")[:-1]
        self._index = Index([folder, *others])
        self._units = {name: bench.display[name] for name in RESULTS}
        self._worker = Worker(_WORKER_CALLS)
        self._listing, self._progress = Listing([], []), (0, 0)
        self._lock, self._leaving = threading.Lock(), False
        self._looking: threading.Thread | None = None
        self._asked = self._answered = 0  # looks at the folders
        self.latest: Path | None = None  # the file of the station's own latest test
        self._writers: list[threading.Thread] = []

    def __enter__(self) -> Self:
        self._look(0)
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving = True
        with self._worker:
            for thread in (*self._writers, *filter(None, [self._looking])):
                thread.join(_LAST_REPORTS)

    def new_path(self) -> Path:
        """By the clock alone, so that nothing typed becomes a path."""
        now = datetime.now()
        month = self._folder / "runs" / f"{now:%Y-%m}"
        try:
            month.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{month}: {error.strerror}; check that you may write there") from None
        paths = (month / f"{now:%Y%m%d-%H%M%S}{f'_{n}' * (n > 1)}.db" for n in itertools.count(1))
        return next(path for path in paths if not os.path.lexists(path))

    def name_of(self, file: str | Path) -> str:
        return str(file).removeprefix(self._inside).replace(os.sep, "/")

    def search(self, search: Search, again: bool) -> dict[str, object]:
        """`reading` is not null while the folders are being read. To wait for that, ask `again`."""
        fresh = self._look(_SEARCH_WAITS, again)
        entries, damaged = self._listing
        found = find(entries, search)
        return {
            "reading": None if fresh else self._progress,
            "count": len(found),
            "tests": [self._shown(entry) for entry in found[:MAX_SHOWN]],
            "rates": [rate._asdict() for rate in pass_rates(entries, found)[:MAX_SHOWN]],
            "damaged": damaged[:MAX_SHOWN],
        }

    def details(self, name: str) -> dict[str, object]:
        entry = self._entry(name, fresh=True)
        found = self._worker.call("daq.archive.details.details", entry.file, self._units)
        return self._shown(entry) | dict(found)

    def overlay(self, names: Sequence[str], against: str) -> Any:
        """Of the named tests, or of the first of them `against` others."""
        entries = [self._entry(name) for name in dict.fromkeys(names)]
        entries = beside(self._listing.entries, entries[0], against) if against and entries else entries
        return self._worker.call("daq.archive.overlay.overlay", entries, self._units)

    def certificate(self, name: str, form: str) -> bytes:
        """Made afresh from the run file, so that it is never one from before an amendment."""
        suffix, short = FORMS[form]
        with tempfile.TemporaryDirectory(prefix="pumpdaq-", ignore_cleanup_errors=True) as folder:
            out = Path(folder, f"certificate{suffix}")
            self._worker.call("daq.reporting.write_run_report", self._entry(name).file, str(out), short)
            return out.read_bytes()

    def own(self, name: str) -> Path:
        """The file of a test that this station may change."""
        if not (entry := self._entry(name)).file.startswith(self._inside):
            raise InputError("that test is in another station's folder; do this at that station")
        return Path(entry.file)

    def amend(self, name: str, orders: Orders, changes: Mapping[str, Any]) -> Path:
        """`changes` has `why`, and any of `exclude`, `include`, `serial`, `order` and the names."""
        path = self.own(name)
        with RunFile(path) as run:
            present = order_of(run.info) or order_of({"serial": ""})
        assert present
        serial = printable(changes.get("serial", "")) or present.pump.serial
        names = {key: text for key in NAMES if (text := printable(changes.get(key, "")))}
        order = orders.load(changes["order"]) if changes.get("order") else None
        if order and not order.pump.model:  # it names only the test, and the pump is the same
            order = replace(order, pump=present.pump)
        if order or any(text != getattr(present, key) for key, text in names.items()):
            order = filled_in(order or present, serial, names)
        points = (changes.get("exclude", ()), changes.get("include", ()))
        try:
            amend_run(path, changes["why"], *points, serial if serial != present.pump.serial else None, order)
        except InputError as error:
            raise _in_its_field(error) from None
        self.write_reports(path)
        return path

    def write_reports(self, run: Path) -> None:
        """Beside the run file, while the station goes on."""

        def write() -> None:
            try:
                _, problems = self._worker.call("daq.running.reports.write_beside", str(run), True)
            except InputError as error:
                problems = [f"{run}: {error}"]
            for problem in problems:
                log.warning("no report was written: %s", problem)

        self._writers = [each for each in self._writers if each.is_alive()]
        self._writers.append(writer := threading.Thread(target=write, name="reports", daemon=True))
        writer.start()

    def _shown(self, entry: Entry) -> dict[str, object]:
        return entry._asdict() | {
            "file": self.name_of(entry.file),
            "own": entry.file.startswith(self._inside),
        }

    def _entry(self, name: str, fresh: bool = False) -> Entry:
        """The name is only compared with those that are listed, so no other file can be reached by it."""
        for look in (True,) if fresh else (False, True):
            if look:
                self._look(_LOOK_UP_WAITS)
            for entry in self._listing.entries:
                if self.name_of(entry.file) == name and not Path(entry.file).is_symlink():
                    return entry
            if self.latest and name == self.name_of(self.latest):  # a first listing can take minutes
                return Entry(*self._worker.call(READ_ENTRY, str(self.latest)))
        raise NoSuchTest(f"the history has no test '{name[:100]}'; search for it again")

    def _look(self, seconds: float, again: bool = False) -> bool:
        """Has the folders read once more. False if that was not done in this time."""
        with self._lock:
            self._asked += not again
            if self._looking is None and self._answered < self._asked:
                self._looking = threading.Thread(target=self._keep_looking, name="history", daemon=True)
                self._looking.start()
            looking, asked = self._looking, self._asked
        if looking:
            looking.join(seconds)
        return self._answered >= asked

    def _keep_looking(self) -> None:
        while True:
            with self._lock:
                if self._answered == (asked := self._asked) or self._leaving:
                    self._looking = None
                    return
            try:
                self._listing = self._index.list(self._note_progress)
            except Exception as error:  # the page must hear of it, and not wait for ever
                self._listing = Listing([], [str(error)])
            self._answered, self._progress = asked, (0, 0)

    def _note_progress(self, done: int, total: int) -> None:
        if self._leaving:
            raise InputError("the station is closing")
        self._progress = done, total


def _in_its_field(error: InputError) -> InputError:
    """An error of `pumpdaq amend` names its option, which on the page is a field."""
    option, _, words = str(error).partition(": ")
    if option in ("--why", "--serial", "--order"):
        return FieldError({option.removeprefix("--"): words})
    return (
        InputError("there is nothing to amend; change something first")
        if "nothing to amend" in option
        else error
    )
