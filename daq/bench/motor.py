"""The `motor` section."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from daq.bench.document import Document
from daq.bench.fields import Amount, Fraction, Section, at, converts, measured_in, or_single
from daq.bench.units import Units, split
from daq.reduction.motor import LoadTable, Motor

Rows = Annotated[list[tuple[Amount, Fraction]], Field(min_length=2, max_length=100)]
Figure = Annotated[Rows, or_single(Fraction)]  # or, if it is constant, one fraction


class MotorSection(Section):
    voltage: Annotated[float, Field(gt=0), measured_in("V")] | None = None
    phases: Literal[1, 3] | None = None
    rated_current: Annotated[float, Field(gt=0), measured_in("A")] | None = None
    rated_power: Annotated[float, Field(gt=0), measured_in("W", "kW")] | None = None
    power_factor: Figure | None = None
    efficiency: Figure | None = None

    def build(self, document: Document, units: Units) -> Motor:
        figures: dict[str, float | LoadTable] = {}
        for key in ("power_factor", "efficiency"):
            figure = getattr(self, key)
            with at(document, "motor", key):
                figures[key] = self._table(figure, units) if isinstance(figure, list) else figure or math.nan
        return Motor(self.voltage or math.nan, self.phases, self.rated_current or math.nan, **figures)

    def _table(self, rows: list[tuple[str, float]], units: Units) -> LoadTable:
        """The load is a current, the power at the shaft, or a share of the rated power."""
        given = split(rows[0][0])[1]
        unit = next((unit for unit in ("A", "W", "%") if converts(given, unit, units)), None)
        if unit is None:
            raise ValueError(f"'{rows[0][0]}' is not a load; give it in A, in kW at the shaft, or in %")
        size = 1.0
        if unit == "%":
            if not self.rated_power:
                raise ValueError("a load in % needs the motor's `rated_power`; add it")
            size = self.rated_power / 100
        pairs = sorted((size * units.value(load, unit), figure) for load, figure in rows)
        if pairs[0][0] < 0:
            raise ValueError("a load cannot be negative")
        for (load, figure), (next_load, next_figure) in pairwise(pairs):
            if load == next_load:
                raise ValueError("two rows of the table have the same load; keep one")
            if unit != "A" and load / figure >= next_load / next_figure:
                raise ValueError("by this table the motor would draw less at a higher load; check its rows")
        return LoadTable("current" if unit == "A" else "shaft_power", tuple(pairs))
