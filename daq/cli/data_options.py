"""Arguments that the commands on recorded data share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The table's encoding: cp1251, gbk, big5, cp932, cp949 or another."),
]
Exclude = Annotated[
    list[int] | None,
    Option(metavar="N", help="Leave out this point of a run, or row of readings (from 1). Repeatable."),
]
Steady = Annotated[
    bool, Option("--steady", help="It is a recording against time: take a point from each steady stretch.")
]
RunName = Annotated[
    str | None,
    Option("--run", metavar="NAME", help='Use only this run of a table, or this speed: "1450 rpm".'),
]
Degree = Annotated[int | None, Option(min=1, max=6, help="Fit polynomials of this degree.")]
Efficiency = Annotated[str | None, Option(metavar="E", help='The guaranteed efficiency: "80 %".')]
OverallEfficiency = Annotated[
    str | None, Option(metavar="E", help='The guaranteed efficiency of pump and motor together: "72 %".')
]
ShutOffHead = Annotated[str | None, Option(metavar="H", help='The guaranteed head at no flow: "22 m".')]
Power = Annotated[str | None, Option(metavar="P", help='The guaranteed shaft power: "14 kW".')]
Npsh = Annotated[str | None, Option(metavar="H", help='The guaranteed NPSH: "3.5 m".')]
SmallPump = Annotated[
    bool | None,
    Option("--small-pump/--no-small-pump", help="Use the wider tolerances for pumps under 10 kW."),
]
OrderName = Annotated[
    str | None,
    Option("--order", metavar="FILE", help="An order, or the name of a shipped one. Other options win."),
]
Tolerances = Annotated[Path | None, Option(metavar="FILE", help="Your own tolerance file.")]
Json = Annotated[bool, Option("--json", help="Print JSON, in SI units.")]

_FLOW = Option(metavar="Q", help='The guaranteed flow: "4.3 m^3/min".')
_HEAD = Option(metavar="H", help='The guaranteed head: "16 m", or "100 psi".')
_GRADE = Option("--grade", metavar="GRADE", help="1U, 1E, 1B, 2B, 2U, 3B, api-610 or nfpa-20.")
