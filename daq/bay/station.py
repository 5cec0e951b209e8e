"""The station's day: it only reads the bench until a test is asked for, runs that test, and reads again.

A test is an ordinary run, with its own interlocks, ending and guardian. Between tests the instruments are
open for reading only, and the station keeps its claim on the bench, so that nothing on this PC can move it.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from daq.bay.last_ending import LastEnding
from daq.bay.memory import release_memory, share_one_heap
from daq.bay.orders import Orders, filled_in, require_testable
from daq.bay.records import Records
from daq.bay.view import StationState, View
from daq.bench.document import read_document
from daq.bench.model import Bench, load_bench
from daq.errors import BenchError, InputError
from daq.running.assembly import describe_owner, running
from daq.running.broker import parse_broker
from daq.running.check import announce
from daq.running.event_log import EventLog
from daq.running.request import RunRequest
from daq.running.run import Listener, Run
from daq.running.session import Session
from daq.running.state import State
from daq.safety.claim import BenchClaim, outputs_of
from daq.safety.ending import NOT_CONFIRMED
from daq.safety.guardian import Spare
from daq.safety.signals import Signals
from daq.storage.recorder import Busy, Claim

log = logging.getLogger("pumpdaq")

_RETRY_AFTER = 3.0  # s, if the instruments could not be opened

OnState = Callable[[StationState], object]


class _Asked(NamedTuple):
    request: RunRequest
    path: Path
    stopped: threading.Event  # before it ran
    begun: Future[None]


class Station:
    """Get one from `opened`. `work` needs a thread to itself; the rest is for any other."""

    def __init__(self, request: RunRequest, bench: Bench, folder: Path, records: Records) -> None:
        self.bench, self.records, self.orders = bench, records, Orders(folder / "orders")
        self._request, self._ending = replace(request, bench=bench, claimed=True), LastEnding(folder)
        self.view = View(lambda: self._ending.warning)
        self.test: Run | None = None  # the one that runs, or else the last
        self._lock = threading.Lock()
        self._asked: _Asked | None = None  # from the request until the test has ended
        self._stops: list[threading.Event] = []
        self._closing = False
        self._prompts = self._tests = 0  # so far

    @property
    def state(self) -> StationState:
        return self.view.state

    @property
    def session(self) -> Session:
        if self.test is None:
            raise InputError("no test has begun")
        return self.test.session

    @property
    def unconfirmed(self) -> str:
        return self._ending.warning

    def listen(self, listener: OnState) -> None:
        self.view.listeners.append(listener)

    def begin(self, order: str, serial: str, names: Mapping[str, str]) -> None:
        """Returns once the test runs. Raises InputError if it cannot, and then nothing has moved."""
        with self._preparing() as stopped:
            filled = filled_in(self.orders.load(order), serial, names)
            require_testable(filled, self.bench)
            self._ask(replace(self._request, order=filled, serial=filled.pump.serial), stopped)

    def resume(self, name: str) -> None:
        """As `begin`, for a test of the history."""
        with self._preparing() as stopped:
            self._ask(replace(self._request, out=self.records.own(name), resume=True), stopped)

    def stop(self) -> None:
        """Also of a test that has been asked for, and does not run yet. It takes no lock."""
        for stopped in (preparing := list(self._stops)):
            stopped.set()
        if self._asked and self.test:
            self.test.session.stop()
        elif not preparing:
            raise InputError("no test is running")

    def acknowledge(self) -> None:
        """Takes the operator's word that the bench is safe, after an ending that did not confirm it."""
        with self._lock:
            if self._asked or not self._ending.warning:
                raise InputError("there is nothing to acknowledge just now")
            log.info("The operator has acknowledged: %s.", self._ending.warning)
            self._ending.settle()

    def amend(self, name: str, changes: Mapping[str, object]) -> None:
        """As `Records.amend`."""
        path = self.records.amend(name, self.orders, changes)
        with self._lock:
            # What the page shows of the latest test is now out of date.
            if path == self.records.latest and not self._asked:
                self.test = None
                self.view.change_test(None)

    def work(self, on_ready: Callable[[], object], on_state: OnState | None = None) -> None:
        """Returns after Ctrl-C or its kin. `on_ready` is called once there is a state."""
        pending = [on_ready]

        def show(state: State) -> None:
            self.view.show(state)
            if pending:
                pending.pop()()
            if on_state:
                try:
                    on_state(self.view.state)
                except Exception as error:
                    raise _CallerFailed from error

        try:
            with Signals() as signals, self.view:
                signals.divert(self._close)
                while not self._closing:
                    if self._asked:
                        self._run_test(self._asked, show)
                        release_memory()
                    else:
                        self._read_only(show, first=bool(pending))
        except _CallerFailed as failed:
            raise failed.__cause__ or failed from None
        finally:
            with self._lock:
                self._closing = True
                if self._asked and not self._asked.begun.done():
                    self._asked.begun.set_exception(InputError("the station is closing"))

    def _close(self, _signal: str) -> None:
        self._closing = True

    def _require_ready(self) -> None:
        if self._closing:
            raise InputError("the station is closing")
        if self._asked and not self.view.ended:
            raise InputError("a test is running; wait for its end, or stop it")
        if self._ending.warning:
            raise InputError(f"{self._ending.warning}. Look at the bench, then acknowledge that on the page")
        file = Path(self.bench.document.name)
        if file.is_file() and read_document(file).text != self.bench.text:
            raise InputError(f"{file} has changed; close the station and start it again, so that it is read")

    @contextlib.contextmanager
    def _preparing(self) -> Iterator[threading.Event]:
        """From a request until its test runs. The event is set if Stop is pressed meanwhile."""
        self._stops.append(stopped := threading.Event())
        try:
            self._require_ready()
            yield stopped
        finally:
            self._stops.remove(stopped)

    def _ask(self, request: RunRequest, stopped: threading.Event) -> None:
        while True:
            with self._lock:
                self._require_ready()
                if not self._asked:
                    path = request.out or self.records.new_path()
                    self._asked = asked = _Asked(request, path, stopped, Future())
                    self.view.starting = True
                    break
            time.sleep(0.01)  # the last test has shown its verdict, and is still closing its files
        asked.begun.result()

    def _read_only(self, show: Listener, first: bool) -> None:
        """Shows the readings until a test is asked for, the station closes, or they fail."""
        if self._request.spare:
            self._request.spare.prepare()
        scale = 1.0 if self._request.simulate else None
        idle = replace(self._request, mode="monitor", idle=True, time_scale=scale, events=(), mqtt=None)
        try:
            with running(idle, attended=True) as run:

                def follow(state: State) -> None:
                    if self._asked or self._closing:
                        run.session.stop()
                    elif not state["finished"]:
                        show(state)

                self.view.problem = ""
                run.follow(follow)
        except _CallerFailed:
            raise
        except Exception as error:
            if first:  # so that a wrong bench file or option is told in the terminal, as by any command
                raise
            problem = _told(error)
        else:
            self._closing |= run.signalled
            problem = run.session.reason if run.session.status == "failed" else ""
        if self._closing:
            return
        self.view.pause()
        if problem:
            if problem != self.view.problem:
                log.warning("the bench cannot be read: %s", problem)
            self.view.problem, until = problem, time.monotonic() + _RETRY_AFTER
            while time.monotonic() < until and not (self._asked or self._closing):
                time.sleep(0.05)

    def _run_test(self, asked: _Asked, show: Listener) -> None:
        request, path, stopped, begun = asked
        # A late answer to the last test's question must not start this one's motor.
        request = replace(request, out=path, seed=request.seed + self._tests, prompts_before=self._prompts)
        run, refusal = None, "the test was stopped before it began"
        try:
            self._ending.expect(path)
            if not stopped.is_set():
                with running(request, attended=True) as run:
                    self._follow_test(run, asked, show)
        except _CallerFailed:
            raise
        except Exception as error:
            log.warning("%s", refusal := _told(error))
        finally:
            with self._lock:
                self._ending.settle(_warning_of(run.session) if run else "")
                self._asked, self.view.starting = None, False
                self.view.pause(run.state if run else None)
            if run:
                self._conclude(run, path)
            if not begun.done():
                begun.set_exception(InputError(refusal))

    def _follow_test(self, run: Run, asked: _Asked, show: Listener) -> None:
        _, path, stopped, begun = asked
        self.test, self.records.latest = run, path
        if stopped.is_set() or self._closing:
            run.session.stop()
        self.view.change_test(self.records.name_of(path))
        show(run.state)
        begun.set_result(None)
        run.listen(_terminal_log(f"Testing {run.state['pump'] or 'a pump'}, into {path}"))
        run.follow(show)

    def _conclude(self, run: Run, path: Path) -> None:
        session = run.session
        self._closing |= run.signalled
        self._tests, self._prompts = self._tests + 1, session.operator.asked
        verdict = f" Verdict: {run.outcome.word}." if run.outcome else ""
        log.info("%s.%s", f"{session.status.capitalize()}: {session.reason}".removesuffix(": "), verdict)
        if session.journal.points:
            self.records.write_reports(path)


