"""The tolerance file: what each grade allows of the pump, and of the test."""

import functools
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from daq.bench.document import Document, read_document
from daq.bench.fields import Section, Share, measured_in, validate
from daq.bench.guarantee import MAX_CHECKS, CheckSection, Metres
from daq.bench.units import Units

SHIPPED = Path(__file__).with_name("tolerances.yaml")


def _or_none(meaning: float | None) -> WrapValidator:
    """Takes the word `none` for no tolerance. It must be written, so that no limit is lost by oversight."""

    def read(given: object, usually: ValidatorFunctionWrapHandler) -> Any:
        return meaning if given == "none" else usually(given)

    return WrapValidator(read)


Below = Annotated[float, Field(gt=-1, le=0), measured_in("1", "%")]
Minus = Annotated[Below, _or_none(-math.inf)]
Plus = Annotated[Share, _or_none(math.inf)]
Ratio = Annotated[float, Field(gt=0), measured_in("1", "%")]
Power = Annotated[float, Field(gt=0), measured_in("W", "kW")]
Measured = Literal["flow", "head", "npsh_available", "speed", "torque", "electric_power"]


class SmallPump(Section):
    flow: tuple[Below, Share]
    head: tuple[Below, Share]
    power: Share
    efficiency: tuple[Below, Below]  # at no shaft power, and at `small_pump`
    least: Power | None = None

    def at(self, load: float, grade: "Grade") -> "Grade":
        """τ_η = −(10·(1 − P/10 kW) + 7) % and τ_P = √(7² + τ_η²) %, with the shipped figures.

        `load` is the largest shaft power P as a share of the limit, 0 to 1. The form is that of
        ISO 9906:2012 for pumps under 10 kW, unconfirmed.
        """
        efficiency = self.efficiency[0] + (self.efficiency[1] - self.efficiency[0]) * load
        wider = {"flow": self.flow, "head": self.head, "efficiency": efficiency}
        return grade.model_copy(update=wider | {"power": math.hypot(self.power, efficiency)})


class Rules(Section):
    """What a standard asks of every test, whatever its grade."""

    source: str = "The tolerances were not checked against any standard's own text."
    minimum_points: Annotated[int, Field(ge=3)] = 5
    cross: Literal["either", "both"] = "either"
    smoothing: bool = True  # or else a point at the flow decides, and no curve that passes beside it
    further_grade: str | None = None  # of a further guarantee point that states none
    # A curve that must rise to shut-off may droop so much. It is about a gauge's noise, and is our choice.
    droop: Share = 0.005
    near: Share | None = None
    test_speed: tuple[Ratio, Ratio] | None = None
    npsh_test_speed: tuple[Ratio, Ratio] | None = None
    npsh_exponent: Annotated[float, Field(ge=1, le=3)] = 2.0
    small_pump: Power | None = None
    small_pump_tolerances: SmallPump | None = None


class HeadBand(Section):
    """The tolerances that are different for a guaranteed head above `above`."""

    above: Metres
    head: tuple[Minus, Plus] | None = None
    shut_off_head: tuple[Minus, Plus] | None = None


class Grade(Section):
    title: Annotated[str, Field(max_length=60)] = ""  # of a standard that has no grades
    rules: Rules | None = None  # in place of all those at the top of the file
    flow: Annotated[tuple[Below, Share] | None, _or_none(None)]  # None: all is read at the guaranteed flow
    head: tuple[Minus, Plus]
    power: Plus
    efficiency: Minus
    shut_off_head: tuple[Minus, Plus] | None = None  # or else that of the head
    by_head: list[HeadBand] = []
    checks: Annotated[list[CheckSection], Field(max_length=MAX_CHECKS)] = []
    instruments: dict[Measured, Share] = {}  # the largest 95 % uncertainty of each, at the guarantee

    def at_head(self, head: float) -> Self:
        """With the tolerances for that guaranteed head."""
        grade = self
        for band in sorted(self.by_head, key=lambda band: band.above):
            if head > band.above:
                grade = grade.model_copy(update=band.model_dump(exclude={"above"}, exclude_none=True))
        return grade


class Tolerances(Rules):
    version: Literal[1, "1"] = 1
    grades: Annotated[dict[str, Grade], Field(min_length=1)]


def bar(value: float, band: tuple[float, float] | None) -> tuple[float, float]:
    """The ends of a tolerance's bar, as it is drawn. A side that has no limit has no arm."""
    low, high = (value * (1 + share) if math.isfinite(share) else value for share in band or (0, 0))
    return low, high


def read_tolerances(document: Document) -> Tolerances:
    return validate(Tolerances, document.data, document, Units())


@functools.cache
def shipped_document() -> Document:
    return read_document(SHIPPED)


@functools.cache
def shipped_tolerances() -> Tolerances:
    return read_tolerances(shipped_document())
