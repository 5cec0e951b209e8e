"""The report command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.cli.data_options import (
    _FLOW,
    _GRADE,
    _HEAD,
    BenchName,
    Decimal,
    Degree,
    Density,
    Efficiency,
    Power,
    RunName,
    Sheet,
    Speed,
    Tolerances,
    Unit,
)

if TYPE_CHECKING:
    pass


def report(
    sources: Annotated[list[str], Argument(metavar="TABLE|RUN...", help="Several are compared.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="A .html or .pdf report, or the figure alone as .png or .svg.")
    ],
    bench: BenchName = None,
    title: Annotated[str | None, Option(help="The report's title.")] = None,
    speed: Speed = None,
    density: Density = None,
    flow: Annotated[str | None, _FLOW] = None,
    head: Annotated[str | None, _HEAD] = None,
    efficiency: Efficiency = None,
    power: Power = None,
    grade: Annotated[str | None, _GRADE] = None,
    tolerances: Tolerances = None,
    unit: Unit = None,
    run: RunName = None,
    degree: Degree = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Write a test report. Given a guarantee, it holds the verdict too."""
    from daq.analysis.guarantee import optional_guarantee
    from daq.reporting.report import write_report
    from daq.tables.dataset import Options
    from daq.tables.exports import chosen_units

    guarantee = optional_guarantee(flow, head, efficiency, power, grade, tolerances)
    options = Options(speed, density, run, decimal, sheet)
    write_report(sources, out, bench, options, guarantee, title, degree, chosen_units(unit))
    print(f"Wrote {out}", file=sys.stderr)
