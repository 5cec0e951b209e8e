"""Which readings each result comes from, or why it cannot be had."""

import math
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, NamedTuple

from daq.quantities import CORRECTIONS
from daq.reduction.flow import FlowMethod
from daq.reduction.losses import Loss, Pipe
from daq.reduction.motor import LoadTable

if TYPE_CHECKING:
    from daq.reduction.rig import Rig

POWER_ROUTES = ("shaft_power", "torque", "deflection", "electric_power", "current")
SUCTIONS = ("suction_pressure", "suction_vacuum")


class Route(NamedTuple):
    reads: tuple[str, ...] = ()
    lacks: str = ""  # what to add, if it cannot be had
    how: str = ""  # a sentence for a report

    def needing(self, *others: "Route") -> "Route":
        """With what the others read, and what they lack."""
        lacks = next((route.lacks for route in (self, *others) if route.lacks), "")
        return self.using(*others)._replace(lacks=lacks)

    def using(self, *others: "Route") -> "Route":
        """With what the others read. What they lack is told of them, and not again."""
        reads = (name for route in (self, *others) for name in route.reads)
        return self._replace(reads=tuple(dict.fromkeys(reads)))


def find_routes(rig: "Rig", names: Collection[str]) -> dict[str, Route]:
    liquid = _liquid(rig, names)
    flow = _flow(rig, names, liquid)
    head = _head(rig, names, liquid, flow)
    water_power = Route().using(flow, head).needing(liquid["density"])
    shaft_power = _shaft_power(rig, names, water_power)
    given = "efficiency" in shaft_power.reads
    optional = {
        "npsh_available": _npsh(rig, names, liquid, flow),
        "overall_efficiency": _electric_power(names).needing(flow, head, water_power),
    }
    return {
        "flow": flow,
        "head": head,
        "water_power": water_power,
        "shaft_power": shaft_power,
        "efficiency": Route(("efficiency",)) if given else Route().using(water_power, shaft_power),
    } | {name: Route((name,)) if route.lacks and name in names else route for name, route in optional.items()}


def first(choices: Iterable[str], names: Collection[str]) -> str:
    return next((name for name in choices if name in names), "")


def _reading(choices: Iterable[str], names: Collection[str], otherwise: bool, cure: str) -> Route:
    """The first of `choices` that is read. If none is, all is still well if `otherwise`."""
    name = first(choices, names)
    return Route((name,)) if name else Route(lacks="" if otherwise else cure)


def _liquid(rig: "Rig", names: Collection[str]) -> dict[str, Route]:
    fluid = rig.fluid
    if fluid.density is None:
        stated = not math.isnan(fluid.temperature)
        density = viscosity = vapour = _reading(
            ["water_temperature"], names, stated, "a `fluid` in the bench file"
        )
    else:
        density = Route()
        viscosity = _stated(fluid.viscosity, "fluid.kinematic_viscosity")
        vapour = _stated(fluid.vapour_pressure, "fluid.vapour_pressure")
    density = Route(("density",)) if "density" in names else density
    return {"density": density, "viscosity": viscosity, "vapour": vapour}


def _stated(value: float, key: str) -> Route:
    return Route(lacks=f"`{key}` in the bench file" if math.isnan(value) else "")


def _friction(losses: Iterable[Loss], liquid: dict[str, Route]) -> Route:
    rough = any(isinstance(loss, Pipe) and loss.roughness is not None for loss in losses)
    return liquid["viscosity"] if rough else Route()


def _flow(rig: "Rig", names: Collection[str], liquid: dict[str, Route]) -> Route:
    method = rig.flow_method(names)
    if reads := method.reads(names):
        properties = (liquid[name] for name in method.properties(names))
        return Route(reads, how=method.describe(names)).needing(*properties)
    for read, cure in _FLOW_CURES.items():
        if read in names and not rig.meter:
            return Route(lacks=cure)
    wanted = dict.fromkeys(
        " with ".join(name for name in reads if name not in CORRECTIONS)
        for reads in (*method.takes, *FlowMethod.takes)
    )
    return Route(lacks=f"a reading named {' or '.join(wanted if rig.meter else ['weir_head', *wanted])}")


