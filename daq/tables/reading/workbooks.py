"""Spreadsheets as rows of cells.

xlsx is read with openpyxl, as it alone says how a cell is shown: 0.584 may be 58.4 %, and 7 may be 007.
It is strict about fonts and colours, which loggers get wrong. Calamine reads those files, xls and ods.
"""

import contextlib
import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from daq.errors import InputError, suggest
from daq.tables.reading import sheets
from daq.tables.reading.sheets import Cell, Rows, Sheet, too_large

MAX_SPANNED = 5_000_000  # cells from a sheet's first to its last, which calamine holds all in memory

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TRIED = 200  # rows of each sheet that openpyxl must get through; the headers, with their fonts, are in them
_XLSX_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})""")
_ODS_TAG = re.compile(rb"<\w+:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*?)?(/?)>")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def open_workbook(data: bytes, name: str, wanted: str | None) -> list[Sheet]:
    """Its visible sheets, or the one that is `wanted`."""
    with _unless_damaged(name):
        archive = _check_size(data, name)
        styled = _open_xlsx(data, name) if archive and "content.xml" not in archive.namelist() else None
        if archive and not styled:
            _check_span(archive, name)
        visible, rows = styled or _open_other(data, name)
    if wanted is None and list(visible) == [sheets.OUR_TABLE, sheets.OUR_SUMMARY]:
        wanted = sheets.OUR_TABLE  # an export, whose second sheet repeats the points for a person
    if wanted is not None and wanted not in visible:
        raise InputError(f"{name}: no sheet is named '{wanted}'; {suggest(wanted, visible)}")
    return [
        Sheet(
            f"{name}, sheet '{title}'" if len(visible) > 1 else name,
            functools.partial(rows, title),
            hides_percent=not styled,
        )
        for title in ([wanted] if wanted else filter(visible.get, visible))
    ]


@contextlib.contextmanager
def _unless_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # many unrelated types, and calamine's panic is not even an Exception
        raise InputError(
            f"{name}: not a workbook, or a damaged or password-protected one; save it again as .xlsx or CSV"
        ) from None


def _check_size(data: bytes, name: str) -> zipfile.ZipFile | None:
    """Returns the archive, if it is one."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
    # zipfile never unpacks more than the size that an entry declares.
    if (sum(entry.file_size for entry in archive.infolist()) if archive else len(data)) > sheets.MAX_UNPACKED:
        limit = sheets.MAX_UNPACKED // 1_000_000
        raise InputError(
            f"{name}: unpacks to more than {limit} MB, which is the limit; save the table as CSV"
        )
    return archive


def _check_span(archive: zipfile.ZipFile, name: str) -> None:
    spanned = _spanned if "content.xml" in archive.namelist() else _spanned_xlsx
    if sum(spanned(archive.read(part)) for part in archive.namelist()) > MAX_SPANNED:
        raise InputError(
            f"{name}: its sheets span more than {MAX_SPANNED:,} cells, which is the limit; "
            "delete stray cells far from the table, or save it as CSV"
        )


def _spanned_xlsx(part: bytes) -> int:
    """The cells from A1 to the furthest row and column, in a part that is a sheet."""
    height = width = 0
    for letters, digits in (match.groups() for match in _XLSX_PLACE.finditer(part)):
        column = functools.reduce(lambda total, letter: 26 * total + letter - ord("@"), letters.upper(), 0)
        height, width = max(height, int(digits)), max(width, column)
    return height * width


def _spanned(content: bytes) -> int:
    """An ods file gives a million empty rows in a few bytes, so its size says little."""
    total = row = column = height = width = 0
    for tag, attributes, empty in (match.groups(b"") for match in _ODS_TAG.finditer(content)):
        repeats = re.search(rb"number-(?:rows|columns)-repeated\s*=\s*.(\d{1,12})", attributes)
        count = int(repeats[1]) if repeats else 1
        if tag == b"table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if not empty or b"value" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _open_xlsx(data: bytes, name: str) -> tuple[dict[str, bool], Any] | None:
    """Whether each sheet is visible, and a function that gives one's rows; or None if openpyxl rejects it."""
    import openpyxl

    def rows(title: str) -> Rows:
        sheet: Any = book[title]
        sheet.reset_dimensions()  # some programs declare too few rows
        return _numbered((map(_styled, row[: sheets.MAX_COLUMNS + 1]) for row in sheet.iter_rows()), name)

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            list(islice(rows(sheet.title), _TRIED))
    except Exception:  # of many unrelated types
        return None
    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    return (visible, rows) if visible else None


def _open_other(data: bytes, name: str) -> tuple[dict[str, bool], Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def cells(title: str) -> Iterator[Iterator[Cell]]:
        for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield map(_plain, row[: sheets.MAX_COLUMNS + 1])

    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in found}
    return visible, lambda title: _numbered(cells(title), name)


def _numbered(rows: Iterator[Iterator[Cell]], name: str) -> Rows:
    with _unless_damaged(name):
        for number, row in enumerate(rows, 1):
            if number > sheets.MAX_ROWS:
                raise too_large(name, f"{sheets.MAX_ROWS:,} rows")
            cells = list(row)
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells


def _styled(cell: Any) -> Cell:
    value = cell.value
    if not isinstance(value, int | float) or isinstance(value, bool):
        return _plain(value)
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in style:  # 0.584 is stored, and 58.4% is what its author saw
        return f"{value * 100:.15g}%"
    if re.fullmatch("00+", style) and value == int(value):
        return f"{int(value):0{len(style)}d}"
    return value


def _plain(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return int(value) if abs(value) < 1e15 and value == int(value) else value  # point 1 is not 1.0
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
