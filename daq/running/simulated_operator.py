"""The operator's part in a simulated run."""

import contextlib

from daq.errors import InputError
from daq.running.session import Session
from daq.running.state import State
from daq.simulation.client import Simulation


class SimulatedOperator:
    """Turns the simulated hand valve and switches the pump when asked. With no one there, it also answers."""

    def __init__(self, simulation: Simulation, session: Session, answers: bool) -> None:
        self._simulation, self._session, self._answers = simulation, session, answers
        self._handled = 0
        self._valve: float | None = None

    def __call__(self, state: State) -> None:
        valve = state["channels"].get("valve", {})
        if valve.get("manual") and valve["value"] not in (None, self._valve):
            self._valve = valve["value"]
            self._simulation.call("operate", kind="valve", target=self._valve)
        for prompt in state["prompts"]:
            if prompt["id"] <= self._handled:
                continue
            self._handled = prompt["id"]
            if prompt["kind"] != "reading":
                self._simulation.call("operate", kind=prompt["kind"], target=prompt["target"])
            if self._answers:
                self._answer(prompt)

    def _answer(self, prompt: State) -> None:
        if prompt["kind"] != "reading":
            with contextlib.suppress(InputError):  # the run has ended meanwhile
                self._session.confirm(prompt["id"])
            return
        channel = self._session.bench.channels[prompt["channel"]]
        shown = self._simulation.call(
            "look", instrument=channel.instrument, signal=channel.signal, unit=prompt["unit"]
        )
        try:
            self._session.enter(channel.name, shown)
        except InputError as error:
            self._session.stop("failed", f"the simulated operator's reading was refused: {error}")
