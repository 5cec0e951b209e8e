"""Reports and certificates. Importing this is cheap: matplotlib is loaded only to write one."""

import os
from pathlib import Path


def write_run_report(
    run_path: str | os.PathLike[str], out: str | os.PathLike[str], short: bool = False
) -> None:
    """A run's own report, as .html or .pdf. It is a certificate if the run keeps an order."""
    from daq.reporting.report import write_report
    from daq.tables.dataset import Options

    write_report([run_path], Path(out), None, Options(), short=short)
