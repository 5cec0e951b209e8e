"""The modelled pump: EBARA's, or one made to a user's curve, duty point, or motor and bores."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from simulators.curves import interpolate, polynomial, smooth
from simulators.plant import RPM, read_data

Curve = Callable[[float], float]  # against flow

ONSET = 1.8  # times NPSH3: above it the head is whole

_WEIGHT = 9806.65  # N/m³, of the water for which a curve's power holds
_SUCTION_SPEED = 170.0  # n·√Q / NPSH3^0.75 in rpm, m³/s and m: ordinary pumps have 150 to 200
_USUAL_NPSH3 = 3.0  # m at the best point, at most, unless one is stated
_USUAL_VELOCITY = 3.0  # m/s at the best point: delivery pipes are commonly sized for 2 to 3
_USUAL_HEADS = (5.0, 100.0)  # m, of ordinary pumps with one stage
_BEST_LOAD = 0.9  # of the motor's rated power, at the best point: the rest of the curve then stays within it


@cache
def makers_table() -> dict[str, list[float]]:
    """EBARA's columns, in SI."""
    rows = [[float(cell) for cell in row.values()] for row in read_data("maker-curve.csv")]
    flow, head, _, power, drawn, current, _ = np.array(rows).T
    columns = {
        "flow": flow / 60e3,
        "head": head,
        "power": power * 1e3,
        "drawn": drawn * 1e3,
        "current": current,
    }
    return {name: column.tolist() for name, column in columns.items()}


@dataclass(frozen=True)
class Pump:
    """Its curves hold at `speed`, in water, up to `last_flow`."""

    speed: float
    last_flow: float
    head: Curve
    power: Curve
    npsh3: Curve = math.sqrt
    knee: float = 0.08  # the share of NPSH3 over which the loss of head grows e-fold
    sag: float = 0.0  # the share of the head that is lost well before the knee

    @property
    def best_flow(self) -> float:
        return max((self.last_flow * i / 200 for i in range(1, 201)), key=self.efficiency)

    def efficiency(self, flow: float) -> float:
        return _WEIGHT * flow * self.head(flow) / self.power(flow)

    def drop(self, npsh: float, npsh3: float) -> float:
        """The share of the head that cavitation takes. It is 3 % at NPSH3.

        The shape follows the example in the Hydraulic Institute's Engineering Data Library: a sag to a level
        stretch, a knee and a collapse.
        """
        if npsh >= ONSET * npsh3:
            return 0.0
        margin = npsh / npsh3
        sunk = min((ONSET - margin) / 0.45, 1.0)
        knee = math.expm1(min((ONSET - margin) / self.knee, 500)) / math.expm1((ONSET - 1) / self.knee)
        return min(self.sag * sunk**2 * (3 - 2 * sunk) + (0.03 - self.sag) * knee, 1.0)

    def stretched(self, flow: float, head: float, power: float) -> "Pump":
        """With each axis multiplied by its factor."""

        def along(curve: Curve, factor: float) -> Curve:
            return lambda q: factor * curve(q / flow)

        curves = along(self.head, head), along(self.power, power), along(self.npsh3, head)
        return Pump(self.speed, self.last_flow * flow, *curves, self.knee, self.sag)


@cache
def stock() -> Pump:
    table = makers_table()

    def fit(name: str, degree: int) -> Curve:
        coefficients = np.polyfit(table["flow"], table[name], degree)[::-1].tolist()
        return lambda flow: polynomial(coefficients, min(flow, 0.1))

    return Pump(1450 * RPM, table["flow"][-1], fit("head", 3), fit("power", 4))


