"""A user's script as a procedure: it does each thing that the script asks, and waits in between."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from daq.acquisition.journal import Steps
from daq.procedures.controls import Controls, Waiting
from daq.procedures.monitor import take_asked_point
from daq.procedures.steering import FlowSteering
from daq.storage.schema import Point


@dataclass
class Task:
    work: Callable[[], Any]
    done: threading.Event = field(default_factory=threading.Event)
    result: Any = None


class Script:
    """Any thread may `submit` one of its generators. They run in turn, in the control loop."""

    def __init__(self, controls: Controls) -> None:
        self._controls, self._steering = controls, FlowSteering(controls)
        self._tasks: deque[Task] = deque()
        self._targets: dict[str, float] = {}
        self._arrived = controls.clock.now()
        self._flags: tuple[str, ...] = ()

    def submit(self, work: Callable[[], Any]) -> Task:
        self._tasks.append(task := Task(work))
        return task

    def serve(self) -> Steps:
        controls = self._controls
        self._arrived = controls.clock.now()
        while True:
            controls.doing = "moving" if controls.outputs.busy else ""
            if controls.outputs.busy:  # one is being put back
                self._arrived = controls.clock.now()
            elif self._tasks:
                task = self._tasks.popleft()
                task.result = yield from task.work()
                task.done.set()
                continue
            else:
                yield from take_asked_point(controls, self._arrived)
            yield

    def first_readings(self) -> Steps:
        traces = self._controls.live.traces.values()
        while not all(trace.rows or trace.channel.manual for trace in traces):
            yield

    def set(self, targets: Mapping[str, float]) -> Steps:
        controls, others = self._controls, dict(targets)
        if "flow" in targets and not controls.bench.sets_flow:
            flow = others.pop("flow")
            measured = yield from self._steering.seek(flow, others=others, typed=False)
            self._flags = ("off_target",) if "off_target" in measured.flags else ()
            self._targets.pop("valve", None)
            self._arrived = controls.clock.now()
        else:
            self._arrived = yield from controls.set(targets)
            self._targets.pop("flow", None)  # whatever has moved, the flow is no longer the one steered to
            self._flags = ()
        self._targets |= targets

    def take_point(self) -> Waiting[Point]:
        """From readings that no earlier point has used."""
        controls = self._controls
        last = controls.journal.points[-1].end if controls.journal.points else self._arrived
        measured = yield from controls.measure(max(self._arrived, last))
        measured = measured._replace(flags=measured.flags + self._flags)
        return (yield from controls.save(measured, targets=self._targets))
