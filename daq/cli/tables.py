"""Commands that give tables: reduce and export."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.cli.data_options import BenchName, Decimal, Density, Out, Sheet, Source, Speed, Unit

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
) -> None:
    """Turn a table of readings, or a run, into flow, head, power and efficiency."""
    from daq.tables.dataset import Options, load

    _give_points(load(source, bench, Options(speed, density, decimal=decimal, sheet=sheet)), out, unit)


def export(
    run: Annotated[Path, Argument(metavar="RUN", help="A run file.")],
    what: Annotated[str, Option(metavar="points|readings|events", help="What to export.")] = "points",
    out: Out = None,
    unit: Unit = None,
) -> None:
    """Write out a run's points, its raw readings or its events."""
    from daq.tables import exports, logs
    from daq.tables.from_run import load_run

    if what == "points":
        _give_points(load_run(run).announced(), out, unit)
        return
    pages = logs.pages(run, what, exports.chosen_units(unit))
    if out:
        exports.save(pages, out, [run])
    elif sys.stdout.isatty():
        exports.show(pages)
    else:
        exports.write_csv(pages, sys.stdout)


def _give_points(points: "Reduced", out: Path | None, unit: list[str] | None) -> None:
    from daq.tables import exports

    units = exports.chosen_units(unit)
    if out:
        exports.save([points.frame(units)], out, points.files)
    elif sys.stdout.isatty():
        exports.show([points.brief(units)])
    else:
        exports.write_csv([points.frame(units)], sys.stdout)
