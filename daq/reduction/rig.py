"""The fixed facts of a bench that the reduction needs, in SI."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from daq.quantities import ALWAYS
from daq.reduction import water
from daq.reduction.arrays import STANDARD_GRAVITY
from daq.reduction.curve import Curve
from daq.reduction.flow import FillingTank, FlowMethod, Tank
from daq.reduction.losses import Loss, velocity
from daq.reduction.motor import Motor
from daq.reduction.routes import SUCTIONS, Route, find_routes, first

SPEED_MARGIN = 0.2  # wide enough for any slip, and too narrow for a stroboscope at a half or at double
_NEED_NO_SECTION = (FlowMethod(), Tank())


@dataclass(frozen=True)
class Fluid:
    """A liquid of stated density, or else water, whose properties follow its temperature."""

    density: float | None = None
    viscosity: float = math.nan  # kinematic
    temperature: float = math.nan
    vapour_pressure: float = math.nan

    @property
    def nominal_density(self) -> float:
        """Before any reading. With nothing stated, that of water at 20 °C."""
        temperature = water.FREEZING + 20 if math.isnan(self.temperature) else self.temperature
        return self.density or float(water.density(temperature))


@dataclass(frozen=True)
class Tap:
    bore: float = math.nan
    gauge_height: float = 0.0
    losses: tuple[Loss, ...] = ()


@dataclass(frozen=True)
class Rig:
    """What a bench file leaves out is None or NaN, and blanks the results that need it.

    `names` is always those of the readings at hand: a bench's channels, or a table's columns.
    """

    gravity: float = STANDARD_GRAVITY
    fluid: Fluid = field(default_factory=Fluid)
    meter: FlowMethod | None = None
    suction: Tap | None = None
    discharge: Tap | None = None
    speed: float = math.nan
    speed_range: tuple[float, float] = (-math.inf, math.inf)
    spring: Curve | None = None
    motor: Motor = field(default_factory=Motor)
    atmosphere: float = math.nan
    power_scale: float = 1.0  # lets the uncertainty vary the spring's or the motor's figures
    logged: frozenset[str] = frozenset()  # channels that are only logged, whatever their names suggest
    # Gauges that read head, whose channels took the nominal density; and whether each is absolute.
    head_gauges: Mapping[str, bool] = field(default_factory=dict)
    # Gauges that read absolute pressure; and whether each has the barometer's error, which zeroing removes.
    absolute_gauges: Mapping[str, bool] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # on the channels
    _routes: dict[frozenset[str], dict[str, Route]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def for_tables(self) -> Self:
        """Without what is true only of the bench's own channels."""
        meter = None if isinstance(self.meter, FillingTank) else self.meter  # a table has no slopes
        return replace(self, meter=meter, logged=frozenset(), head_gauges={}, notes=())

    def with_absolute(self, gauges: Mapping[str, bool]) -> Self:
        """With more `absolute_gauges`, which only a reading or a table's header has shown to be so."""
        return replace(self, absolute_gauges={**gauges, **self.absolute_gauges})

    def routes(self, names: Collection[str]) -> dict[str, Route]:
        key = frozenset(names)
        if key not in self._routes:  # the live view asks on every scan
            self._routes[key] = find_routes(self, key - self.logged)
        return self._routes[key]

    def results(self, names: Collection[str]) -> list[str]:
        """The results to show. A channel that has a result's name keeps it."""
        return [
            name
            for name, route in self.routes(names).items()
            if name in ALWAYS or not (route.lacks or name in self.logged)
        ]

    def needs(self, result: str, names: Collection[str]) -> list[str]:
        """The readings that one result depends on."""
        return list(self.routes(names)[result].reads)

    def inputs(self, names: Collection[str], results: Iterable[str] = ALWAYS) -> list[str]:
        """The readings that `results` depend on, the flow's first."""
        routes = self.routes(names)
        return list(dict.fromkeys(name for result in results for name in routes[result].reads))

    def gaps(self, names: Collection[str], results: Iterable[str] = ALWAYS) -> dict[str, str]:
        """For each of `results` that lacks something of its own: what to add."""
        routes = self.routes(names)
        return {name: f"{name} needs {routes[name].lacks}" for name in results if routes[name].lacks}

    def methods(self, names: Collection[str]) -> dict[str, str]:
        """How the flow, the head and the shaft power are found, each in a sentence."""
        return {
            name: route.how for name, route in self.routes(names).items() if route.how and not route.lacks
        }

    def flow_method(self, names: Collection[str]) -> FlowMethod:
        """The bench's own if it has its readings; then a flow that is read directly; then a tank."""
        methods = (self.meter, *_NEED_NO_SECTION) if self.meter else _NEED_NO_SECTION
        usable = set(names) - self.logged
        return next((method for method in methods if method.reads(usable)), methods[0])

    def statistics(self, names: Collection[str]) -> dict[str, tuple[str, str]]:
        """Further readings that the results can use, each with its channel and its field of `Summary`."""
        method, usable = self.flow_method(names), set(names) - self.logged
        return method.statistics(usable) if method.reads(usable) else {}

    def speed_reading(self, names: Collection[str]) -> str:
        """The reading that gives the speed, if any. A drive's is an estimate, so a tachometer wins."""
        return first(("speed", "drive"), set(names) - self.logged)

    @cached_property
    def taps(self) -> tuple[Tap, Tap]:
        """The suction's and the discharge's. One whose bore is not stated takes the other's."""
        inlet, outlet = self.suction or Tap(), self.discharge or Tap()
        if math.isnan(inlet.bore):
            return replace(inlet, bore=outlet.bore), outlet
        return inlet, replace(outlet, bore=inlet.bore) if math.isnan(outlet.bore) else outlet

    def open_surface(self, names: Collection[str]) -> bool:
        """Whether the pump draws from an open surface, with a gauge only on its discharge."""
        return bool(self.discharge and not self.suction and not first(SUCTIONS, names))

    def velocity_rise(self, names: Collection[str]) -> float:
        """(v_out² - v_in²)/Q². An open surface is still, and unknown bores are taken as equal."""
        inlet, outlet = (float(velocity(1, tap.bore)) ** 2 for tap in self.taps)
        return 0.0 if math.isnan(outlet) else outlet - (0.0 if self.open_surface(names) else inlet)
