"""The commands that work on recorded data: reduce, export, report, accept and system."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from daq.analysis.reduced import Reduced

Source = Annotated[
    str, Argument(metavar="TABLE|RUN", help="A CSV, TSV or xlsx table, or a run file; - is standard input.")
]
BenchName = Annotated[
    str | None, Option("--bench", metavar="BENCH", help="A bench file, or the name of a shipped one.")
]
Speed = Annotated[str | None, Option(metavar="N", help='Translate the results to a speed: "1450 rpm".')]
Density = Annotated[
    str | None, Option(metavar="RHO", help='Translate the powers to a density: "998 kg/m^3".')
]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write a .csv, .tsv, .xlsx or .json file.")]
Unit = Annotated[
    list[str] | None, Option(metavar="NAME=UNIT", help="Give a column in another unit: flow=L/s. Repeatable.")
]
Decimal = Annotated[
    str | None, Option(metavar="point|comma", help="The table's decimal mark, where it does not show.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Which sheet of a workbook to read.")]
RunName = Annotated[str | None, Option("--run", metavar="NAME", help="Use only this run of a `run` column.")]
Degree = Annotated[int | None, Option(min=1, max=6, help="The degree of the fitted curves.")]
Efficiency = Annotated[str | None, Option(metavar="E", help='The guaranteed efficiency: "80 %".')]
Power = Annotated[str | None, Option(metavar="P", help='The guaranteed shaft power: "14 kW".')]
Tolerances = Annotated[Path | None, Option(metavar="FILE", help="Your own tolerance file.")]
Json = Annotated[bool, Option("--json", help="Print JSON, in SI units.")]

_FLOW = Option(metavar="Q", help='The guaranteed flow: "4.3 m^3/min".')
_HEAD = Option(metavar="H", help='The guaranteed head: "16 m".')
_GRADE = Option("--grade", metavar="GRADE", help="1U, 1E, 1B, 2B, 2U or 3B.")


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
    from daq.analysis.dataset import Options, load

    _give_points(load(source, bench, Options(speed, density, decimal=decimal, sheet=sheet)), out, unit)


def export(
    run: Annotated[Path, Argument(metavar="RUN", help="A run file.")],
    what: Annotated[str, Option(metavar="points|readings|events", help="What to export.")] = "points",
    out: Out = None,
    unit: Unit = None,
) -> None:
    """Write out a run's points, its raw readings or its events."""
    from daq.analysis.from_run import load_run
    from daq.storage import exports, logs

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
    from daq.analysis.dataset import Options
    from daq.analysis.guarantee import optional_guarantee
    from daq.analysis.report import write_report
    from daq.storage.exports import chosen_units

    guarantee = optional_guarantee(flow, head, efficiency, power, grade, tolerances)
    options = Options(speed, density, run, decimal, sheet)
    write_report(sources, out, bench, options, guarantee, title, degree, chosen_units(unit))
    print(f"Wrote {out}", file=sys.stderr)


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
    """Judge a guarantee by an ISO 9906 grade. Exits 0 if accepted, 1 if not, and 2 with no verdict."""
    from daq.analysis.acceptance import judge
    from daq.analysis.dataset import Options, load
    from daq.analysis.guarantee import read_guarantee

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
    from daq.analysis.dataset import Options
    from daq.analysis.systems import solve

    answer = solve(file, flow, pump, bench, Options(speed, None, run, decimal, sheet), degree)
    print(json.dumps(answer.as_dict(), indent=2, allow_nan=False) if as_json else answer)


def _give_points(points: "Reduced", out: Path | None, unit: list[str] | None) -> None:
    from daq.storage import exports

    units = exports.chosen_units(unit)
    if out:
        exports.save([points.frame(units)], out, points.files)
    elif sys.stdout.isatty():
        exports.show([points.brief(units)])
    else:
        exports.write_csv([points.frame(units)], sys.stdout)
