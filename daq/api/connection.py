"""`daq.connect`: the bench in the hands of a script or a notebook."""

import atexit
import contextlib
import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from daq.acquisition.journal import Steps
from daq.api import FileName
from daq.api.bench import raise_unless_done, source_of
from daq.bench.model import Bench
from daq.bench.targets import read_targets
from daq.bench.units import UnitError
from daq.errors import BenchError, InputError
from daq.procedures.controls import Waiting
from daq.quantities import RESULTS
from daq.running.assembly import running
from daq.running.keyboard import Keyboard
from daq.running.request import RunRequest
from daq.running.state import State
from daq.tables.exports import with_numbers
from daq.tables.from_run import from_points
from daq.tables.headers import titled

log = logging.getLogger("pumpdaq")

_LOUD = ("trip", "warning", "unsafe")
_LOOK_EVERY = 0.02  # s


class Connection:
    """A running bench. Get one from `connect`.

    Public: `set`, `read`, `take_point`, `wait`, `note`, `close` and `url`. Once a limit has tripped or
    something has failed, each of them raises BenchError, with the bench already safe.
    """

    def __init__(self, request: RunRequest, web: bool | int) -> None:
        self.url: str | None = None
        self._logged = 0
        self._told = False  # whether the script has been given the error that ended the run
        with contextlib.ExitStack() as stack:
            page = None
            if web is not False:
                from daq.monitor.server import Page

                page = stack.enter_context(Page("127.0.0.1", None if web is True else web))
            self._run = stack.enter_context(running(request, attended=False))
            self._session = session = self._run.session
            assert session.script
            self._script = session.script
            self._keyboard = None if request.simulate else Keyboard(session, only_way=page is None)
            self._run.listen(self._log_events)
            if page:
                page.show(self._run)
                self.url = page.url
                log.info("Live page: %s", page.url)
            self._run.raise_signals = True
            self._do(self._script.first_readings)  # which comes after any zeroing step
            self._stack: contextlib.ExitStack | None = stack.pop_all()
        atexit.register(self._at_exit)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        stack, self._stack, self._run.raise_signals = self._stack, None, False
        if stack is None:
            return
        atexit.unregister(self._at_exit)
        leaves = error is None or (isinstance(error, SystemExit) and not error.code)
        if leaves:
            self._session.stop("done", "")
        stack.__exit__(kind, error, trace)
        if leaves and not self._told:
            raise_unless_done(self._session)

    def close(self) -> None:
        """Makes the bench safe and ends the run, as leaving a `with` block does."""
        self.__exit__(None, None, None)

    def set(self, **targets: str | float) -> None:
        """Sets outputs, as in `set(valve="60 %", speed="1450 rpm")`, and returns once all have arrived.

        `flow` is steered to with the valve. A target out of bounds raises InputError, and nothing moves.
        """
        bench = self._session.bench
        try:
            checked = read_targets(targets, bench.outputs, bench.drive)
        except ValueError as error:
            raise InputError(f"set({', '.join(targets)}): {error}") from None
        self._do(lambda: self._script.set(checked))

    def read(self) -> dict[str, float]:
        """The present results and channels, named as `export` names them. One with no value is NaN."""
        self._require_running()
        session, values = self._session, {}
        with session.lock:
            for name, trace in session.live.traces.items():
                channel = trace.channel
                if name not in session.results:
                    values[titled(name, channel.shown or trace.unit)] = channel.to_shown(
                        session.live.value(name)
                    )
            for name, value in session.results.items():
                unit, shown = RESULTS[name].unit, RESULTS[name].shown
                values[titled(name, shown)] = session.bench.units.scale(unit, shown)(value)
        return values

    def take_point(self) -> dict[str, Any]:
        """Waits for steady readings, and saves their means. Returns the point as a row of `export`."""
        point, session = self._do(self._script.take_point), self._session
        units = {name: trace.unit for name, trace in session.live.traces.items()}
        table = with_numbers(from_points(session.bench, [point], units, info=session.info).frame())
        return {str(title): value for title, value in table.to_dict("records")[0].items()}

    def wait(self, duration: str | float) -> None:
        """Lets bench time pass: '10 min', or seconds. Unlike `time.sleep`, it ends at a trip."""
        try:
            seconds = (
                self._session.bench.units.value(duration, "s") if isinstance(duration, str) else duration
            )
        except UnitError as error:
            raise InputError(f"wait: {error}") from None
        if not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise InputError(f"wait: {duration!r} is not a duration; give one like '10 min', or seconds")
        self._do(lambda: self._session.controls.wait(seconds))

    def note(self, text: str) -> None:
        """Writes a line into the run's events."""
        self._require_running()
        try:
            self._session.note(str(text))
        except InputError:
            self._require_running()  # it may have tripped just now
            raise

    def _do(self, work: Callable[[], Waiting[Any] | Steps]) -> Any:
        self._require_running()
        task = self._script.submit(work)
        try:
            while not task.done.wait(_LOOK_EVERY):
                self._require_running()
                if self._keyboard and self._run.state["prompts"]:
                    self._keyboard.serve(self._run.state)
        except KeyboardInterrupt:  # a notebook has its own handler
            if not self._session.stopping:
                self._session.stop("interrupted", "Ctrl-C was received")
            raise
        return task.result

    def _require_running(self) -> None:
        if self._session.stopping:
            self._run.join()
            self._told = True
            raise_unless_done(self._session)
            raise BenchError("the bench has been closed; connect again")

    def _log_events(self, state: State) -> None:
        for event in state["events"]:
            if event["id"] > self._logged:
                self._logged = event["id"]
                if event["kind"] in _LOUD:
                    log.warning("%s: %s", event["kind"], event["message"])

    def _at_exit(self) -> None:
        with contextlib.suppress(BenchError, KeyboardInterrupt):  # they have been logged
            self.close()


def connect(
    bench: FileName | Bench,
    out: FileName | None = None,
    *,
    simulate: FileName | None = None,
    web: bool | int = False,
    start: bool = False,
    order: FileName | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
    mqtt: str | None = None,
    guardian: bool = True,
) -> Connection:
    """Starts the sampler, the limits and the run file, and gives the bench to your own procedure.

    However the `with` block ends, the bench goes to its safe state. `web` is True, or a port, for the live
    page. With `start`, `set` may start a stopped motor without asking.
    """
    if not (isinstance(web, int) and 0 <= web <= 65535):
        raise InputError(f"web={web!r} is not a port; give True, or a number up to 65535")
    request = RunRequest(
        bench,
        "script",
        Path(out) if out else None,
        simulate=source_of(simulate),
        time_scale=time_scale,
        faults=faults,
        events=events,
        seed=seed,
        order=order,
        start=start,
        mqtt=mqtt,
        guardian=guardian,
    )
    return Connection(request, web)
