"""Puts a session together and keeps it running, for the commands and the Python API alike."""

import contextlib
import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

import drivers
from daq.acquisition import connect
from daq.acquisition.clock import Clock
from daq.acquisition.recording import describe_run, read_past
from daq.acquisition.sampler import Sampler
from daq.acquisition.session import Past, Session
from daq.acquisition.signals import Signals
from daq.acquisition.state import Narrator, State
from daq.bench.model import load_bench
from daq.bench.procedure import Step
from daq.checkout import announce
from daq.errors import BenchError, InputError
from daq.order import Order
from daq.simulation import client
from daq.simulation.hands import Hands
from daq.storage.recorder import Claim, Recorder, create_run_file, refuse_existing
from daq.storage.schema import Identity

log = logging.getLogger("pumpdaq")

STATE_EVERY = 0.05  # real seconds


class Job:
    """A running session. `state` is replaced with a fresh one every `STATE_EVERY` seconds.

    The session and the state each have a thread, so that a blocked terminal or viewer cannot delay a trip.
    """

    def __init__(self, session: Session, source: str, hands: Hands | None) -> None:
        self.session, self._hands = session, hands
        self._narrator = Narrator(session, source)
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
                self.session.stop(
                    "failed", str(error) if isinstance(error, BenchError) else f"internal error: {error!r}"
                )
                ended = {"status": self.session.status, "reason": self.session.reason}
                self.state = self.state | ended | {"finished": self.session.finished}


@contextlib.contextmanager
def running(order: Order, attended: bool) -> Iterator[Job]:
    """Checks the instruments, opens the run file and starts. However the block ends, the bench is made safe.

    Unless it is `attended`, a simulated run answers its own prompts.
    """
    bench, out, source = load_bench(order.bench), order.out, order.simulate or ""
    bench.require_instruments()
    rate, past = order.scan_rate(bench), Past()
    plan: list[Step] = []
    recorder = simulation = None
    with contextlib.ExitStack() as stack:
        if out:
            if not order.resume:
                refuse_existing(out)
            claim = Claim(out)
            stack.callback(claim.release)
            if order.resume:
                past, plan, started = read_past(out, bench, source)
        announce(bench, order.sweep)
        if source:
            simulated = (source, order.faults, order.scale, order.seed, None, not order.sweep)
            simulation = stack.enter_context(client.start(bench, *simulated))
        if order.sweep and not order.resume:
            plan = bench.file.sweep.plan(simulation.positions if simulation else ())
        if out:
            import scipy.special  # noqa: F401 (points need it, and importing it later would stall a scan)
        addresses = simulation.addresses if simulation else {}
        instruments = connect.attach(bench, stack.enter_context(drivers.Links()), addresses)
        contacts = connect.contact(bench, instruments, addresses)
        connect.require_ready(bench, contacts, order.sweep)
        if simulation:
            for event in order.events:  # only now, so that their times count from the start of the run
                simulation.trigger(event)

        signals = stack.enter_context(Signals())
        if not order.resume:
            started = datetime.now(UTC)
        if out:
            if not order.resume:
                create_run_file(out, describe_run(bench, plan, source, order.scale, started))
            recorder = Recorder(out, claim)
            stack.callback(recorder.close)
        # Time counts from the run's first start, so that a break shows as a gap.
        elapsed = (datetime.now(UTC) - started).total_seconds()
        clock = Clock(order.scale, max(elapsed, past.last_time + 0.1 * order.resume))
        sampler = Sampler(instruments, clock, rate, past.last_scan)
        stack.callback(sampler.close)
        session = Session(bench, sampler, clock, recorder, plan, rate, order.duration or math.inf, past)
        _introduce(session, order, contacts)
        job = Job(session, source, Hands(simulation, session, not attended) if simulation else None)
        signals.divert(lambda name: session.stop("interrupted", f"{name} was received"))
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
            session.board.ingest(sampler.drain())
    if recorder and recorder.error and recorder.error not in session.reason:
        session.status, session.reason = "failed", f"{session.reason}. {recorder.error}".removeprefix(". ")
    if recorder and recorder.unsaved:
        log.warning("the last %d readings and events could not be written to %s", recorder.unsaved, out)
    if session.crash:
        raise session.crash
    if out and order.report and session.journal.points:
        job.report = _write_report(out)


def _write_report(run: Path) -> Path | None:
    from daq.analysis.api import report

    names = (run.with_name(f"{run.stem}{f'-{n}' if n > 1 else ''}.html") for n in itertools.count(1))
    try:
        return report(run, next(name for name in names if not name.exists()))
    except (InputError, OSError) as error:  # the run itself is safe, and that is what the exit code tells
        log.warning("no report was written: %s", error)
        return None


def _introduce(session: Session, order: Order, contacts: dict[str, connect.Contact]) -> None:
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
