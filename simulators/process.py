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
from simulators.rig import Rig
from simulators.server import Server
from simulators.wiring import Live, Wiring


def build_plant(source: Mapping[str, Any], seed: int) -> Plant:
    rig = Rig(**source["rig"])
    if "thesis" in source:
        return replay.thesis(rig, source["thesis"])
    if "recordings" in source:
        recordings = [replay.Recording(**recording) for recording in source["recordings"]]
        return replay.Replay(rig, recordings, source["positions"])
    from simulators.model import Model  # it needs numpy, which a replay need not wait for

    return Model(rig, seed)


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

    def apply(self, instrument: str, signal: str, value: float) -> None:
        self._wirings[instrument].apply(signal, value)

    def trigger(self, event: str) -> None:
        with self._live.now() as plant:
            plant.schedule(Event.parse(event))

    def truth(self) -> dict[str, float]:
        with self._live.now() as plant:
            return plant.truth()

    def operate(self, kind: str, target: float | None = None, name: str | None = None) -> None:
        with self._live.now() as plant:
            plant.operate(kind, target or 0.0, name or "valve")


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
