"""A `calibration`: from what an instrument sends to what it measures."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from daq.bench.fields import Amount, Section, one_of
from daq.bench.units import Units, split
from daq.reduction.curve import Curve

Pairs = Annotated[list[tuple[Amount, Amount]], Field(min_length=2)]


class CalibrationSection(Section):
    sensitivity: Amount | None = None
    gain: float | str | None = None
    offset: Amount | None = None
    linear: Pairs | None = None
    table: Pairs | None = None
    polynomial: Annotated[list[float], Field(min_length=2, max_length=10)] | None = None
    input: str | None = None
    output: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model_fields_set == {"offset"}:
            return self
        form = one_of(self, "sensitivity", "gain", "linear", "table", "polynomial")
        if self.offset and form not in ("sensitivity", "gain"):
            raise ValueError(f"`offset` goes with `gain` or `sensitivity`, not with `{form}`; remove it")
        if form == "polynomial" and not (self.input and self.output):
            raise ValueError("a polynomial needs the units of its `input` and its `output`")
        if form != "polynomial" and self.output:
            raise ValueError("`output` goes with `polynomial`; remove it")
        return self

    def output_unit(self) -> str | None:
        pairs = self.linear or self.table
        return split(pairs[0][1])[1] if pairs else self.output

    def gives(self, unit: str, units: Units, sent: str | None) -> bool:
        try:
            self.build(units, sent, unit)
        except ValueError:
            return False
        return True

    def build(self, units: Units, sent: str | None, unit: str) -> tuple[Curve, str]:
        """The curve to `unit`, and the unit that it takes. `sent` is the instrument's unit, if known."""
        if pairs := self.linear or self.table:
            taken = split(pairs[0][0])[1]
            points = sorted((units.value(x, taken), units.value(y, unit)) for x, y in pairs)
            return (_table(points) if self.table else _line(points)), taken
        source = self.input or sent
        if source is None:
            raise ValueError("the instrument's unit is not known in advance; state it as `input`")
        if self.polynomial and self.output:
            scale = units.scale(self.output, unit)
            higher = (scale.factor * coefficient for coefficient in self.polynomial[1:])
            return Curve((scale(self.polynomial[0]), *higher)), source
        if self.sensitivity:
            gain = units.value(self.sensitivity, f"({source or 1})/({unit})")
            slope, intercept = gain and 1 / gain, units.value(self.offset, unit) if self.offset else 0.0
        elif isinstance(self.gain, str):
            slope = units.value(self.gain, f"({unit})/({source or 1})")
            intercept = units.value(self.offset, unit) if self.offset else 0.0
        else:  # a correction to a reading that already has the right dimension
            scale = units.scale(source, unit)
            slope = scale.factor * (1.0 if self.gain is None else self.gain)
            intercept = scale.offset + (units.difference(self.offset, unit) if self.offset else 0.0)
        if not slope or not np.isfinite(slope):
            raise ValueError("a gain or sensitivity cannot be zero or infinite")
        return Curve((intercept, slope)), source


def spring_curve(spring: CalibrationSection, units: Units) -> Curve:
    """Torque from deflection. Unlike a transmitter's two end points, a spring's pairs bound what is known."""
    curve, taken = spring.build(units, "m", "N*m")
    metres = units.scale(taken, "m").factor
    if curve.table:
        return _table([(x * metres, y) for x, y in curve.table])
    curve = Curve(tuple(c / metres**power for power, c in enumerate(curve.polynomial)))
    if spring.linear:
        deflections = [units.value(x, "m") for x, _ in spring.linear]
        return replace(curve, low=min(deflections), high=max(deflections))
    return curve


def _table(points: list[tuple[float, float]]) -> Curve:
    if any(a[0] == b[0] for a, b in pairwise(points)):
        raise ValueError("two rows of the table have the same input; keep one")
    return Curve(table=tuple(points), low=points[0][0], high=points[-1][0])


def _line(points: list[tuple[float, float]]) -> Curve:
    x, y = np.array(points).T
    if x[0] == x[-1] or np.ptp(y) == 0:
        raise ValueError("a line needs two points that differ in both input and output")
    slope, intercept = np.polyfit(x, y, 1)
    return Curve((float(intercept), float(slope)))
