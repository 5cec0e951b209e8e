"""What a pump's maker promised, from an order and from the command line."""

import contextlib
import logging
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from daq.analysis.criteria import Criterion, Promised, read_criteria, require_measured
from daq.analysis.tolerances import (
    Grade,
    Rules,
    Tolerances,
    read_tolerances,
    shipped_document,
    shipped_tolerances,
)
from daq.bench.document import Document, read_document
from daq.bench.guarantee import height_of, is_pressure
from daq.bench.model import Bench
from daq.bench.order import Order
from daq.bench.spellings import as_height
from daq.bench.units import UnitError, split
from daq.errors import InputError
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.tables.language import Words
from daq.tables.wording import typed

log = logging.getLogger("pumpdaq")

_WATER = 998.2 * STANDARD_GRAVITY  # ρg at 20 °C, for what is worked out before any liquid is measured

# Each figure's unit inside the program, and one for an example.
_FIGURES = {
    "flow": ("m^3/s", "L/s"),
    "efficiency": ("1", "%"),
    "overall_efficiency": ("1", "%"),
    "power": ("W", "kW"),
    "npsh": ("m", "m"),
    "speed": ("rad/s", "rpm"),
    "density": ("kg/m^3", "kg/m^3"),
}
_HEADS = ("head", "shut_off_head")
_ON_THE_CURVE = (*_HEADS, "efficiency", "overall_efficiency", "power", "rising")

Mistake = Callable[[str, str], InputError]  # given a key and what is wrong with it


class Given(NamedTuple):
    """As typed. Each wins over the order's."""

    flow: str | None = None
    head: str | None = None
    efficiency: str | None = None
    power: str | None = None
    npsh: str | None = None
    grade: str | None = None
    speed: str | None = None
    density: str | None = None
    tolerances: str | os.PathLike[str] | None = None
    small_pump: bool | None = None
    shut_off_head: str | None = None
    overall_efficiency: str | None = None


@dataclass(frozen=True)
class Guarantee:
    """In SI. What is not guaranteed is None. The flow is NaN if there are only criteria."""

    flow: float
    head: float | None
    efficiency: float | None
    overall_efficiency: float | None
    power: float | None
    npsh: float | None
    speed: float | None
    density: float | None
    shut_off_head: float | None
    rising: bool
    grade: str  # empty only if no head is guaranteed
    of_grade: Grade | None  # its tolerances, for this head
    small_pump: bool
    tolerances: Rules
    pressure: str  # the head as it was typed, if that was as a pressure
    weight: float  # the liquid's ρg, by which that became a height
    # The rest is of the whole order, and so only of its first point.
    also: tuple["Guarantee", ...] = ()
    criteria: tuple[Criterion, ...] = ()
    stages: int | None = None  # of the order's pump
    file: str = ""  # the name of the user's own tolerance file
    typed_in: dict[str, str] = field(default_factory=dict)  # the unit of each, for the answer

    @property
    def points(self) -> tuple["Guarantee", ...]:
        return self, *self.also

    @property
    def provisional(self) -> bool:
        return bool(self.grade or self.npsh) and not self.file

    @property
    def needs_power(self) -> bool:
        return bool(self.efficiency or self.power)

    @property
    def needs_sweep(self) -> bool:
        return bool(self.criteria) or any(point.head for point in self.points)

    @property
    def needs_curve(self) -> bool:
        return any(point.head for point in self.points) or not all(each.everywhere for each in self.criteria)

    @property
    def topics(self) -> list[str]:
        """Those of the notes that bear on it."""
        watched = {criterion.watch for criterion in self.criteria}
        powered = any(p.needs_power or p.overall_efficiency for p in self.points)
        powered |= bool(watched & {"shaft_power", "efficiency", "overall_efficiency"})
        bearing = {
            "shaft_power": powered,
            "density": powered or any(point.pressure for point in self.points),
            "npsh_available": any(point.npsh for point in self.points),
        }
        return [topic for topic, bears in bearing.items() if bears]

    @property
    def limits(self) -> Grade:
        """For the cross, which does not depend on the power."""
        return self.limits_at(0.0)

    def limits_at(self, largest_power: float) -> Grade:
        rules, grade = self.tolerances, self.of_grade
        assert grade
        if self.small_pump and rules.small_pump and rules.small_pump_tolerances:
            return rules.small_pump_tolerances.at(min(largest_power / rules.small_pump, 1.0), grade)
        return grade

    def standard(self, words: Words) -> str:
        """'grade 2B' or 'API 610'."""
        return (self.of_grade and self.of_grade.title) or (self.grade and words("grade", grade=self.grade))

    def outcome(self, accepted: bool, words: Words) -> str:
        """'Accepted to grade 2B.'"""
        key, standard = "accepted" if accepted else "rejected", self.standard(words)
        return words(key, grade=standard) if standard else words(f"{key}_plain")