class _CallerFailed(Exception):
    """Carries an error of `on_state` past the handlers that keep the station going."""


def _terminal_log(opening: str) -> Listener:
    """Writes from the listener's own thread, as the terminal may be slow."""
    unsaid, events = [opening], EventLog(logging.INFO)

    def write(state: State) -> None:
        if unsaid:
            log.info("%s", unsaid.pop())
        events(state)

    return write


def _warning_of(session: Session) -> str:
    unfinished = f"{NOT_CONFIRMED}: the test did not reach its end; look at the pump and its valves"
    return session.ending.warning or ("" if session.finished else unfinished)


def _told(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | BenchError) else f"internal error: {error!r}"


def prepare_folder(folder: Path, examples: bool) -> Path:
    """Makes it if it is new, and returns its whole path."""
    try:
        (folder / "orders").mkdir(parents=True, exist_ok=True)
        if examples:
            Orders(folder / "orders").add_examples()
    except OSError as error:
        raise InputError(
            f"--folder {folder}: {error.strerror}; choose a folder that you may write to"
        ) from None
    return folder.resolve()


@contextlib.contextmanager
def opened(request: RunRequest, folder: Path, others: Sequence[Path], examples: bool) -> Iterator[Station]:
    """Claims the folder and the bench. `request` has the options that every test shares."""
    share_one_heap()
    bench = load_bench(request.bench)
    bench.require_instruments()
    if request.mqtt is not None:
        parse_broker(request.mqtt)
    announce(bench, sweep=False)
    folder = prepare_folder(folder, examples)
    with contextlib.ExitStack() as stack:
        try:
            stack.callback(Claim(folder / "station").release)
        except Busy:
            raise InputError(f"another station is open on {folder}; use its page, or close it") from None
        if request.simulation or not request.simulate:
            addresses = request.simulation.addresses if request.simulation else {}
            stack.enter_context(
                BenchClaim(outputs_of(bench, addresses, False), describe_owner("a station", bench))
            )
        if request.guardian and (bench.relay or any(output.driven for output in bench.outputs.values())):
            request = replace(request, spare=stack.enter_context(contextlib.closing(Spare())))
        records = stack.enter_context(Records(folder, [other.resolve() for other in others], bench))
        yield Station(request, bench, folder, records)
