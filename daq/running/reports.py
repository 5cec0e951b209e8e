"""The report that a run leaves beside its file."""

import itertools
import logging
from pathlib import Path

from daq.errors import InputError
from daq.reporting import write_run_report
from daq.running.session import Session

log = logging.getLogger("pumpdaq")


def write_reports(session: Session) -> list[Path]:
    """A page, and for an order a PDF to sign as well. No file is overwritten."""
    if session.journal.recorder is None or not session.journal.points:
        return []
    run, suffixes = session.journal.recorder.path, (".html", ".pdf") if session.order else (".html",)
    stems = (f"{run.stem}{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    stem = next(s for s in stems if not any(run.with_name(s + suffix).exists() for suffix in suffixes))
    written = []
    for out in (run.with_name(stem + suffix) for suffix in suffixes):
        try:
            write_run_report(run, out)
            written.append(out)
        except (InputError, OSError) as error:  # the run itself is safe, and that is what the exit code tells
            log.warning("no report was written: %s", error)
    return written