# For a reading that would give the flow, if something more were there.
_FLOW_CURES = {
    "weir_head": "a `weir` in the bench file",
    "differential_pressure": "an `orifice` or a `venturi` in the bench file",
    "manometer": "an `orifice` or a `venturi` in the bench file",
    "pulse_rate": "a `pulse_meter` in the bench file",
    "volume": "a reading named fill_time, in which the volume was collected",
    "mass": "a reading named fill_time, in which the mass was collected",
    "fill_time": "a reading named volume or mass, collected in the fill_time",
}


def _head(rig: "Rig", names: Collection[str], liquid: dict[str, Route], flow: Route) -> Route:
    if "head" in names and not (rig.discharge and "discharge_pressure" in names):
        return Route(("head",), how="Head is taken as given.")
    if "discharge_pressure" not in names:
        return Route(lacks="a reading named discharge_pressure")
    one_gauge = rig.open_surface(names)
    if one_gauge:
        how = "Head is the discharge pressure, its height above the open surface, and the velocity head."
    else:
        how = "Head is the rise in pressure, height and velocity head between the taps."
    inlet, outlet = rig.taps
    losses = inlet.losses + outlet.losses
    how += " The stated losses are added." if losses else ""
    cure = "a reading named suction_pressure or suction_vacuum"
    if not rig.suction:
        cure += ", or `discharge` in the bench file if the pump draws from an open surface"
    route = Route(("discharge_pressure",), how=how).needing(
        _reading(SUCTIONS, names, one_gauge, cure), liquid["density"], _friction(losses, liquid)
    )
    return route.using(flow) if losses or rig.velocity_rise(names) else route


def _shaft_power(rig: "Rig", names: Collection[str], water_power: Route) -> Route:
    source = first(POWER_ROUTES, names)
    cure = "a reading named speed, or `shaft.speed` in the bench file"
    speed = _reading([rig.speed_reading(names)], names, not math.isnan(rig.speed), cure)
    if source == "shaft_power":
        return Route((source,), how="Shaft power is read directly.")
    if source == "torque":
        return Route((source,), how="Shaft power is the torque times the speed.").needing(speed)
    if source == "deflection":
        lacks = "" if rig.spring else "`shaft.spring` in the bench file"
        return Route((source,), lacks, "Shaft power is the spring's torque times the speed.").needing(speed)
    if source:
        return _motor(rig, names, source)
    if "efficiency" in names:
        how = "Shaft power is the water power over the given efficiency."
        return Route(("efficiency",), how=how).using(water_power)
    return Route(lacks=f"a reading named {', '.join(POWER_ROUTES[:-1])} or {POWER_ROUTES[-1]}")


def _motor(rig: "Rig", names: Collection[str], source: str) -> Route:
    if source == "electric_power":
        how = "Shaft power is the electric power times the motor's efficiency."
        cure = "`motor.efficiency` in the bench file"
    else:
        how = "Shaft power is the apparent power times the motor's power factor and efficiency."
        cure = "the motor's `voltage`, `power_factor` and `efficiency` in the bench file"
    route = Route((source,), how=how)
    for name, figure in rig.motor.figures(names).items():
        stated = isinstance(figure, LoadTable) or not math.isnan(figure)
        route = route.needing(_reading([name], names, stated, cure))
        if name not in names and isinstance(figure, LoadTable) and figure.against == "current":
            route = route.needing(_reading(["current"], names, False, "a reading named current"))
    return route


def _electric_power(names: Collection[str]) -> Route:
    parts = ("voltage", "current", "power_factor")
    return (
        Route(parts)
        if "electric_power" not in names and all(name in names for name in parts)
        else _reading(["electric_power"], names, False, "a reading named electric_power")
    )


def _npsh(rig: "Rig", names: Collection[str], liquid: dict[str, Route], flow: Route) -> Route:
    inlet = rig.taps[0]
    barometer = "`atmosphere` in the bench file, or a reading of that name"
    return _reading(SUCTIONS, names, False, "a reading named suction_pressure or suction_vacuum").needing(
        _reading(["atmosphere"], names, not math.isnan(rig.atmosphere), barometer),
        _stated(inlet.bore, "suction.bore"),
        liquid["density"],
        liquid["vapour"],
        _friction(inlet.losses, liquid),
        flow,
    )
