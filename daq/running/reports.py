"""The report that a run leaves beside its file."""

import itertools
import logging
from pathlib import Path

from daq.errors import InputError
from daq.reporting import write_run_report
from daq.running.session import Session

log = logging.getLogger("pumpdaq")


def write_reports(session: Session) -> list[Path]:
    """A page, and for an order a PDF to sign as well."""
    if session.journal.recorder is None or not session.journal.points:
        return []
    written, problems = write_beside(session.journal.recorder.path, bool(session.order))
    for problem in problems:  # the run itself is safe, and that is what the exit code tells
        log.warning("no report was written: %s", problem)
    return list(map(Path, written))


def write_beside(file: str | Path, pdf: bool) -> tuple[list[str], list[str]]:
    """Returns the files that were written, and why any other was not. No file is overwritten."""
    run, suffixes = Path(file), (".html", ".pdf") if pdf else (".html",)
    stems = (f"{run.stem}{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    stem = next(s for s in stems if not any(run.with_name(s + suffix).exists() for suffix in suffixes))
    written, problems = [], []
    for out in (run.with_name(stem + suffix) for suffix in suffixes):
        try:
            write_run_report(run, out)
            written.append(str(out))
        except (InputError, OSError) as error:
            problems.append(str(error))
    return written, problems
