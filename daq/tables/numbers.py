"""Numbers as people write them: decimal points or commas, thousands separators, and blanks."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.errors import InputError
from daq.reduction.arrays import Array, Mask

Cells = NDArray[Any]

MARKS = {"point": ".", "comma": ","}
BLANKS = frozenset(["", "-", "--", "—", "–", "na", "n/a", "#n/a", "nan", "null", "none"])

_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and something, or one and a bit
# In any language: #DIV/0!, #NAME?, #¡VALOR!, LibreOffice's Err:502, and the ### of a narrow column.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]{0,20}[!?]|#N[/.]?[A-Z]{1,3}|#{3,}|Err:\d{3}")
_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""})


class Column(NamedTuple):
    cells: Cells
    unit: str
    place: Callable[[int], str]  # of the cell at an index, for a message


def is_number(cell: object, unit: str = "") -> bool:
    text = _bare(str(cell), unit)
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell.strip()))


def read_numbers(
    columns: Sequence[Column], decimal: str | None, usual: str | None, notes: list[str]
) -> tuple[list[tuple[Array, Mask]], str]:
    """Each column as floats, with where it holds a spreadsheet's error; and their decimal mark.

    The mark is `decimal` if stated, or else the one that the cells themselves prove. Failing both,
    1.234 is read with the mark that is `usual` in this kind of file, and 1,234 is refused.
    """
    distinct = [_Distinct(column) for column in columns]
    mark = MARKS[decimal] if decimal else _proven(distinct)
    for column in distinct:
        if not decimal:
            column.refuse_ambiguous(mark, usual, notes)
    mark = mark or "."
    return [(column.floats(mark), column.errors()) for column in distinct], mark


def proven_mark(columns: Sequence[Column]) -> str | None:
    return _proven([_Distinct(column) for column in columns])


def with_points(cells: Cells) -> Cells:
    """A column that passes through, with decimal commas turned to points if it holds only numbers."""
    codes, values = pd.factorize(cells)
    texts = [str(value).strip() for value in values]
    if all(re.fullmatch(r"([-+]?\d+(,\d+)?([eE][-+]?\d+)?)?", text) for text in texts):
        return np.array([text.replace(",", ".") for text in texts], dtype=object)[codes]
    return cells


def _bare(text: str, unit: str) -> str:
    """A cell may repeat its column's unit."""
    return text.translate(_SIGNS).strip().removesuffix(unit).rstrip()


def _proven(columns: list["_Distinct"]) -> str | None:
    proofs = {mark: next(filter(None, (column.proof(mark) for column in columns)), None) for mark in _OTHER}
    if proofs["."] and proofs[","]:
        raise InputError(
            f"{proofs[',']} has a decimal comma, but {proofs['.']} has a decimal point; use one throughout"
        )
    return next((mark for mark, proof in proofs.items() if proof), None)


class _Distinct:
    """A column's distinct cells, so that each is read once."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.codes, self.cells = pd.factorize(column.cells, use_na_sentinel=False)
        self.texts = [cell if isinstance(cell, str) else "" for cell in self.cells]
        self.joined = " ".join(self.texts)
        self.plain = not re.search(r"[^\d.,eE+ -]", self.joined, re.ASCII)
        if not self.plain:
            self.texts = [_bare(text, column.unit) for text in self.texts]

    def quote(self, index: int) -> str:
        return f"{self.column.place(int(np.argmax(self.codes == index)))}: '{str(self.cells[index])[:40]}'"

    def find(self, mark: str, test: Callable[[str], object]) -> int | None:
        """The first cell that has `mark` and passes `test`."""
        if mark not in self.joined:
            return None
        return next((i for i, text in enumerate(self.texts) if mark in text and test(text.strip())), None)

    def proof(self, mark: str) -> str | None:
        """A cell that is a number only if `mark` is the decimal mark."""

        def proves(text: str) -> bool:
            return bool(_NUMBER[mark].fullmatch(text)) and not _NUMBER[_OTHER[mark]].fullmatch(text)

        index = self.find(mark, proves)
        if index is None and re.search(rf"[{_OTHER[mark]}]\d{{3}}[{_OTHER[mark]}]", self.joined):  # 1,234,567
            index = self.find(_OTHER[mark], proves)
        return None if index is None else self.quote(index)

    def refuse_ambiguous(self, mark: str | None, usual: str | None, notes: list[str]) -> None:
        for held in _OTHER:
            if held == (mark or usual) or (index := self.find(held, _EITHER.fullmatch)) is None:
                continue
            text = self.texts[index].strip()
            thousands, fraction = text.replace(held, ""), text.replace(held, ".")
            # Beside 176.900 or a spreadsheet's own 176.9, 178,425 is more likely a slip than a thousand.
            slip = self.find(_OTHER[held], bool) is not None or any(
                isinstance(cell, float) and cell % 1 > 0 for cell in self.cells
            )
            if mark is None or slip:
                raise InputError(
                    f"{self.quote(index)} may be {thousands} or {fraction}; retype it, or state the table's "
                    "decimal mark with --decimal point or --decimal comma"
                )
            notes.append(f"{self.quote(index)} is read as {thousands}, as other cells show the decimal mark.")

    def floats(self, mark: str) -> Array:
        values = self._quickly(mark)
        if values is None:
            values = np.array([self._one(index, mark) for index in range(len(self.texts))], dtype=float)
        for index in np.flatnonzero(np.isinf(values)).tolist():
            raise InputError(f"{self.quote(index)} is not a finite number; correct it, or empty the cell")
        return values[self.codes]

    def errors(self) -> Mask:
        if self.plain:
            return np.zeros(len(self.codes), dtype=bool)
        return np.array([is_error(text) and text.casefold() not in BLANKS for text in self.texts])[self.codes]

    def _quickly(self, mark: str) -> Array | None:
        if not self.plain or _OTHER[mark] in self.joined:
            return None
        cells = (cell.replace(mark, ".") or "nan" if isinstance(cell, str) else cell for cell in self.cells)
        try:
            return np.fromiter(map(float, cells), float, len(self.cells))
        except ValueError:
            return None

    def _one(self, index: int, mark: str) -> float:
        cell, text = self.cells[index], self.texts[index].strip()
        if not isinstance(cell, str):
            return float(cell)
        if text.casefold() in BLANKS or is_error(text):
            return math.nan
        if not _NUMBER[mark].fullmatch(text):
            kind = f"a number in {self.column.unit}"
            if is_number(text):
                kind = f"a number with a decimal {'point' if mark == '.' else 'comma'}"
            raise InputError(f"{self.quote(index)} is not {kind}; correct it, or empty the cell")
        return float(re.sub(f"[{_OTHER[mark]} '’]", "", text).replace(mark, "."))
