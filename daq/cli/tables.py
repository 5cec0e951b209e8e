"""Commands on the points of a test: reduce, export and amend."""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.data_options import (
    BenchName,
    Decimal,
    Density,
    Encoding,
    Out,
    Sheet,
    Source,
    Speed,
    Steady,
    Unit,
)
from daq.cli.output import say


def reduce(
    source: Source,
    bench: BenchName = None,
    speed: Speed = None,
    density: Density = None,
    out: Out = None,
    unit: Unit = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    steady: Steady = False,
) -> None:
    """Turn a table of readings, or a run, into flow, head, power and efficiency."""
    with _collector_paused():
        from daq.tables.dataset import Options, read

        points = read(source, bench, Options(speed, density, None, decimal, sheet, encoding, steady=steady))
    from daq.api.tables import give_points, screened
    from daq.tables.exports import chosen_units

    give_points(screened(points), out, chosen_units(unit))


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Imports and rows make many objects and no garbage. Sweeping them is a quarter of a short job."""
    atexit.register(gc.freeze)  # nor is there a last sweep
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # with the next line, moves them to the oldest generation, which is seldom swept
        gc.unfreeze()
        gc.enable()


def export(
    run: Annotated[Path, Argument(metavar="RUN", help="A run file.")],
    what: Annotated[
        str, Option(metavar="points|curve|scans|readings|events", help="What to export.")
    ] = "points",
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a .csv, .tsv, .xlsx or .json file, or the curve as .inp."),
    ] = None,
    unit: Unit = None,
    speed: Annotated[
        str | None, Option(metavar="N", help='Give the curve at this speed: "1450 rpm".')
    ] = None,
) -> None:
    """Write out a run's points, its fitted curves, its scans, its raw readings or its events."""
    from daq.api.exports import write_export
    from daq.tables.exports import chosen_units

    write_export(run, what, out, chosen_units(unit), speed)


def amend(
    run: Annotated[Path, Argument(metavar="RUN", help="A run file.")],
    why: Annotated[str, Option(metavar="TEXT", help="The reason. The certificate prints it.")],
    exclude: Annotated[
        list[int] | None, Option(metavar="N", help="Strike out this point. Repeatable.")
    ] = None,
    include: Annotated[list[int] | None, Option(metavar="N", help="Restore this point. Repeatable.")] = None,
    serial: Annotated[str | None, Option(metavar="TEXT", help="The right serial number.")] = None,
    order: Annotated[str | None, Option(metavar="FILE", help="The right order.")] = None,
) -> None:
    """Correct a run: strike out or restore points, or put in the right serial number or order."""
    from daq.api import amending

    amending.amend(run, why, exclude=exclude or (), include=include or (), serial=serial, order=order)
    say(
        "Any certificate that was written before is out of date. `pumpdaq report` writes the new one.",
        sys.stderr,
    )
