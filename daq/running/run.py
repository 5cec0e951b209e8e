"""Puts a session together and keeps it running, for the commands and the Python API alike."""

import contextlib
import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import drivers
from daq.acquisition import contact as connect
from daq.acquisition.sampler import Sampler
from daq.bench.model import load_bench
from daq.errors import BenchError, InputError
from daq.running.check import announce
from daq.running.recording import Recording
from daq.running.request import RunRequest
from daq.running.session import Session
from daq.running.simulated_operator import SimulatedOperator
from daq.running.state import State, StateBuilder, blanked
from daq.safety.signals import Signals
from daq.simulation import client
from daq.storage.schema import Identity

log = logging.getLogger("pumpdaq")

STATE_EVERY = 0.05  # real seconds


class Run:
    """A running session. `state` is replaced with a fresh one every `STATE_EVERY` seconds.

    The session and the state each have a thread, so that a blocked terminal or viewer cannot delay a trip.
    """

    def __init__(self, session: Session, source: str, hands: SimulatedOperator | None) -> None:
        self.session, self._hands = session, hands
        self._narrator = StateBuilder(session, source)
        self.state = self.first_state = self._narrator.state()
        self.report: Path | None = None  # once a sweep has written it
        self._threads = [
            threading.Thread(target=work, name=work.__name__) for work in (self._control, self._narrate)
        ]

    def follow(self, show: Callable[[State], object], every: float = 0.1) -> None:
        """Shows the state until the session has finished, and the last one too."""
        while not (state := self.state)["finished"]:
            show(state)
            time.sleep(every)
        show(state)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _control(self) -> None:
        session = self.session
        # Twice a scan, so that a trip is acted on within the scan that shows it.
        pause = min(max(0.5 / session.rate / session.clock.scale, 0.002), 0.02) if session.rate else 0.01
        while not session.finished:
            session.tick()
            time.sleep(pause)

    def _narrate(self) -> None:
        while not self.state["finished"]:
            time.sleep(STATE_EVERY)
            try:
                self.state = self._narrator.state()
                if self._hands:
                    self._hands(self.state)
            except Exception as error:  # a run that no one can see must not go on
                known = isinstance(error, BenchError)
                self.session.stop("failed", str(error) if known else f"internal error: {error!r}")
                self.state = blanked(self.state, self.session)


@contextlib.contextmanager
def running(order: RunRequest, attended: bool) -> Iterator[Run]:
    """Checks the instruments, opens the run file and starts. However the block ends, the bench is made safe.

    Unless it is `attended`, a simulated run answers its own prompts.
    """
    with contextlib.ExitStack() as stack:
        job, sampler = _assemble(order, attended, stack)
        session = job.session
        job.start()
        try:
            yield job
        except BaseException as error:
            session.stop("failed", f"the program raised {error!r}")
            raise
        finally:
            session.stop()
            job.join()
            sampler.close()
            session.live.ingest(sampler.drain())
    if (recorder := session.journal.recorder) and recorder.error:
        if recorder.error not in session.reason:  # it failed while the bench was being made safe
            session.status, session.reason = (
                "failed",
                f"{session.reason}. {recorder.error}".removeprefix(". "),
            )
            job.state = blanked(job.state, session)
        if recorder.unsaved:
            log.warning("the last %d readings and events could not be written", recorder.unsaved)
    if session.crash:
        raise session.crash
    if order.out and order.report and session.journal.points:
        job.report = _write_report(order.out)


def _assemble(order: RunRequest, attended: bool, stack: contextlib.ExitStack) -> tuple[Run, Sampler]:
    """All that can be refused comes first, so that a refusal leaves no file and moves nothing."""
    bench, source = load_bench(order.bench), order.simulate or ""
    bench.require_instruments()
    rate = order.scan_rate(bench)
    recording = stack.enter_context(Recording(order.out, bench, source, order.resume))
    announce(bench, order.sweep)
    simulation = None
    if source:
        simulated = (source, order.faults, order.scale, order.seed, None, not order.sweep)
        simulation = stack.enter_context(client.start(bench, *simulated))
    plan = recording.plan
    if order.sweep and not plan:
        plan = bench.file.sweep.plan(simulation.positions if simulation else ())
    import scipy.special  # noqa: F401 (points need it, and importing it later would stall a scan)

    addresses = simulation.addresses if simulation else {}
    instruments = connect.attach(bench, stack.enter_context(drivers.Links()), addresses)
    contacts = connect.contact(bench, instruments, addresses)
    connect.require_ready(bench, contacts, order.sweep)
    if simulation:
        for event in order.events:  # only now, so that their times count from the start of the run
            simulation.trigger(event)

    signals = stack.enter_context(Signals())
    recorder, clock = recording.begin(plan, order.scale)
    if recorder:
        stack.callback(recorder.close)
    sampler = Sampler(instruments, clock, rate, recording.past.last_scan)
    stack.callback(sampler.close)
    session = Session(bench, sampler, clock, recorder, plan, rate, order.duration or math.inf, recording.past)
    _introduce(session, order, contacts)
    signals.divert(lambda name: session.stop("interrupted", f"{name} was received"))
    return Run(
        session, source, SimulatedOperator(simulation, session, not attended) if simulation else None
    ), sampler


def _write_report(run: Path) -> Path | None:
    from daq.reporting.report import write_report
    from daq.tables.dataset import Options

    names = (run.with_name(f"{run.stem}{f'-{n}' if n > 1 else ''}.html") for n in itertools.count(1))
    try:
        out = next(name for name in names if not name.exists())
        write_report([run], out, None, Options(), None, None, None)
        return out
    except (InputError, OSError) as error:  # the run itself is safe, and that is what the exit code tells
        log.warning("no report was written: %s", error)
        return None


def _introduce(session: Session, order: RunRequest, contacts: dict[str, connect.Contact]) -> None:
    journal, now = session.journal, session.clock.now()
    for name, instrument in session.bench.instruments.items():
        found = contacts.get(name) or connect.Contact("", "read by the operator")
        journal.add("instruments", [Identity(now, name, instrument.driver, found.address, found.identity)])
    journal.add("run", [("status", "running")])
    if order.resume:
        journal.event("resume", f"resumed after {len(journal.points)} points")
    else:
        journal.event("start", f"a sweep of {len(session.plan)} points" if session.plan else "monitoring")
    if order.simulate:
        assumed = "; the valve positions are assumed" if order.simulate.startswith("thesis") else ""
        journal.event("simulated", f"{order.simulate} at {order.scale:g}× real time{assumed}")
