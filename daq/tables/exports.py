"""Writing tables as CSV, xlsx or JSON, or to a terminal. A table comes as pages, so that it can stream."""

import contextlib
import functools
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from daq.errors import InputError
from daq.storage.runfile import is_run_file
from daq.tables.csv_text import write_csv
from daq.tables.headers import split_header
from daq.tables.reading.sheets import OUR_TABLE

XLSX_ROWS = 1_048_576
SHOWN_ROWS = 200

Pages = Iterable[pd.DataFrame]
Sheet = Callable[[Any], None]  # adds to a write-only workbook a second sheet, which it then opens on

_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,2})?"
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ufffe\uffff]")


def chosen_units(choices: Sequence[str] | None) -> dict[str, str]:
    """Reads `--unit flow=L/s`."""
    pairs = [choice.partition("=") for choice in choices or ()]
    for name, _, unit in pairs:
        if not unit.strip():
            raise InputError(f"--unit {name}: write it as NAME=UNIT, like flow=L/s")
    return {name.strip(): unit.strip() for name, _, unit in pairs}


def check_target(out: Path, inputs: Iterable[Path], suffixes: Sequence[str]) -> str:
    """The kind of file to write, once it is known that writing it destroys nothing."""
    if is_run_file(out):
        raise InputError(f"{out} is a run file, and a run is never overwritten; choose another name")
    for path in inputs:
        with contextlib.suppress(OSError):
            if out.samefile(path):
                raise InputError(f"{out} is one of the inputs; choose another name")
    if out.suffix.lower() not in suffixes:
        raise InputError(f"{out}: cannot tell what to write; end the name in {', '.join(suffixes)}")
    return out.suffix.lower()


@contextlib.contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A draft to write, which becomes `out` whole or not at all."""
    target = Path(os.path.realpath(out))
    draft = target.with_name(f".pumpdaq-{os.urandom(6).hex()}{out.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}); "
            "check its folder and the free space, and close it in other programs"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def give(pages: Pages, out: Path | None, inputs: Iterable[Path], second: Sheet | None = None) -> None:
    """To a file, or else to a person at a terminal, or else to a pipe."""
    if out:
        save(pages, out, inputs, second)
    elif sys.stdout.isatty():
        show(pages)
    else:
        write_csv(pages, sys.stdout)


def save(pages: Pages, out: Path, inputs: Iterable[Path], second: Sheet | None = None) -> None:
    suffix = check_target(out, inputs, (".csv", ".tsv", ".xlsx", ".json"))
    with replacing(out) as draft:
        if suffix == ".xlsx":
            _write_xlsx(pages, draft, out, second)
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            if suffix == ".json":
                _write_json(pages, file)
            else:
                write_csv(pages, file, "\t" if suffix == ".tsv" else ",")


def with_numbers(page: pd.DataFrame) -> pd.DataFrame:
    """Text columns that are plainly numbers, as numbers: whole ones, or any under a header with a unit.

    So `007` and `1.10` stay as they were written.
    """
    page = page.copy(deep=False)
    for title, column in page.items():
        if column.dtype.kind != "O":
            continue
        texts = {str(cell) for cell in column.dropna().unique()} - {""}
        pattern = _NUMBER if split_header(str(title))[1] else r"0|-?[1-9]\d{0,14}"
        if texts and all(re.fullmatch(pattern, text, re.ASCII) for text in texts):
            numbers = column.where(column != "").astype(float)
            whole = all(text.lstrip("-").isdigit() for text in texts)
            page[title] = numbers.astype("Int64" if numbers.hasnans else "int64") if whole else numbers
    return page


def show(pages: Pages) -> None:
    """The start of a table, for a person to read."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    page = next(iter(pages))
    table = Table(box=None, pad_edge=False, header_style="bold")
    for title, column in page.items():
        name, unit = split_header(str(title))
        wordy = column.dtype.kind == "O" and not unit
        heading = Text(_CONTROL.sub("", f"{name.replace('_', ' ')}\n{unit}"))
        table.add_column(heading, justify="left" if wordy else "right", overflow="fold")
    for row in _rows(page.head(SHOWN_ROWS)):
        cells = (f"{cell:.7g}" if isinstance(cell, float) else "" if cell is None else cell for cell in row)
        table.add_row(*(Text(_CONTROL.sub("", str(cell))) for cell in cells))
    console = Console(highlight=False)
    console.print(table)
    if len(page) > SHOWN_ROWS:
        console.print(f"These are the first {SHOWN_ROWS} rows. Use --out FILE for all of them.")


def _rows(page: pd.DataFrame) -> Iterator[list[Any]]:
    for row in page.itertuples(index=False, name=None):
        yield [
            None if cell is pd.NA or (isinstance(cell, float) and not math.isfinite(cell)) else cell
            for cell in row
        ]


def _write_json(pages: Pages, file: TextIO) -> None:
    file.write("[")
    separator = "\n"
    for page in pages:
        titles = list(page.columns)
        for row in _rows(_typed_page(page)):
            record = dict(zip(titles, row, strict=True))
            file.write(separator + json.dumps(record, ensure_ascii=False, default=_plain))
            separator = ",\n"
    file.write("\n]\n")


def _typed_page(page: pd.DataFrame) -> pd.DataFrame:
    return page if page.attrs.get("typed") else with_numbers(page)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


def text_cell(sheet: Any, value: str, bold: bool = False) -> Any:
    """A cell of a write-only sheet that stays text, whatever it holds."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    cell = WriteOnlyCell(sheet, _CONTROL.sub("\ufffd", value))
    cell.data_type = "s"  # openpyxl would take '=...' for a formula
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)  # the other cells' own
    return cell


def _write_xlsx(pages: Pages, draft: Path, out: Path, second: Sheet | None) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(OUR_TABLE)
    sheet.freeze_panes = "A2"
    sheet.sheet_view.tabSelected = not second  # with two selected, what is typed into one goes into both
    text = functools.partial(text_cell, sheet)
    count = 0
    with contextlib.closing(book):
        try:
            for page in pages:
                if not count:
                    for index, title in enumerate(page.columns, 1):
                        sheet.column_dimensions[get_column_letter(index)].width = max(len(title) + 3, 11)
                    sheet.append([text(title, bold=True) for title in page.columns])
                    count = 1
                if (count := count + len(page)) > XLSX_ROWS:
                    raise InputError(f"{out}: a workbook holds only {XLSX_ROWS:,} rows; write a .csv instead")
                for row in _rows(_typed_page(page)):
                    sheet.append([(text(c) if c else None) if isinstance(c, str) else c for c in row])
        except BaseException:
            sheet.close()  # or its half-written XML complains when it is collected
            raise
        if second:
            second(book)
            book.active = 1
        book.save(draft)
