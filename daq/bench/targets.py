"""The targets that a bench file's tests ask for, checked against the bounds of its outputs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from daq.bench.document import Document
from daq.bench.fields import at
from daq.bench.outputs import Output
from daq.bench.sweep import Npsh, Sweep
from daq.errors import suggest
from daq.quantities import CHANNELS

# By name, in the units inside the program. Besides outputs, `flow` is steered to with the valve, and
# `speed` is set by the drive or by hand.
Targets = dict[str, float]


class Throttle(NamedTuple):
    """What lowers the suction in an NPSH test: from `start`, where there is ample NPSH, towards `end`."""

    output: Output
    start: float
    end: float

    @property
    def is_valve(self) -> bool:
        return self.output.unit == "%" and self.end < self.start


def sets_flow(outputs: Mapping[str, Output]) -> bool:
    """Whether the bench has a flow controller of its own, so that the valve is not steered."""
    return "flow" in outputs and outputs["flow"].driven


def read_targets(given: Mapping[str, object], outputs: Mapping[str, Output], drive: Output | None) -> Targets:
    """Reads {'valve': '60 %'}. Raises ValueError."""
    targets = {}
    for name, text in given.items():
        if name == "flow" and not sets_flow(outputs):
            if "valve" in given:
                raise ValueError("the flow is set with the valve; give only one of them")
            targets[name] = outputs["valve"].units.value(text, CHANNELS[name].unit, "L/s")
            if targets[name] < 0:
                raise ValueError(f"a flow cannot be {text}; give zero or more")
        elif name == "speed" and drive:
            targets[name] = drive.units.scale(drive.unit, CHANNELS[name].unit)(drive.read(text))
        elif name in outputs:
            targets[name] = outputs[name].read(text)
        else:
            raise ValueError(f"'{name[:60]}' is not an output; {suggest(name[:60], [*outputs, 'flow'])}")
    return targets


def read_steps(
    sweep: Sweep, outputs: Mapping[str, Output], drive: Output | None, document: Document
) -> list[Targets]:
    """The sweep's `steps`, once all its other targets are known to be within bounds."""
    for index, position in enumerate(sweep.valve or ()):
        with at(document, "sweep", "valve", index):
            outputs["valve"].within_bounds(position)
    for index, speed in enumerate(sweep.speed or ()):
        with at(document, "sweep", "speed", index):
            check_speed(speed, outputs, drive)
    steps = []
    for index, step in enumerate(sweep.steps or ()):
        with at(document, "sweep", "steps", index):
            steps.append(read_targets(step, outputs, drive))
    return steps


def check_speed(speed: float, outputs: Mapping[str, Output], drive: Output | None) -> None:
    output = drive or outputs["speed"]
    output.within_bounds(output.units.scale(CHANNELS["speed"].unit, output.unit)(speed))


def build_throttle(npsh: Npsh, outputs: Mapping[str, Output], document: Document) -> Throttle:
    output = outputs[npsh.by]
    if output.name == "valve" or output.motor or output.name == "speed":
        raise document.error(("npsh", "by"), f"{output.name} cannot lower the suction alone; name another")
    # A vacuum is raised. A valve, a pressure or a level is lowered.
    usual = (output.low, output.high) if "vacuum" in output.name else (output.high, output.low)
    ends = []
    for key, default in zip(("start", "end"), usual, strict=True):
        with at(document, "npsh", key):
            ends.append(output.read(given) if (given := getattr(npsh, key)) else default)
            if not math.isfinite(ends[-1]):
                raise ValueError(f"missing; {output.name} has no bounds, so give `start` and `end`")
    if ends[0] == ends[1]:
        raise document.error(("npsh", "end"), "is the same as `start`; give the furthest setting")
    return Throttle(output, *ends)
