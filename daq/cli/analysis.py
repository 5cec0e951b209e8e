"""Commands that judge recorded data."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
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
    Json,
    Power,
    RunName,
    Sheet,
    Source,
    Speed,
    Tolerances,
)

if TYPE_CHECKING:
    pass


def accept(
    source: Source,
    flow: Annotated[str, _FLOW],
    head: Annotated[str, _HEAD],
    grade: Annotated[str, _GRADE],
    bench: BenchName = None,
    efficiency: Efficiency = None,
    power: Power = None,
    speed: Speed = None,
    density: Density = None,
    tolerances: Tolerances = None,
    run: RunName = None,
    degree: Degree = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Steadiness a guarantee by an ISO 9906 grade. Exits 0 if accepted, 1 if not, and 2 with no verdict."""
    from daq.analysis.acceptance import judge
    from daq.analysis.guarantee import read_guarantee
    from daq.tables.dataset import Options, load

    guarantee = read_guarantee(flow, head, efficiency, power, grade, tolerances)
    verdict = judge(load(source, bench, Options(speed, density, run, decimal, sheet)), guarantee, degree)
    print(verdict)
    raise typer.Exit(0 if verdict.accepted else 1)


def system(
    file: Annotated[Path, Argument(metavar="FILE", help="A system file.")],
    flow: Annotated[str | None, Option(metavar="Q", help='The flow to pass: "10 L/s".')] = None,
    pump: Annotated[str | None, Option(metavar="TABLE|RUN", help="A tested pump to run on it.")] = None,
    as_json: Json = False,
    bench: BenchName = None,
    speed: Speed = None,
    run: RunName = None,
    degree: Degree = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Give the head that a pipeline needs at a flow, or the point where a pump will run on it."""
    from daq.analysis.systems import solve
    from daq.tables.dataset import Options

    answer = solve(file, flow, pump, bench, Options(speed, None, run, decimal, sheet), degree)
    print(json.dumps(answer.as_dict(), indent=2, allow_nan=False) if as_json else answer)