def build_pump(spec: Mapping[str, Any], speed: float) -> Pump:
    """`Rig.pump` on a bench that turns at `speed`. Its figures hold at its own `speed`, if it has one."""
    if "curve" in spec:
        pump = _from_curve(spec["curve"], spec.get("efficiency"))
    elif "duty" in spec:
        pump = _from_duty(spec["duty"][0], spec["duty"][1], spec.get("efficiency"))
    elif "size" in spec:
        pump = _from_size(**spec["size"], efficiency=spec.get("efficiency"))
    else:
        pump = stock()
    pump = replace(pump, speed=spec.get("speed", speed), **{k: spec[k] for k in ("knee", "sag") if k in spec})
    pump = replace(pump, npsh3=_npsh3(pump, spec))
    ratio = speed / pump.speed
    return pump if ratio == 1 else replace(pump.stretched(ratio, ratio**2, ratio**3), speed=speed)


def _from_duty(flow: float, head: float, efficiency: float | None) -> Pump:
    """EBARA's shape, with its best point at the duty."""
    shape = stock()
    best = shape.best_flow
    power = _WEIGHT * flow * head / (efficiency or _usual_efficiency(flow))
    return shape.stretched(flow / best, head / shape.head(best), power / shape.power(best))


def _from_size(bore: float | None, power: float | None, efficiency: float | None) -> Pump:
    """One whose flow suits the `bore`, and whose head then loads a motor of that rated `power`.

    With only one of the two, it has EBARA's head.
    """
    shape = stock()
    head = shape.head(shape.best_flow)
    flow = _USUAL_VELOCITY * math.pi / 4 * bore**2 if bore else shape.best_flow
    if power:

        def lift(flow: float) -> float:
            """Flow times head, at the best point."""
            return _BEST_LOAD * power * (efficiency or _usual_efficiency(flow)) / _WEIGHT

        if bore:
            head = min(max(lift(flow) / flow, _USUAL_HEADS[0]), _USUAL_HEADS[1])
        if not bore or lift(flow) / flow < head:  # the motor sets the flow
            for _ in range(5):  # the efficiency follows the flow, but only slightly
                flow = lift(flow) / head
    return _from_duty(flow, head, efficiency)


def _from_curve(rows: Sequence[Sequence[Any]], efficiency: float | None) -> Pump:
    """From rows of flow, head and power, by rising flow. Without powers, it has the shape of EBARA's."""
    heads = [(flow, head) for flow, head, _ in rows]
    powers = [(flow, power) for flow, _, power in rows if power]
    last = heads[-1][0]
    if heads[0][0] > 0:  # back to shut-off along a parabola
        shut_off = interpolate([(flow**2, head) for flow, head in heads], 0.0)
        heads.insert(0, (0.0, max(shut_off, heads[0][1])))
    if len(powers) < 2:
        pump = replace(stock().stretched(last / stock().last_flow, 1, 1), head=smooth(heads))
        best = pump.best_flow
        return pump.stretched(1, 1, pump.efficiency(best) / (efficiency or _usual_efficiency(best)))
    if powers[0][0] > 0:
        powers.insert(0, (0.0, max(interpolate(powers, 0.0), 0.4 * powers[0][1])))
    power = smooth(powers)
    return Pump(stock().speed, last, smooth(heads), lambda flow: power(min(flow, powers[-1][0])))


def _usual_efficiency(flow: float) -> float:
    """A plausible best efficiency: 82 % for EBARA's size, and less for a small pump."""
    return min(max(0.82 + 0.06 * math.log(flow / 0.0717), 0.3), 0.88)


def _npsh3(pump: Pump, spec: Mapping[str, Any]) -> Curve:
    if stated := spec.get("npsh3_curve"):
        along = partial(interpolate, sorted(stated))
        least = 0.5 * min(npsh for _, npsh in stated)
        return lambda flow: max(along(flow), least)
    best = spec["duty"][0] if "duty" in spec else pump.best_flow
    usual = (pump.speed / RPM * math.sqrt(best) / _SUCTION_SPEED) ** (4 / 3)
    at_best: float = spec.get("npsh3") or min(max(usual, 1.0), _USUAL_NPSH3)
    # Within 4 % of the Hydraulic Institute's teaching pump, from 0.55 to 1.33 of the best flow.
    return lambda flow: at_best * (0.4 + 0.6 * math.pow(flow / best, 2.4))
