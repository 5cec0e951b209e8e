"""The `sweep`, `steady`, `limits` and `safe` sections: how a test is run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from daq.bench.channels import Channel, Criteria
from daq.bench.document import Document
from daq.bench.fields import Amount, Duration, Flow, Period, Position, Section, Share, at
from daq.bench.units import Units
from daq.errors import suggest
from daq.quantities import RESULTS
from daq.reduction.uncertainty import Tolerance

MAX_SETTINGS = 500


class Step(NamedTuple):
    kind: Literal["valve", "flow"]
    target: float  # % or m³/s


class Sweep(Section):
    points: Annotated[int, Field(ge=2, le=MAX_SETTINGS)] = 11
    valve: Annotated[list[Position], Field(min_length=1, max_length=MAX_SETTINGS)] | None = None
    flow: Annotated[list[Flow], Field(min_length=1, max_length=MAX_SETTINGS)] | None = None
    direction: Literal["down", "up", "both"] | None = None
    repeats: Annotated[int, Field(ge=1, le=100)] = 1
    settle: Duration = 0.0
    valve_tolerance: Position = 1.0
    valve_timeout: Period = 180.0
    flow_tolerance: Share = 0.02

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.model_fields_set & {"points", "valve", "flow"}) > 1:
            raise ValueError("give only one of points, valve, flow")
        return self

    def plan(self, recorded: Sequence[float] = ()) -> list[Step]:
        """The steps in order. A replay's `recorded` valve positions stand in for evenly spread `points`."""
        even = [round(100 * (1 - i / (self.points - 1)), 2) for i in range(self.points)]
        targets = list(self.flow or self.valve or recorded or even)
        if self.direction:
            targets.sort(reverse=self.direction != "up")
        if self.direction == "both":
            targets += targets[-2::-1]
        return [Step("flow" if self.flow else "valve", target) for target in targets] * self.repeats


class Steady(Section):
    window: Period = 5.0
    drift: Share = 0.002
    fluctuation: Share = 0.03
    precision: Share = 0.005
    longest_average: Period = 30.0
    timeout: Period = 150.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.window > min(self.timeout, self.longest_average):
            raise ValueError("`window` is longer than `timeout` or `longest_average`; raise those")
        return self

    def criteria(self) -> Criteria:
        return Criteria(Tolerance(self.drift), Tolerance(self.fluctuation), Tolerance(self.precision))


class LimitSection(Section):
    watch: str
    above: Amount | None = None
    below: Amount | None = None
    lost: Period | None = None
    hold: Duration = 0.0
    action: Literal["warn", "trip"] = "trip"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.above or self.below or self.lost):
            raise ValueError("give `above`, `below` or `lost`")
        return self


class Relay(Section):
    to: str
    value: float


class Safe(Section):
    valve: Position | None = None
    relay: Relay | None = None
    shut_off_time: Period | None = None
    shut_off_flow: Flow = 0.0
    lost_after: Period = 10.0


@dataclass(frozen=True)
class Limit:
    """Trips or warns when `watch` stays outside `low` to `high`, or has no value if `lost`, for `hold` s."""

    watch: str
    text: str
    trip: bool
    hold: float
    low: float = -math.inf
    high: float = math.inf
    lost: bool = False


def build_limits(
    sections: Sequence[LimitSection],
    safe: Safe,
    channels: Mapping[str, Channel],
    document: Document,
    units: Units,
) -> list[Limit]:
    watchable = {name: channel.unit for name, channel in channels.items() if channel.instrument}
    watchable |= {name: quantity.unit for name, quantity in RESULTS.items()}
    limits = []
    for index, section in enumerate(sections):
        name, trip = section.watch, section.action == "trip"
        if name not in watchable:
            raise document.error(
                ("limits", index, "watch"), f"no channel or result '{name}'; {suggest(name, watchable)}"
            )
        for key, bound in (("above", section.above), ("below", section.below)):
            if bound:
                with at(document, "limits", index, key):
                    if (unit := watchable[name]) is None:
                        raise ValueError(f"the channel '{name}' needs a `unit` to compare with")
                    value = units.value(bound, unit)
                low, high = (-math.inf, value) if key == "above" else (value, math.inf)
                limits.append(Limit(name, f"{name} is {key} {bound}", trip, section.hold, low, high))
        if section.lost:
            limits.append(_loss(name, trip, section.lost))
    # A trip is worth nothing on a channel that has gone silent.
    guarded = {limit.watch for limit in limits if limit.trip} - {
        limit.watch for limit in limits if limit.lost
    }
    return limits + [_loss(name, True, safe.lost_after) for name in sorted(guarded)]


def _loss(name: str, trip: bool, seconds: float) -> Limit:
    return Limit(name, f"{name} has had no reading for {seconds:g} s", trip, seconds, lost=True)
