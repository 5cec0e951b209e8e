"""Bringing the flow to a target with the valve."""

import math
from collections.abc import Mapping

from daq.acquisition.measure import Measured
from daq.bench.limits import typed_inputs
from daq.errors import BenchError
from daq.procedures.controls import Controls, Waiting
from daq.procedures.rating import Rating

TRIES = 10


class FlowSteering:
    def __init__(self, controls: Controls) -> None:
        self._controls, self._valve = controls, controls.bench.outputs["valve"]
        self._ratings: dict[tuple[tuple[str, float], ...], Rating] = {}

    def rating(self, moves: Mapping[str, float] | None = None) -> Rating:
        """The valve's, for the speed and the other settings as they are, or will be after `moves`."""
        settings = self._controls.outputs.held | self._controls.to_outputs(moves or {})
        others = tuple(sorted(item for item in settings.items() if item[0] != "valve"))
        return self._ratings.setdefault(others, Rating(self._valve.low, self._valve.high))

    def learn(self, measured: Measured) -> float:
        """Returns its flow."""
        flow = self._controls.reduce(measured)[1]["flow"]
        position = self._controls.outputs.held.get("valve")
        if position is not None and math.isfinite(flow):
            self.rating().learn(position, flow)
        return flow

    def seek(
        self,
        target: float,
        tolerance: float | None = None,
        others: Mapping[str, float] | None = None,
        typed: bool = True,
    ) -> Waiting[Measured]:
        """Sets `others`, and measures at the flow. Each try is a full measurement, and the last counts."""
        controls = self._controls
        if tolerance is None:
            tolerance = controls.bench.file.sweep.flow_tolerance * (target or controls.pump.flow.largest)
        if self._valve.by_hand:
            yield from controls.set(others or {})
            measured = yield from controls.measure_running((yield from controls.ask_flow(target)), typed)
        else:
            measured = yield from self._search(target, tolerance, dict(others or {}), typed)
        if abs(controls.reduce(measured)[1]["flow"] - target) > tolerance:
            return measured._replace(flags=(*measured.flags, "off_target"))
        return measured

    def _search(
        self, target: float, tolerance: float, others: dict[str, float], typed: bool
    ) -> Waiting[Measured]:
        controls, bench = self._controls, self._controls.bench
        flow_is_typed = bool(typed_inputs("flow", bench.rig, bench.channels))
        tried: list[float] = []
        position = self.rating(others).position_for(target)
        while True:
            arrived = yield from controls.set(others | {"valve": position})
            measured = yield from controls.measure_running(arrived, flow_is_typed)
            if math.isnan(flow := self.learn(measured)):
                where = f"with the valve at {position:g} %"
                raise BenchError(f"there is no flow reading to steer by, {where}; check its meter and range")
            tried.append(position)
            others, position = {}, self.rating().position_for(target)
            if abs(flow - target) <= tolerance or len(tried) == TRIES or position in tried:
                break
        if typed and bench.channels.keys() - measured.means.keys():  # they are asked for only now
            measured = yield from controls.measure_running(arrived)
        return measured