def choose_guarantee(order: Order | None, given: Given, weight: float = _WATER) -> Guarantee | None:
    """None if neither has one. A speed or a density alone is no guarantee.

    `weight` is the tested liquid's ρg, by which a head that is typed as a pressure becomes a height.
    """
    section, checks = (order.guarantee, order.checks) if order else (None, [])
    promised = section is not None or given._replace(speed=None, density=None) != Given()
    if not (promised or checks):
        return None
    texts = {key: text for key, text in given._asdict().items() if text is not None}
    values: dict[str, Any] = section.model_dump() if section else {}
    values |= {key: _typed(key, text) for key, text in texts.items()}
    weight = STANDARD_GRAVITY * values["density"] if values.get("density") else weight

    def mistake(key: str, problem: str) -> InputError:
        if order and section and key not in texts:
            return order.document.error(("guarantee", key), problem)
        if problem == _MISSING:
            return InputError("a guarantee needs --flow, --head and --grade; give all three, or an --order")
        return InputError(f"{_option(key)}: {problem}")

    own = read_document(Path(given.tolerances)) if given.tolerances else order and order.tolerances
    file = read_tolerances(own) if own else shipped_tolerances()
    if promised:
        _require_whole(values, mistake)
    first = _point(values, file, weight, mistake)
    shares = Promised(first.flow, first.head, first.power, weight)
    of_grade = first.of_grade.checks if first.of_grade else []
    criteria = read_criteria(of_grade, own or shipped_document(), ("grades", first.grade, "checks"), shares)
    criteria += read_criteria(checks, order.document, ("checks",), shares) if order else []
    name = Path(own.name).name if own else ""
    also = [
        replace(_further(order.document, index, values | more, first, file, weight), file=name)
        for index, more in enumerate(values.get("also", ()))
        if order
    ]
    written = (order.document.data["guarantee"] if order and section else {}) | texts
    names = {"flow": "flow", "head": "head", "shaft_power": "power", "npsh_available": "npsh"}
    typed_in = {each.watch: each.typed_in for each in reversed(criteria) if each.typed_in}
    typed_in |= {name: split(written[key])[1] for name, key in names.items() if written.get(key)}
    typed_in |= {name: as_height(typed_in[name]) for name in ("head", "npsh_available") if name in typed_in}
    stages = order.pump.stages if order else None
    return replace(
        first, also=tuple(also), criteria=tuple(criteria), stages=stages, file=name, typed_in=typed_in
    )


_MISSING = "missing; a guarantee needs a flow with a head and a grade, or with an npsh"


def _option(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _typed(key: str, text: Any) -> Any:
    """An option's value as an order gives it: a head as text, and other figures in SI."""
    if key in _HEADS:
        with contextlib.suppress(UnitError):
            if is_pressure(str(text)):
                return typed(_option(key), text, "Pa", "kPa") and text
        return typed(_option(key), text, "m") and text
    value = typed(_option(key), text, *_FIGURES[key]) if key in _FIGURES else text
    if key.endswith("efficiency") and value > 1:
        raise InputError(f"{_option(key)}: '{text}' is above 100 %")
    return value


def _require_whole(values: dict[str, Any], mistake: Mistake) -> None:
    only_npsh = values.get("npsh") and not any(map(values.get, _ON_THE_CURVE))
    for key in ("flow",) if only_npsh else ("flow", "head", "grade"):
        if values.get(key) is None:
            raise mistake(key, _MISSING)


def _point(values: dict[str, Any], file: Tolerances, weight: float, mistake: Mistake) -> Guarantee:
    figures: dict[str, Any] = {key: values.get(key) for key in _FIGURES}
    figures["flow"] = figures["flow"] or math.nan
    figures |= {key: height_of(values[key], weight) if values.get(key) else None for key in _HEADS}
    asked, names = values.get("grade"), {name.upper(): name for name in file.grades}
    if (name := names.get(str(asked).strip().upper(), "")) == "" and asked is not None:
        raise mistake("grade", f"there is no grade '{asked}'; use one of: {', '.join(file.grades)}")
    grade = file.grades[name].at_head(figures["head"] or 0.0) if name else None
    rules = (grade and grade.rules) or file
    if values.get("small_pump") and not (rules.small_pump and rules.small_pump_tolerances):
        lacks = f"{name} has no wider tolerances for small pumps; remove this"
        needs = "the tolerance file needs `small_pump` and `small_pump_tolerances`; add them"
        raise mistake("small_pump", lacks if grade and grade.rules else needs)
    return Guarantee(
        **figures,
        rising=bool(values.get("rising")),
        grade=name,
        of_grade=grade,
        small_pump=bool(values.get("small_pump")),
        tolerances=rules,
        weight=weight,
        pressure=values["head"] if values.get("head") and is_pressure(values["head"]) else "",
    )


def _further(
    order: Document, index: int, values: dict[str, Any], first: Guarantee, file: Tolerances, weight: float
) -> Guarantee:
    """A point of `also`. It shares the first one's speed and liquid."""

    def mistake(key: str, problem: str) -> InputError:
        return order.error(("guarantee", "also", index, key), problem)

    grade = values["grade"] or first.tolerances.further_grade or first.grade or None
    values = values | {"grade": grade, "shut_off_head": None, "rising": False}
    _require_whole(values, mistake)
    return _point(values, file, weight, mistake)


def guarantee_of(order: Order, bench: Bench | None = None) -> Guarantee | None:
    """For the start of a run, so that an order which can give no verdict is known before the test."""
    if not (guarantee := choose_guarantee(order, Given())):
        return None
    for test, needed in (("sweep", guarantee.needs_sweep), ("npsh", any(p.npsh for p in guarantee.points))):
        if needed and test not in order.tests:
            where = order.document.locate(("tests",))
            log.warning("%s: the guarantee cannot be met in full without the test '%s'.", where, test)
    if bench:
        require_measured(guarantee.criteria, bench)
        if any(p.overall_efficiency for p in guarantee.points) and "overall_efficiency" not in bench.results:
            cure = f"{bench.document.name} measures no electric power; add that channel, or remove this"
            raise order.document.error(("guarantee", "overall_efficiency"), cure)
    return guarantee
