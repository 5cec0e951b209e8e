"""The public function that corrects a run after its test."""

import logging
from collections.abc import Iterable

from daq.analysis.guarantee import guarantee_of
from daq.api import FileName
from daq.bench.order import load_order
from daq.tables.amending import amend_run, describe
from daq.tables.language import english


def amend(
    run: FileName,
    why: str,
    *,
    exclude: Iterable[int] | int = (),
    include: Iterable[int] | int = (),
    serial: str | None = None,
    order: FileName | None = None,
) -> int:
    """Strikes points out or restores them, or corrects the serial number or the order. Returns the revision.

    The amendment is added to the run file with its time and the reason `why`. No reading is changed.
    """
    corrected = None if order is None else load_order(order)
    if corrected:
        guarantee_of(corrected)  # so that one which can give no verdict is refused
    struck, restored = (
        each if isinstance(each, Iterable) else [each] for each in (exclude or (), include or ())
    )
    amendment = amend_run(run, why, struck, restored, serial, corrected)
    logging.getLogger("pumpdaq").info(
        "Revision %d of %s: %s", amendment.revision, run, " ".join(describe(amendment, english()))
    )
    return amendment.revision
