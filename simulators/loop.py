"""The pipework round the modelled pump, sized to it. Its figures are plausible ones, not measured ones."""

import math

from simulators.curves import solve
from simulators.pump import ONSET, Pump, stock
from simulators.rig import Rig

_LIFT = 1.0  # m from the sump up to the suction gauge
_ENTRY = 0.5  # velocity heads, lost between the sump and that gauge
_CONTRACTION = 0.65  # of the jet past a butterfly's disc

# Round EBARA's pump:
_BORE = 0.1524  # m, of the suction pipe
_STATIC = 1.5  # m from the sump up to the outfall
_PIPES, _OPEN_VALVE = 1850.0, 150.0  # m of head for each (m³/s)²
_INERTIA = 56.0  # m of head for each m³/s²: 10 m of pipe
_SURFACE = 3.75  # m², behind the weir


class Loop:
    """Heads are in metres of the liquid, and resistances in metres for each (m³/s)²."""

    def __init__(self, rig: Rig, pump: Pump) -> None:
        self._rig = rig
        self.flow_size, self.head_size = pump.last_flow / stock().last_flow, pump.head(0) / stock().head(0)
        self.static = _STATIC * self.head_size
        self.inertia = _INERTIA * self.head_size / self.flow_size
        self.surface = rig.surface or _SURFACE * self.flow_size**0.6
        # Wide open, it passes nearly the whole curve, which leaves head to spare for throttling the suction.
        full = solve(lambda flow: -pump.head(flow), -3 * self.static, 0.0, 0.98 * pump.last_flow)
        sized = (pump.head(full) - self.static) / full**2 / (_PIPES + _OPEN_VALVE)
        self._size = 1.0 if rig.stock_pump and not rig.lowers_suction else sized
        stated = rig.bores[0] if math.isfinite(rig.bores[0]) else 0.0
        self._velocity_head = rig.velocity_head(1.0, max(stated, _BORE * math.sqrt(self.flow_size)))
        self._gauge_loss = (1 + _ENTRY) * self._velocity_head
        self._npsh_loss = self._gauge_loss - rig.inlet_head(full) / full**2
        self._still = (rig.atmosphere - rig.vapour_pressure) / rig.weight + rig.gauge_height - _LIFT
        if rig.submerged:
            self._still, self._npsh_loss = self._still + _LIFT, 0.0
        # The sump is as high as the pump needs, so that only the bench's own doing makes it cavitate.
        needs = (
            1.03 * ONSET * pump.npsh3(flow) + self._npsh_loss * flow**2 for flow in (0.0, self._open(pump))
        )
        self._still = max(self._still, *needs)

    def resistance(self, valve: float) -> float:
        """Of all but the suction valve."""
        return self._size * (_PIPES + _OPEN_VALVE / _gap(valve) ** 2)

    def throttle(self, valve: float) -> float:
        """What the suction valve adds as it shuts.

        K = (1 / (Cc · gap) - 1)² is within a quarter of Weisbach's figures for a disc, from 20 to 70° shut.
        """
        if valve >= 100:
            return 0.0
        return (
            (1 / (_CONTRACTION * _gap(valve)) - 1) ** 2 - (1 / _CONTRACTION - 1) ** 2
        ) * self._velocity_head

    def npsh(self, flow: float, throttle: float) -> float:
        """Available at the pump, with the sump open to the air."""
        return self._still - (self._npsh_loss + throttle) * flow * flow

    def suction(self, flow: float, npsh: float) -> float:
        """The gauge pressure at the inlet tap that goes with this NPSH."""
        rig = self._rig
        return (
            (npsh - rig.inlet_head(flow) - rig.gauge_height) * rig.weight
            + rig.vapour_pressure
            - rig.atmosphere
        )

    def _open(self, pump: Pump) -> float:
        resistance = self.resistance(100)
        return solve(lambda q: resistance * q * q - pump.head(q), -self.static, 0.0, pump.last_flow)


def _gap(valve: float) -> float:
    """The share of the bore that a butterfly's disc leaves clear."""
    return max(1 - math.cos(valve / 100 * math.pi / 2), 1e-9)
