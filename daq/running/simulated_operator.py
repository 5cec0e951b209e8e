"""The operator's part in a simulated run."""

import contextlib

from daq.errors import BenchError, InputError
from daq.running.session import Session
from daq.running.state import PromptState, State
from daq.simulation.client import Served


class SimulatedOperator:
    """Turns hand valves and switches the pump when asked. With no one there, it also answers."""

    def __init__(self, simulation: Served, session: Session, answers: bool) -> None:
        self._simulation, self._session, self._answers = simulation, session, answers
        self._handled = 0
        self._valve: float | None = None

    def __call__(self, state: State) -> None:
        try:
            valve = state["channels"].get("valve")
            if valve and valve["manual"] and valve["value"] not in (None, self._valve):
                self._valve = valve["value"]
                self._simulation.call("operate", kind="valve", target=self._valve)
            for prompt in state["prompts"]:
                if prompt["id"] > self._handled:
                    self._handled = prompt["id"]
                    self._serve(prompt)
        except (BenchError, InputError) as error:
            self._session.stop("failed", f"the simulated operator cannot go on: {error}")

    def _serve(self, prompt: PromptState) -> None:
        kind, session = prompt["kind"], self._session
        if kind == "reading":
            if self._answers:
                channel = session.bench.channels[prompt["channel"]]
                where = {"instrument": channel.instrument, "signal": channel.signal, "unit": prompt["unit"]}
                session.enter(channel.name, self._simulation.call("look", **where))
            return
        if not (kind == "motor" or (kind == "zero" and session.bench.drive)):  # the drive does those
            deed = "stop" if kind == "zero" else kind
            self._simulation.call("operate", kind=deed, target=prompt["target"], name=prompt["output"])
        if self._answers:
            with contextlib.suppress(InputError):  # the run has ended meanwhile
                session.confirm(prompt["id"])
