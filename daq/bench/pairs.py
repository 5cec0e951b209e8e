"""Whether a calibration's pairs agree with each other, and the accuracy that they support."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daq.bench.calibration import CalibrationSection
from daq.bench.channels import Channel, ChannelSection
from daq.bench.rig import ShaftSection
from daq.bench.units import Units, split
from daq.reduction.arrays import Array, floats
from daq.reduction.student import student
from daq.reduction.uncertainty import K95, Tolerance

_UNSTATED = 0.02  # of the pairs' span, where no accuracy is stated: cheap transducers are sold as 1 to 2 %
_ROUNDING = 1e-9  # of a figure's size; less than this is the arithmetic's own error
_PAIRS_AN_ERROR = 3  # if more than one pair in three is off the line, it is the line that is in doubt
_MOST_NAMED = 3  # pairs; more would not be read


class Line:
    """The least-squares line through the pairs (x, y), of which two or more differ in x."""

    def __init__(self, x: Array, y: Array) -> None:
        self.slope, self.intercept = map(float, np.polyfit(x, y, 1))
        self.residuals = y - self.at(x)
        self._basis = np.linalg.qr(np.column_stack([np.ones(len(x)), x - x.mean()]))[0]
        self._leverage = floats((self._basis**2).sum(axis=1))  # each pair's pull on the line, from 0 to 1

    def at(self, x: Array) -> Array:
        return self.slope * x + self.intercept

    def scatter(self) -> float:
        """How far a further pair may be from the line, at 95 %, and at its worse end. NaN for two pairs.

        That is the prediction interval t·s·√(1 + h), with n - 2 degrees of freedom and the leverage h.
        Among many pairs one in twenty lies beyond it, so it is widened until `worst` names none of them.
        """
        if (dof := len(self.residuals) - 2) < 1:
            return math.nan
        variance = float(self.residuals @ self.residuals) / dof
        interval = float(student(dof)) * math.sqrt(variance * (1 + self._leverage.max()))
        return max(interval, math.sqrt(self.misfits().max()))

    def misfits(self) -> Array:
        """By how much the sum of the squared residuals falls if each pair is left out: e²/(1 - h)."""
        return self.residuals**2 / np.maximum(1 - self._leverage, _ROUNDING)

    def worst(self, allowed: Array) -> int | None:
        """The pair that is furthest from the line through the others, if any is further than is `allowed`.

        The others may be off by what they are allowed too, which moves their line most beyond its ends.
        So each residual e = (I - H)·y is held against the allowances carried through I - H, in squares.
        """
        basis, squares = self._basis, allowed**2
        carried = ((basis @ (basis.T * squares @ basis)) * basis).sum(axis=1)
        far = self.residuals**2 > squares * (1 - 2 * self._leverage) + carried
        far &= self._leverage < 1 - _ROUNDING  # without such a pair there is no line to judge it by
        return int(np.argmax(self.misfits() * far)) if far.any() else None


class Doubt(NamedTuple):
    text: str
    wrong: tuple[int, ...] = ()  # the pairs without which the others agree, if it is known which they are


@dataclass(frozen=True)
class Pairs:
    """A calibration's pairs as they are written. Their values are compared in `unit`."""

    written: Sequence[tuple[str, str]]
    units: Units
    unit: str

    @cached_property
    def x(self) -> Array:
        taken = split(self.written[0][0])[1]
        return floats([self.units.value(x, taken) for x, _ in self.written])

    @cached_property
    def y(self) -> Array:
        return floats([self.units.value(y, self.unit) for _, y in self.written])

    def off_the_line(self, accuracy: Tolerance | None, times: float = 1.0) -> Doubt | None:
        """Names the pairs that are further from the line through the others than `times` the `accuracy`."""
        x, y, count = self.x, self.y, len(self.written)
        tolerance = accuracy or Tolerance(amount=_UNSTATED * float(np.ptp(y)))
        allowed = times * floats([tolerance.of(value) for value in y]) + _ROUNDING * np.abs(y).max()
        line = Line(x, y)
        if (first := line.worst(allowed)) is None:
            return None
        limit = "the stated accuracy" if accuracy else f"{100 * _UNSTATED:g} % of their span"
        # Errors that lie within an accuracy cannot tell fits apart that differ by less than their variance.
        misfits = line.misfits()
        alike = np.flatnonzero(np.abs(misfits - misfits[first]) <= (allowed[first] / K95) ** 2).tolist()
        kept, worst = list(range(count)), first
        for _ in range(min(count // _PAIRS_AN_ERROR, _MOST_NAMED)):
            del kept[worst]
            others = Line(x[kept], y[kept])
            if (following := others.worst(allowed[kept])) is not None:
                worst = following
                continue
            wrong = tuple(sorted(set(range(count)).difference(kept)))
            if not set(alike) <= set(wrong):
                return Doubt(
                    f"{self._names(alike, ' or ')} is off the line by more than {limit}, but "
                    f"{'three' if count == 3 else 'these'} pairs cannot tell which. "
                    "Check them, or add a pair."
                )
            named = "; ".join(self._distance(index, others) for index in wrong)
            return Doubt(f"{named}. That is more than {limit}. Correct it, or measure it again.", wrong)
        return Doubt(
            f"the pairs are not on one line to within {limit}, and {self._names([first])} is the furthest. "
            "Check them all; if the sensor is not linear, write `table` in place of `linear`."
        )

    def turning_back(self) -> Doubt | None:
        """Names the two pairs between which a table runs against its own direction."""
        order = np.argsort(self.x)
        steps = np.diff(self.y[order])
        back = np.flatnonzero(steps * (np.sign(steps).sum() or steps.sum() or 1) < 0)
        if not back.size:
            return None
        between = self._names(order[back[0] : back[0] + 2].tolist(), " and ")
        return Doubt(f"the table turns back between {between}. Check both for a typing error.")

    def size_of(self, unit: str) -> float:
        """A step of one `unit`, read as the pairs are: as a height, 1 mWC is 1 m."""
        return self.units.value(f"1 {unit}", self.unit) - self.units.value(f"0 {unit}", self.unit)

    def _names(self, indexes: Sequence[int], joint: str = "") -> str:
        return joint.join(f"pair {i + 1} [{', '.join(self.written[i])}]" for i in indexes[:_MOST_NAMED])

    def _distance(self, index: int, others: Line) -> str:
        written, unit = split(self.written[index][1])
        expected = written + float(others.at(self.x[index]) - self.y[index]) / self.size_of(unit)
        return (
            f"{self._names([index])} is {abs(written - expected):.3g} {unit} from the line through the "
            f"others, which gives {expected:.4g} {unit}"
        )


def pair_cautions(
    sections: Mapping[str, ChannelSection], channels: Mapping[str, Channel], shaft: ShaftSection, units: Units
) -> Iterator[str]:
    """A sentence for each channel's calibration, or the spring's, whose pairs do not agree."""
    for name, channel in channels.items():
        yield from _caution(name, sections[name].calibration, channel.units, channel.unit, channel.accuracy)
    accuracy = None if shaft.accuracy is None else Tolerance(shaft.accuracy)
    yield from _caution("shaft.spring", shaft.spring, units, "N*m", accuracy)


def _caution(
    name: str, section: CalibrationSection | None, units: Units, unit: str | None, accuracy: Tolerance | None
) -> Iterator[str]:
    if section and (written := section.linear or section.table):
        pairs = Pairs(written, units, unit or section.output_unit() or "")
        with np.errstate(all="ignore"):
            doubt = pairs.off_the_line(accuracy) if section.linear else pairs.turning_back()
        if doubt:
            yield f"In the calibration of {name}, {doubt.text}"
