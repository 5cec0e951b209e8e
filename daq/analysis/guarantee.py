"""What a pump's maker promised, from an order and from the command line."""

import contextlib
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from daq.analysis.tolerances import Grade, Tolerances, read_tolerances, shipped_tolerances
from daq.bench.document import read_document
from daq.bench.order import Order
from daq.bench.units import UnitError, split
from daq.errors import InputError
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.tables.headers import reads_pressure
from daq.tables.wording import typed

log = logging.getLogger("pumpdaq")

# Each figure's unit inside the program, and one for an example.
_FIGURES = {
    "flow": ("m^3/s", "L/s"),
    "head": ("m", "m"),
    "efficiency": ("1", "%"),
    "power": ("W", "kW"),
    "npsh": ("m", "m"),
    "speed": ("rad/s", "rpm"),
    "density": ("kg/m^3", "kg/m^3"),
}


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


@dataclass(frozen=True)
class Guarantee:
    """In SI. What is not guaranteed is None."""

    flow: float
    head: float | None
    efficiency: float | None
    power: float | None
    npsh: float | None
    speed: float | None
    density: float | None
    grade: str  # empty only if NPSH alone is guaranteed
    small_pump: bool
    stages: int | None  # of the order's pump
    tolerances: Tolerances
    file: str  # the name of the user's own tolerance file
    typed_in: dict[str, str]  # the unit of each, for the answer
    pressure: str  # the head as it was typed, if that was as a pressure

    @property
    def provisional(self) -> bool:
        return not self.file

    @property
    def needs_power(self) -> bool:
        return bool(self.efficiency or self.power)

    @property
    def topics(self) -> list[str]:
        """Those of the notes that bear on it."""
        bearing = {"shaft_power": self.needs_power, "density": self.needs_power or self.pressure}
        return [topic for topic, bears in (bearing | {"npsh_available": self.npsh}).items() if bears]

    @property
    def limits(self) -> Grade:
        """For the cross, which does not depend on the power."""
        return self.limits_at(0.0)

    def limits_at(self, largest_power: float) -> Grade:
        rules, grade = self.tolerances, self.tolerances.grades[self.grade]
        if self.small_pump and rules.small_pump and rules.small_pump_tolerances:
            return rules.small_pump_tolerances.at(min(largest_power / rules.small_pump, 1.0), grade)
        return grade


def choose_guarantee(order: Order | None, given: Given, weight: float | None = None) -> Guarantee | None:
    """None if neither has one. A speed or a density alone is no guarantee.

    `weight` is the tested liquid's ρg, by which a head that is typed as a pressure becomes a height.
    """
    section = order.guarantee if order else None
    if section is None and given._replace(speed=None, density=None) == Given():
        return None
    texts = {key: text for key, text in given._asdict().items() if text is not None}
    values: dict[str, Any] = dict.fromkeys(Given._fields) | (section.model_dump() if section else {})
    as_pressure = weight is not None and _is_pressure(given.head)
    units = _FIGURES | ({"head": ("Pa", "kPa")} if as_pressure else {})
    values |= {k: typed(f"--{k}", text, *units[k]) if k in units else text for k, text in texts.items()}
    if weight and as_pressure:
        values["head"] /= STANDARD_GRAVITY * values["density"] if values["density"] else weight

    def error(key: str, problem: str) -> InputError:
        if order and section and key not in texts:
            return order.document.error(("guarantee", key), problem)
        return InputError(f"--{key.replace('_', '-')}: {problem}")

    if lacking := _lacking(values):
        if section is None:
            raise InputError("a guarantee needs --flow, --head and --grade; give all three, or an --order")
        raise error(lacking, "missing; a guarantee needs a flow with a head and a grade, or with an npsh")
    if values["efficiency"] and values["efficiency"] > 1:
        raise error("efficiency", f"'{given.efficiency}' is above 100 %")
    document = read_document(Path(given.tolerances)) if given.tolerances else order and order.tolerances
    rules = read_tolerances(document) if document else shipped_tolerances()
    grades = {name.upper(): name for name in rules.grades}
    if (grade := grades.get(str(values["grade"]).strip().upper(), "")) == "" and values["grade"] is not None:
        raise error("grade", f"there is no grade '{values['grade']}'; use one of: {', '.join(rules.grades)}")
    if values["small_pump"] and not (rules.small_pump and rules.small_pump_tolerances):
        raise error(
            "small_pump", "the tolerance file needs `small_pump` and `small_pump_tolerances`; add them"
        )
    written = (order.document.data["guarantee"] if order and section else {}) | texts
    names = {"flow": "flow", "head": "head", "shaft_power": "power", "npsh_available": "npsh"}
    if as_pressure:
        del names["head"]
    return Guarantee(
        **{key: values[key] for key in _FIGURES},
        grade=grade,
        small_pump=bool(values["small_pump"]),
        stages=order.pump.stages if order else None,
        tolerances=rules,
        file=Path(document.name).name if document else "",
        typed_in={name: split(written[key])[1] for name, key in names.items() if written.get(key)},
        pressure=str(given.head) if as_pressure else "",
    )


def _is_pressure(head: object) -> bool:
    with contextlib.suppress(UnitError):
        return reads_pressure("head", split(head)[1])
    return False


def _lacking(values: dict[str, Any]) -> str:
    only_npsh = values["npsh"] and not any(values[key] for key in ("head", "efficiency", "power"))
    return next(
        (key for key in (("flow",) if only_npsh else ("flow", "head", "grade")) if values[key] is None), ""
    )


def guarantee_of(order: Order) -> Guarantee | None:
    """For the start of a run, so that an order which can give no verdict is known before the test."""
    if guarantee := choose_guarantee(order, Given()):
        for test, figure in (("sweep", guarantee.head), ("npsh", guarantee.npsh)):
            if figure and test not in order.tests:
                where = order.document.locate(("tests",))
                log.warning("%s: the guarantee cannot be met in full without the test '%s'.", where, test)
    return guarantee
