"""The public function that lists past tests."""

import logging
import os
import time
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from daq.api import FileName
from daq.archive.entry import Entry
from daq.archive.index import Index
from daq.archive.search import Search, beside, find, pass_rates
from daq.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("pumpdaq")

_COLUMNS = (
    "file",
    "started",
    "model",
    "serial",
    "verdict",
    "retest",
    "finished",
    "simulated",
    "customer",
    "reference",
    "revision",
)
_RATES = ("model", "simulated", "pumps", "passed_first", "passed_last", "without_verdict", "pass_rate [%]")
_TELL_EVERY = 2.0  # s

Table = tuple[tuple[str, ...], list[list[object]]]


def history(
    folders: FileName | Iterable[FileName],
    *,
    serial: str | None = None,
    model: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    rates: bool = False,
    against: str | None = None,
    plot: FileName | None = None,
) -> "pd.DataFrame":
    """Lists the tests in these folders, the newest first; or with `rates`, each model's pass rate.

    `against` takes the newest test that is found, with its pump's 'first' test or its 'model's other pumps.
    `plot` draws the listed tests together, in a .png, .svg, .html or .pdf file.
    """
    import pandas as pd

    several = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    columns, rows = table_of(several, Search(serial, model, since, until), rates, against, plot)
    return pd.DataFrame(rows, columns=list(columns))


def table_of(
    folders: list[FileName], search: Search, rates: bool, against: str | None, plot: FileName | None
) -> Table:
    find([], search)  # so that a wrong day is refused before a long wait
    entries, damaged = Index(folders).list(_Progress())
    for problem in damaged:
        log.warning("%s", problem)
    found = find(entries, search)
    if (against or plot) and not found:
        raise InputError("no test was found to compare; check the folder, the serial number and the model")
    found = beside(entries, found[0], against) if against else found
    if plot:
        _draw(found, Path(plot))
    if rates:
        counts = pass_rates(entries, found)
        return _RATES, [[*each, round(100 * each.passed_first / each.pumps, 1)] for each in counts]
    return _COLUMNS, [[getattr(entry, column) for column in _COLUMNS] for entry in found]


def _draw(entries: list[Entry], out: Path) -> None:
    from daq.archive.overlay import basis, load_tests
    from daq.reporting.report import write_report
    from daq.tables.dataset import Options

    tests = load_tests(entries)
    write_report(tests, out, None, Options(), title=basis(entries, tests))
    log.info("Wrote %s", out)


class _Progress:
    def __init__(self) -> None:
        self._told = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() - self._told >= _TELL_EVERY:
            self._told = time.monotonic()
            log.info("Reading the run files: %d of %d", done, total)
