"""A simulated bench as a process of its own, told what to do in JSON lines on its standard input.

It ends when that input closes, so it cannot outlive a parent that was killed.
"""

import json
import sys
from collections.abc import Mapping
from typing import Any

from simulators import replay
from simulators.faults import Fault
from simulators.plant import Event, Plant
from simulators.server import Server
from simulators.wiring import Live, Wiring


def build_plant(source: Mapping[str, Any], seed: int) -> Plant:
    if "thesis" in source:
        return replay.thesis(source["thesis"])
    if "series" in source:
        return replay.Replay(source["series"], source["positions"])
    from simulators.model import Model
    from simulators.rig import Rig

    return Model(Rig(**source["rig"]), seed)


class _Bench:
    def __init__(self) -> None:
        self.server: Server | None = None

    def start(
        self, source: Mapping[str, Any], devices: list[Any], time_scale: float, seed: int, transport: Any
    ) -> Any:
        plant = build_plant(source, seed)
        self._live = Live(plant, time_scale)
        self._wirings = {device["name"]: Wiring(self._live, device["signals"]) for device in devices}
        self.server = self._server = Server(time_scale, transport, seed)
        for device in devices:
            if device["link"]:  # a manual instrument has none
                wiring = self._wirings[device["name"]]
                self._server.add(device["link"], device["name"], device["driver"], device["settings"], wiring)
        return {"addresses": self._server.start(), "positions": getattr(plant, "positions", [])}

    def inject(self, fault: str) -> None:
        self._server.inject(Fault.parse(fault))

    def clear(self, instrument: str | None) -> None:
        self._server.clear(instrument)

    def look(self, instrument: str, signal: str, unit: str) -> float:
        return self._wirings[instrument].sense(signal, unit)

    def trigger(self, event: str) -> None:
        with self._live.now() as plant:
            plant.schedule(Event.parse(event))

    def truth(self) -> dict[str, float]:
        with self._live.now() as plant:
            return plant.truth()

    def operate(self, kind: str, target: float) -> None:
        """What the operator's hands do."""
        with self._live.now() as plant:
            if kind == "valve":
                plant.turn(min(max(target, 0.0), 100.0))
            elif kind == "flow":
                plant.turn_to_flow(target)
            else:
                plant.running = kind == "start"
                plant.settle()


def main() -> None:
    bench = _Bench()
    try:
        for line in sys.stdin:
            command, arguments = json.loads(line)
            try:
                reply = {"result": getattr(bench, command)(**arguments)}
            except ValueError as error:
                reply = {"error": str(error)}
            print(json.dumps(reply), flush=True)
    except (BrokenPipeError, json.JSONDecodeError):  # the parent was killed in mid-sentence
        sys.stdout = None  # or the exit would try to flush it
    finally:
        if bench.server:
            bench.server.close()
