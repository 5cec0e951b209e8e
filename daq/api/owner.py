"""The owner of a script's bench: a process of its own, so that nothing in the script can delay a trip.

`daq.connect` is the other side. The two exchange messages over the process's standard input and
output. Where no process can be started, `serve` runs in a thread of the script's.

To the owner: the request; then (number, method, arguments) for a call, ("stop", status, reason), and
("simulated", result, error). From it: ("ready", url), (number, result, error),
("prompts", prompts), ("log", level, text), ("simulate", command, arguments), and last
("ended", status, reason, error).
"""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from daq.acquisition.journal import Steps
from daq.api.pipe import Message, Pipe
from daq.bench.document import parse_document
from daq.bench.hertz import HERTZ, is_hertz
from daq.bench.model import Bench
from daq.bench.targets import read_targets
from daq.errors import BenchError, InputError
from daq.procedures.controls import Waiting
from daq.quantities import RESULTS
from daq.running.assembly import running
from daq.running.event_log import EventLog
from daq.running.request import RunRequest
from daq.running.run import Run
from daq.running.state import PromptState, State
from daq.simulation.client import Served
from daq.storage.schema import Point

log = logging.getLogger("pumpdaq")

STARTED = b"pumpdaq owner"  # on a line, after whatever Python's own start-up may have printed

_LOOK_EVERY = 0.02  # s


class _Calls:
    """What a script may ask for. Each call has a thread, and returns when it is done or the run has ended."""

    def __init__(self, run: Run) -> None:
        assert run.session.script
        self._session, self._script = run.session, run.session.script
        session = run.session
        self.confirm, self.skip, self.enter = session.confirm, session.skip, session.enter
        self.cancel_point = session.cancel_point

    def first_readings(self) -> None:
        self._do(self._script.first_readings)

    def set(self, targets: dict[str, object]) -> None:
        bench, controls = self._session.bench, self._session.controls
        try:
            for name, text in targets.items():
                output = bench.drive if name == "speed" else bench.outputs.get(name)
                if output and output.is_speed and is_hertz(text) and bench.units.value(text, "Hz"):
                    raise ValueError(f"{HERTZ}; give it in rpm")
            checked = read_targets(targets, bench.outputs, bench.drive)
            controls.require(checked)
        except ValueError as error:
            raise InputError(f"set({', '.join(targets)}): {error}") from None
        self._do(lambda: self._script.set(checked))

    def read(self) -> list[tuple[str, str, float]]:
        """Each channel's and result's name, unit and value."""
        session, values = self._session, []
        with session.lock:
            for name, trace in session.live.traces.items():
                if name not in session.results:
                    value = trace.channel.to_shown(session.live.value(name))
                    values.append((name, trace.channel.shown or trace.unit, value))
            for name, value in session.results.items():
                unit, shown = RESULTS[name].unit, RESULTS[name].shown
                values.append((name, shown, session.bench.units.scale(unit, shown)(value)))
        return values

    def take_point(self) -> tuple[Point, dict[str, str], dict[str, str]]:
        point, session = self._do(self._script.take_point), self._session
        return point, {name: trace.unit for name, trace in session.live.traces.items()}, dict(session.info)

    def wait(self, seconds: float) -> None:
        """Beside the script's other calls, so that another thread's stop need not wait for it."""
        clock = self._session.clock
        until = clock.now() + seconds
        while (left := until - clock.now()) > 0 and not self._session.stopping:
            time.sleep(min(left / clock.scale, _LOOK_EVERY))

    def note(self, text: str) -> None:
        self._session.note(text)

    def _do(self, work: Callable[[], Waiting[Any] | Steps]) -> Any:
        task = self._script.submit(work)
        while not task.done.wait(_LOOK_EVERY):
            if self._session.stopping:
                raise BenchError("the run has ended")
        return task.result


class _Owner:
    def __init__(self, pipe: Pipe) -> None:
        self._pipe = pipe
        self._run: Run | None = None
        self._early: list[Message] = []  # stops that came before there was a run
        self._lock = threading.Lock()
        self._simulated: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._log_events = EventLog(logging.WARNING)
        self._prompts: list[PromptState] = []

    def serve(self, text: str, name: str, options: dict[str, Any], served: Any, web: bool | int) -> Message:
        """Runs the bench until it is told to stop. Returns its status, its reason, and any error to raise."""
        threading.Thread(target=self._listen, name="script", daemon=True).start()
        try:
            if served:
                options["simulation"] = Served(served[0], served[1], self._simulate)
            request = RunRequest(Bench(parse_document(text, name)), "script", **options)
            with contextlib.ExitStack() as stack:
                page = None
                if web is not False:
                    from daq.monitor.server import Page

                    page = stack.enter_context(Page("127.0.0.1", None if web is True else web))
                with running(request, attended=False) as run:
                    self._begin(run)
                    if page:
                        page.show(run)
                    self._pipe.send("ready", page.url if page else None)
                    run.follow(self._pass_on)
        except BaseException as error:
            return "failed", str(error), _portable(error)
        return run.session.status, run.session.reason, None

    def _begin(self, run: Run) -> None:
        with self._lock:
            self._run, self._calls = run, _Calls(run)
        for stop in self._early:
            run.session.stop(*stop)

    def _listen(self) -> None:
        while message := self._pipe.receive():
            if message[0] == "stop":
                self._stop(*message[1:])
            elif message[0] == "simulated":
                self._simulated.put(message[1:])
            else:
                threading.Thread(target=self._answer, args=message, daemon=True).start()
        self._simulated.put((None, BenchError("the script has ended")))
        self._stop("failed", "the program ended")

    def _stop(self, status: str, reason: str) -> None:
        with self._lock:
            if self._run:
                self._run.session.stop(status, reason)
            else:
                self._early.append((status, reason))

    def _answer(self, number: int, method: str, arguments: Message) -> None:
        """Once the run is stopping, no call is answered: the script waits to hear how it has ended."""
        assert self._run
        session, result, error = self._run.session, None, None
        try:
            result = None if session.stopping else getattr(self._calls, method)(*arguments)
        except Exception as raised:
            error = _portable(raised)
        if not session.stopping or (result is not None and method == "take_point"):
            self._pipe.send(number, result, error)

    def _simulate(self, command: str, **arguments: object) -> Any:
        """A simulation that the script has started answers only to the script."""
        self._pipe.send("simulate", command, arguments)
        result, error = self._simulated.get()
        if error:
            raise error
        return result

    def _pass_on(self, state: State) -> None:
        self._log_events(state)
        if state["prompts"] != self._prompts:
            self._prompts = state["prompts"]
            self._pipe.send("prompts", self._prompts)


def serve(pipe: Pipe) -> None:
    if request := pipe.receive():
        pipe.send("ended", *_Owner(pipe).serve(*request))
    pipe.close()


def main() -> None:
    # The pipe gets descriptors of its own, so that a plug-in that prints, or reads, cannot spoil it.
    os.write(1, STARTED + b"\n")
    pipe = Pipe(os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb", buffering=0))
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    sys.stdout = sys.stderr

    class ToScript(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            pipe.send("log", record.levelno, record.getMessage())

    log.handlers, log.propagate = [ToScript()], False
    log.setLevel(logging.INFO)
    serve(pipe)


def _portable(error: BaseException) -> BaseException:
    """An error that can be raised on the other side."""
    if isinstance(error, InputError | BenchError):
        return (InputError if isinstance(error, InputError) else BenchError)(str(error))
    return RuntimeError("the bench's process failed:\n" + "".join(traceback.format_exception(error)))
