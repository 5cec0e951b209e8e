"""Commands that judge recorded data."""

import json
import sys
from pathlib import Path
from typing import Annotated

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
    Encoding,
    Exclude,
    Json,
    Npsh,
    OrderName,
    Out,
    OverallEfficiency,
    Power,
    RunName,
    Sheet,
    ShutOffHead,
    SmallPump,
    Source,
    Speed,
    Steady,
    Tolerances,
    Unit,
)
from daq.cli.output import say


def accept(
    source: Source,
    flow: Annotated[str | None, _FLOW] = None,
    head: Annotated[str | None, _HEAD] = None,
    grade: Annotated[str | None, _GRADE] = None,
    order: OrderName = None,
    bench: BenchName = None,
    efficiency: Efficiency = None,
    power: Power = None,
    npsh: Npsh = None,
    shut_off_head: ShutOffHead = None,
    overall_efficiency: OverallEfficiency = None,
    speed: Speed = None,
    density: Density = None,
    small_pump: SmallPump = None,
    tolerances: Tolerances = None,
    run: RunName = None,
    exclude: Exclude = None,
    degree: Degree = None,
    as_json: Json = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    steady: Steady = False,
) -> None:
    """Judge a guarantee by ISO, API or NFPA. Exits 0 if accepted, 1 if not, and 2 with no verdict."""
    from daq.analysis.guarantee import Given
    from daq.analysis.orders import judge_as_asked
    from daq.tables.dataset import Options, read

    points = read(source, bench, Options(speed, density, run, decimal, sheet, encoding, exclude, steady))
    duty = (flow, head, efficiency, power, npsh, grade, speed, density)
    given = Given(*duty, tolerances, small_pump, shut_off_head, overall_efficiency)
    verdict = judge_as_asked(points, order, given, degree)
    say(json.dumps(verdict.as_dict(), indent=2, allow_nan=False) if as_json else verdict, sys.stdout)
    raise typer.Exit(0 if verdict.accepted else 1)


def npsh3(
    source: Source,
    bench: BenchName = None,
    speed: Speed = None,
    stages: Annotated[
        int | None, Option(min=1, help="The pump's stages; the first one's drop counts.")
    ] = None,
    run: RunName = None,
    exclude: Exclude = None,
    out: Out = None,
    unit: Unit = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    steady: Steady = False,
) -> None:
    """Give NPSH3 at each flow of an NPSH test: where cavitation has taken 3 % off the head."""
    from daq.analysis.npsh import npsh_table
    from daq.tables import exports
    from daq.tables.dataset import Options, read

    points = read(source, bench, Options(speed, None, run, decimal, sheet, encoding, exclude, steady))
    exports.give([npsh_table(points, stages, exports.chosen_units(unit))], out, points.files)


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
    encoding: Encoding = None,
) -> None:
    """Give the head that a pipeline needs at a flow, or the point where a pump will run on it."""
    from daq.analysis.systems import solve
    from daq.tables.dataset import Options

    answer = solve(file, flow, pump, bench, Options(speed, None, run, decimal, sheet, encoding), degree)
    print(json.dumps(answer.as_dict(), indent=2, allow_nan=False) if as_json else answer)
