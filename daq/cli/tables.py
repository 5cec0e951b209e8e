"""Commands that give tables: reduce and export."""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from daq.tables.reduced import Reduced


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
    _give_points(points, out, unit)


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
    what: Annotated[str, Option(metavar="points|scans|readings|events", help="What to export.")] = "points",
    out: Out = None,
    unit: Unit = None,
) -> None:
    """Write out a run's points, its scans, its raw readings or its events."""
    from daq.tables import exports, logs
    from daq.tables.from_run import load_run

    if what == "points":
        _give_points(load_run(run), out, unit)
    else:
        exports.give(logs.pages(run, what, exports.chosen_units(unit)), out, [run])


def _give_points(points: "Reduced", out: Path | None, unit: list[str] | None) -> None:
    from daq.api.tables import screened
    from daq.tables import exports

    points, units = screened(points), exports.chosen_units(unit)
    if not out and sys.stdout.isatty():
        exports.show([points.brief(units)])
    else:
        # A workbook's or JSON's column is numbers or text as a whole, so they take the table whole.
        whole = out and out.suffix.lower() in (".json", ".xlsx")
        exports.give([points.frame(units)] if whole else points.pages(units), out, points.files)
