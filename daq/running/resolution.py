"""How many digits a live figure deserves, before there are points to go by."""

import math

from daq.bench.channels import Channel
from daq.bench.model import Bench

_PIPE_SPEED = 3.0  # m/s; a pump's branches are sized for about this
_SMALL_FLOW = 1e-3  # m³/s, for a bench that states no bore; a guess that is too small only shows more digits
_HEAD = 10.0  # m; with three digits of it, a head is shown to the centimetre, which no gauge here betters
_OF_ACCURACY = 0.1  # a meter shows one digit more than it is sure of
_OF_RANGE = 1e-5  # about one step of a 16-bit converter

# The last digit of a good laboratory instrument, in SI, for a channel with no accuracy and no range.
_FINEST = {"Pa": 1.0, "m": 1e-5, "A": 1e-3, "V": 1e-2, "W": 0.1, "N*m": 1e-3, "rad/s": 1e-2, "m^3/s": 1e-7}


def typical_results(bench: Bench) -> dict[str, float]:
    """The size of each result for a pump that suits this bench, in SI."""
    bores = [tap.bore for tap in bench.rig.taps if not math.isnan(tap.bore)]
    flow = _PIPE_SPEED * math.pi / 4 * min(bores) ** 2 if bores else _SMALL_FLOW
    power = bench.rig.fluid.nominal_density * bench.rig.gravity * flow * _HEAD
    sizes = {"flow": flow, "head": _HEAD, "npsh_available": _HEAD, "water_power": power, "shaft_power": power}
    return {name: sizes.get(name, 0.5) for name in bench.results}  # the others are efficiencies


def resolution_of(channel: Channel) -> float:
    """The smallest step worth showing, in the unit on screen. It is 0 where nothing is known."""
    span = channel.range[1] - channel.range[0]
    step = max(
        _OF_ACCURACY * channel.accuracy.amount if channel.accuracy else 0.0,
        _OF_RANGE * span if math.isfinite(span) else 0.0,
        _FINEST.get(channel.unit or "", 0.0) if channel.known else 0.0,
    )
    return step * abs(channel.to_shown.factor)
