"""The columns of a table that is written out, in the units that were asked for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from daq.bench.units import UnitError, Units, is_absolute
from daq.errors import InputError, suggest
from daq.tables.headers import titled
from daq.tables.numbers import Cells

SIMULATED = "simulated"  # the column that marks every export of a simulated run, with its source


class Column(NamedTuple):
    name: str
    unit: str
    values: Cells
    follows: str = ""  # the name under which another unit can be asked for
    difference: bool = False  # as a spread is, so that a unit's offset does not apply
    title: str = ""  # of a column that passes through as it was
    shown: str = ""  # the unit to write it in, if not its own


def labels_of(cells: Cells, unnamed: str) -> tuple[Cells, "pd.Index[str]"]:
    """Each row's place among a column's labels, and those labels. An empty cell continues the one above."""
    texts = pd.Series(cells, dtype=object).fillna("").astype(str).str.strip()
    return pd.factorize(texts.where(texts != "").ffill().fillna(unnamed))


def as_frame(columns: list[Column], units: Units, chosen: Mapping[str, str]) -> pd.DataFrame:
    check_choice(chosen, {column.follows: column.unit for column in columns if column.follows}, units)
    data: dict[str, Cells] = {}
    for column in columns:
        unit, values = chosen.get(column.follows) or column.shown or column.unit, column.values
        if unit != column.unit:
            scale = units.scale(column.unit, unit)
            values = values * scale.factor if column.difference else scale(values)
            column = column._replace(title="")
        data[_unused(column, unit, data)] = values
    return pd.DataFrame(data, copy=False)


def check_choice(chosen: Mapping[str, str], present: Mapping[str, str], units: Units) -> None:
    for name, unit in chosen.items():
        if name not in present:
            raise InputError(f"--unit {name}: no such column of numbers; {suggest(name, present)}")
        try:
            units.scale(present[name], unit)
        except UnitError as error:
            raise InputError(f"--unit {name}: {error}") from None
        if is_absolute(unit) != is_absolute(present[name]):
            raise InputError(f"--unit {name}: cannot change between gauge and absolute; use the same kind")


def _unused(column: Column, unit: str, taken: Iterable[str]) -> str:
    """Its title, made unique where a channel is named like one of our columns."""
    name, title = column.name, column.title or titled(column.name, unit)
    while title in taken:
        name += "_2"
        title = titled(name, unit)
    return title
