"""An order's `guarantee` and `checks` as they are written. A tolerance file has `checks` too."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.bench.fields import Amount, Fraction, Section, Speed, converts, measured_in
from daq.bench.units import Units, split

MAX_ALSO = 10
MAX_CHECKS = 20

Metres = Annotated[float, Field(gt=0), measured_in("m")]


def is_pressure(head: str) -> bool:
    """Whether a head is written as a pressure. A column of liquid, such as 20 mWC, is a height."""
    try:
        Units().value(head, "m")
    except ValueError:
        return converts(split(head)[1], "Pa", Units())
    return False


def height_of(head: str, weight: float) -> float:
    """A head in m, whether it is written so or as a pressure in a liquid whose ρg is `weight`."""
    return Units().value(head, "Pa") / weight if is_pressure(head) else Units().value(head, "m")


def _head(text: object) -> str:
    if height_of(str(text), 1.0) <= 0:
        raise ValueError(f"'{text}' must be above zero")
    return str(text)


def _flow(text: str) -> str:
    number, unit = split(text)
    if (number if unit == "%" else Units().value(text, "m^3/s", "L/s")) < 0:
        raise ValueError(f"'{text}' must be zero or more")
    return text


Head = Annotated[str, BeforeValidator(_head)]  # a pressure is a head only once the liquid is known
Flows = Annotated[
    list[Annotated[Amount, AfterValidator(_flow)]],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


class PointSection(Section):
    """A guarantee point, in SI. What is not guaranteed is None."""

    flow: Annotated[float, Field(gt=0), measured_in("m^3/s", "L/s")]
    head: Head | None = None
    efficiency: Fraction | None = None
    overall_efficiency: Fraction | None = None
    power: Annotated[float, Field(gt=0), measured_in("W", "kW")] | None = None
    npsh: Metres | None = None
    grade: Annotated[str, Field(max_length=200)] | None = None


class GuaranteeSection(PointSection):
    shut_off_head: Head | None = None
    rising: bool = False  # the head must rise all the way to shut-off
    also: Annotated[list[PointSection], Field(max_length=MAX_ALSO)] = []
    speed: Speed | None = None
    density: Annotated[float, Field(gt=0), measured_in("kg/m^3")] | None = None
    small_pump: bool = False  # the wider tolerances for pumps under 10 kW were agreed
    tolerances: str | None = None  # the name of a tolerance file


class CheckSection(Section):
    watch: Annotated[str, Field(max_length=100)]
    at_least: Amount | None = None
    at_most: Amount | None = None
    flow: Flows | None = None  # one, or the ends of a range; a percentage is of the guaranteed flow

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.at_least or self.at_most):
            raise ValueError("give `at_least` or `at_most`")
        return self
