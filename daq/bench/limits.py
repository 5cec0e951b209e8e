"""The `limits` and `safe` sections: what is guarded, and where the bench is left."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import ConfigDict, model_validator

from daq.bench.channels import Channel
from daq.bench.document import Document
from daq.bench.fields import Amount, Duration, Flow, Period, Position, Section, at
from daq.bench.units import Units
from daq.errors import suggest
from daq.quantities import RESULTS
from daq.reduction.rig import Rig

# A pump at shut-off turns all its power into heat. This lets a hand-read point be taken, and no more.
SHUT_OFF_TIME = 300.0  # s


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
    model_config = ConfigDict(extra="allow")  # any other key is an output's name

    valve: Position | None = None
    relay: Relay | None = None
    deadline: Period | None = None
    shut_off_time: Period | None = None
    shut_off_flow: Flow = 0.0
    lost_after: Period = 10.0

    def values(self) -> dict[str, object]:
        """Each output's safe value, as it was written."""
        valve = {} if self.valve is None else {"valve": f"{self.valve!r} %"}
        return valve | {name: value for name, value in (self.model_extra or {}).items() if value is not None}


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
    rig: Rig,
    channels: Mapping[str, Channel],
    document: Document,
    units: Units,
) -> list[Limit]:
    """`channels` are those that have an instrument. No limit that is stated takes the place of another."""
    watchable: dict[str, str | None] = {name: quantity.unit for name, quantity in RESULTS.items()}
    watchable |= {name: channel.unit for name, channel in channels.items()}
    limits: list[Limit] = []
    for index, section in enumerate(sections):
        if (name := section.watch) not in watchable:
            cure = f"no channel or result '{name}'; {suggest(name, watchable)}"
            raise document.error(("limits", index, "watch"), cure)
        for key in ("above", "below"):
            if getattr(section, key):
                with at(document, "limits", index, key):
                    limits.append(
                        _bound(
                            section, key, watchable[name], channels[name].units if name in channels else units
                        )
                    )
        if section.lost:
            limits += _losses(name, section.action == "trip", section.lost, rig, channels)
    # A trip is worth nothing on a channel that has gone silent.
    guarded = {limit.watch for limit in limits if limit.trip and not limit.lost}
    if safe.shut_off_time and safe.shut_off_flow and "flow" not in rig.gaps(channels):
        guarded.add("flow")
    for name in sorted(guarded):
        limits += _losses(name, True, safe.lost_after, rig, channels)
    return list(dict.fromkeys(limits))


def typed_inputs(name: str, rig: Rig, channels: Mapping[str, Channel]) -> list[str]:
    """The manual channels that a channel or a result has no value without."""
    needs = [name] if name in channels else rig.needs(name, channels)
    return [need for need in needs if channels[need].manual]


def _bound(section: LimitSection, key: str, unit: str | None, units: Units) -> Limit:
    name, bound = section.watch, getattr(section, key)
    if unit is None:
        raise ValueError(f"the channel '{name}' needs a `unit` to compare with")
    value = units.value(bound, unit)
    low, high = (-math.inf, value) if key == "above" else (value, math.inf)
    return Limit(name, f"{name} is {key} {bound}", section.action == "trip", section.hold, low, high)


def _losses(
    name: str, trip: bool, seconds: float, rig: Rig, channels: Mapping[str, Channel]
) -> Iterator[Limit]:
    """A typed reading is absent most of the time, so a result that needs one is guarded by its sensors."""
    watched = [name]
    if typed_inputs(name, rig, channels):
        wired = [other for other, channel in channels.items() if not channel.manual]
        needs = [*rig.needs(name, channels), *rig.needs(name, wired)] if name in RESULTS else []
        watched = [need for need in needs if need in wired]
    for each in watched:
        yield Limit(each, f"{each} has had no reading for {seconds:g} s", trip, seconds, lost=True)
