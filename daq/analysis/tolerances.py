"""The tolerance file: what each grade allows of the pump, and of the test."""

import functools
import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from daq.bench.document import Document, read_document
from daq.bench.fields import Section, Share, measured_in, validate
from daq.bench.units import Units

SHIPPED = Path(__file__).with_name("tolerances.yaml")

Below = Annotated[float, Field(gt=-1, le=0), measured_in("1", "%")]
Ratio = Annotated[float, Field(gt=0), measured_in("1", "%")]
Power = Annotated[float, Field(gt=0), measured_in("W", "kW")]
Measured = Literal["flow", "head", "npsh_available", "speed", "torque", "electric_power"]


class Grade(Section):
    flow: tuple[Below, Share]
    head: tuple[Below, Share]
    power: Share
    efficiency: Below
    instruments: dict[Measured, Share] = {}  # the largest 95 % uncertainty of each, at the guarantee


class SmallPump(Section):
    flow: tuple[Below, Share]
    head: tuple[Below, Share]
    power: Share
    efficiency: tuple[Below, Below]  # at no shaft power, and at `small_pump`
    least: Power | None = None

    def at(self, load: float, grade: Grade) -> Grade:
        """τ_η = −(10·(1 − P/10 kW) + 7) % and τ_P = √(7² + τ_η²) %, with the shipped figures.

        `load` is the largest shaft power P as a share of the limit, 0 to 1. The form is that of
        ISO 9906:2012 for pumps under 10 kW, unconfirmed.
        """
        efficiency = self.efficiency[0] + (self.efficiency[1] - self.efficiency[0]) * load
        wider = {"flow": self.flow, "head": self.head, "efficiency": efficiency}
        return grade.model_copy(update=wider | {"power": math.hypot(self.power, efficiency)})


class Tolerances(Section):
    version: Literal[1, "1"] = 1
    source: str = "The tolerances were not checked against any standard's own text."
    minimum_points: Annotated[int, Field(ge=3)] = 5
    cross: Literal["either", "both"] = "either"
    near: Share | None = None
    test_speed: tuple[Ratio, Ratio] | None = None
    npsh_test_speed: tuple[Ratio, Ratio] | None = None
    npsh_exponent: Annotated[float, Field(ge=1, le=3)] = 2.0
    small_pump: Power | None = None
    small_pump_tolerances: SmallPump | None = None
    grades: Annotated[dict[str, Grade], Field(min_length=1)]


def read_tolerances(document: Document) -> Tolerances:
    return validate(Tolerances, document.data, document, Units())


@functools.cache
def shipped_tolerances() -> Tolerances:
    return read_tolerances(read_document(SHIPPED))
