"""The `sweep` and `npsh` sections: where points are to be taken."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from daq.bench.fields import Amount, Duration, Flow, Period, Position, Section, Share, Speed

MAX_SETTINGS = 500
MAX_CURVES = 20  # speeds, or flows of an NPSH test

T = TypeVar("T")
Settings = Annotated[list[T], Field(min_length=1, max_length=MAX_SETTINGS)]
OneOrMore = Annotated[
    list[T],
    Field(min_length=1, max_length=MAX_CURVES),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


class Sweep(Section):
    points: Annotated[int, Field(ge=2, le=MAX_SETTINGS)] = 11
    spacing: Literal["valve", "flow"] = "valve"
    valve: Settings[Position] | None = None
    flow: Settings[Flow] | None = None
    steps: Settings[Annotated[dict[str, Amount], Field(min_length=1)]] | None = None
    speed: OneOrMore[Speed] | None = None
    direction: Literal["down", "up", "both"] | None = None
    repeats: Annotated[int, Field(ge=1, le=100)] = 1
    settle: Duration = 0.0
    valve_tolerance: Position = 1.0
    valve_timeout: Period = 180.0
    flow_tolerance: Share = 0.02

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.model_fields_set & {"points", "valve", "flow", "steps"}) > 1:
            raise ValueError("give only one of points, valve, flow, steps")
        if self.spacing == "flow" and (self.valve or self.steps):
            raise ValueError("`spacing` goes with `points`; remove it, or the list")
        if self.steps and self.direction:
            raise ValueError("`steps` are taken as listed; remove `direction`")
        return self


class Npsh(Section):
    flow: OneOrMore[Annotated[Flow, Field(gt=0)]] | None = None
    by: str = "suction_valve"
    speed: Speed | None = None
    start: Amount | None = None  # the setting of `by` that gives ample NPSH
    end: Amount | None = None  # the furthest that it may go
