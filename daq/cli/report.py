"""The report command."""

import sys
from pathlib import Path
from typing import Annotated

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
    Encoding,
    Exclude,
    Npsh,
    OrderName,
    OverallEfficiency,
    Power,
    RunName,
    Sheet,
    ShutOffHead,
    SmallPump,
    Speed,
    Steady,
    Tolerances,
    Unit,
)


def report(
    sources: Annotated[list[str], Argument(metavar="TABLE|RUN...", help="Several are compared.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="A .html or .pdf report, or the figure alone as .png or .svg.")
    ],
    bench: BenchName = None,
    order: OrderName = None,
    title: Annotated[str | None, Option(help="The report's title.")] = None,
    short: Annotated[bool, Option("--short", help="Write the two pages that a customer takes.")] = False,
    words: Annotated[
        str | None, Option(metavar="FILE", help="The certificate's words: a file of your own, en or th.")
    ] = None,
    speed: Speed = None,
    density: Density = None,
    flow: Annotated[str | None, _FLOW] = None,
    head: Annotated[str | None, _HEAD] = None,
    efficiency: Efficiency = None,
    power: Power = None,
    npsh: Npsh = None,
    shut_off_head: ShutOffHead = None,
    overall_efficiency: OverallEfficiency = None,
    grade: Annotated[str | None, _GRADE] = None,
    small_pump: SmallPump = None,
    tolerances: Tolerances = None,
    unit: Unit = None,
    run: RunName = None,
    exclude: Exclude = None,
    degree: Degree = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    steady: Steady = False,
) -> None:
    """Write a test report. A guarantee adds the verdict, and an order makes it a certificate."""
    from daq.analysis.guarantee import Given
    from daq.reporting.report import write_report
    from daq.tables.dataset import Options
    from daq.tables.exports import chosen_units

    duty = (flow, head, efficiency, power, npsh, grade, speed, density)
    given = Given(*duty, tolerances, small_pump, shut_off_head, overall_efficiency)
    options = Options(speed, density, run, decimal, sheet, encoding, exclude, steady)
    write_report(sources, out, bench, options, given, order, title, degree, chosen_units(unit), short, words)
    print(f"Wrote {out}", file=sys.stderr)
