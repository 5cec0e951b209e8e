"""The history command."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def history(
    folders: Annotated[list[Path], Argument(metavar="FOLDER...", help="Any folders that hold run files.")],
    serial: Annotated[str | None, Option(metavar="TEXT", help="A serial number, or a part of one.")] = None,
    model: Annotated[str | None, Option(metavar="TEXT", help="A model, or a part of its name.")] = None,
    since: Annotated[str | None, Option(metavar="DAY", help="The first day, such as 2026-03-01.")] = None,
    until: Annotated[str | None, Option(metavar="DAY", help="The last day.")] = None,
    rates: Annotated[
        bool, Option("--rates", help="Give each model's pass rate, in place of the list.")
    ] = False,
    against: Annotated[
        str | None,
        Option(
            metavar="first|model",
            help="List the newest test found with its pump's first test, or with its model's other pumps.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the listed tests in a .png, .svg, .html or .pdf file.")
    ] = None,
) -> None:
    """List past tests as CSV, the newest first."""
    from daq.api.history import table_of
    from daq.archive.search import Search
    from daq.tables.csv_cells import escaped

    def text(cell: object) -> str:
        return ("yes" if cell else "no") if isinstance(cell, bool) else escaped(str(cell), ",")

    columns, rows = table_of(list(folders), Search(serial, model, since, until), rates, against, plot)
    sys.stdout.write("".join(",".join(map(text, row)) + "\n" for row in (columns, *rows)))
    sys.stdout.flush()
