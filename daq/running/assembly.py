"""Puts a run together, for the commands and the Python API alike."""

import atexit
import contextlib
import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import drivers
from daq.acquisition import contact
from daq.acquisition.sampler import Sampler
from daq.analysis.guarantee import guarantee_of
from daq.bench.model import Bench, load_bench
from daq.bench.order import Order, load_order, order_of
from daq.errors import InputError
from daq.procedures.plan import check_plan, make_plan, tests_of
from daq.procedures.zeroing import Again
from daq.running.check import announce
from daq.running.recording import Recording, describe_run
from daq.running.request import RunRequest
from daq.running.run import Run
from daq.running.session import Session, Work
from daq.running.simulated_operator import SimulatedOperator
from daq.safety.awake import kept_awake
from daq.safety.claim import BenchClaim, Taken, outputs_of
from daq.safety.guardian import Guardian, is_switched_off
from daq.safety.signals import Signals
from daq.simulation import client
from daq.storage.schema import Identity

log = logging.getLogger("pumpdaq")

_KINDS = {"sweep": "a test", "monitor": "a monitor", "script": "a script"}


@contextlib.contextmanager
def running(request: RunRequest, attended: bool) -> Iterator[Run]:
    """Checks the instruments, opens the run file and starts. However the block ends, the bench is made safe.

    Unless it is `attended`, a simulated run answers its own prompts.
    """
    with contextlib.ExitStack() as stack:
        run, sampler = _assemble(request, attended, stack)
        session = run.session

        def stop(*why: str) -> None:
            if not session.stopping:  # or it would count as a second request, which hurries the ending
                session.stop(*why)

        def finish() -> None:
            session.stop("failed", "the program ended")
            run.join()

        run.start()
        atexit.register(finish)  # for a run in a daemon thread, or a bench that is never closed
        stack.callback(atexit.unregister, finish)
        try:
            yield run
        except KeyboardInterrupt:
            stop("interrupted", "Ctrl-C was received")
            raise
        except BaseException as error:
            session.stop("failed", f"the program raised {error!r}")
            raise
        finally:
            stop()
            run.join()
            sampler.close()
            session.live.ingest(sampler.drain())
    _account_for_the_disk(run)
    if session.crash:
        raise session.crash


def _assemble(request: RunRequest, attended: bool, stack: contextlib.ExitStack) -> tuple[Run, Sampler]:
    """All that can be refused comes first, so that a refusal leaves no file and moves nothing."""
    bench, source = load_bench(request.bench), request.simulate or ""
    bench.require_instruments()
    rate, order = request.scan_rate(bench), load_order(request.order) if request.order else None
    if order and not request.resume:
        guarantee_of(order, bench)  # so that a bad one is refused before the test, and not after it
    publisher = None
    if request.mqtt is not None:
        from daq.running.mqtt import Publisher

        publisher = stack.enter_context(Publisher(request.mqtt))
    recording = stack.enter_context(Recording(request, bench, order))
    bench = recording.bench.for_orders(recording.orders)
    if not request.idle:
        announce(bench, request.mode == "sweep")
    plan, tests = recording.plan, tests_of(request.test, order) if request.mode == "sweep" else ()
    simulation, own_simulators = request.simulation, bool(source) and not request.simulation
    addresses = simulation.addresses if simulation else {}
    outputs = [] if own_simulators else outputs_of(bench, addresses, named_only=request.mode != "script")
    who = describe_owner(_KINDS[request.mode], bench, request.out)
    if request.claimed:
        owner = "the station" if request.idle else ""
    else:
        owner = _claim(outputs, who, request.mode == "monitor", stack)
    guardian = None if owner else _start_guardian(request, bench, recording.orders, own_simulators, stack)
    if own_simulators:
        simulated = (source, (), request.scale, request.seed, None, request.mode == "monitor")
        started = stack.enter_context(client.start(bench, *simulated))
        simulation = client.Served(addresses := started.addresses, started.positions, started.call)
    if simulation:
        for fault in [request.faults] if isinstance(request.faults, str) else request.faults:
            simulation.call("inject", fault=fault)
    else:
        stack.enter_context(kept_awake())
    if plan:
        try:
            check_plan(bench, plan, order_of(recording.info))
        except InputError as error:
            raise InputError(
                f"{request.out} keeps the plan that it began with, so it cannot go on: {error}"
            ) from None
    elif tests:
        plan = make_plan(bench, tests, order, simulation.positions if simulation else ())
    info = recording.info or describe_run(bench, request.mode, plan, source, request.scale, order)
    info |= {"serial": request.serial} if request.serial else {}

    instruments = contact.attach(
        bench, stack.enter_context(drivers.Links()), addresses, read_only=bool(owner)
    )
    contacts = contact.contact(bench, instruments, addresses)
    if request.idle:  # an instrument may well be unplugged while the pump is changed
        contact.first_values(bench, contacts)
    else:
        contact.require_ready(bench, contacts, request.mode != "monitor")
    if guardian:
        learnt = {name: instrument._learnt for name, instrument in instruments.items()}
        guardian.arm(request.out, addresses=addresses, learnt=learnt, outputs=outputs, who=who)
    if simulation:
        for event in request.events:  # only now, so that their times count from the start of the run
            simulation.call("trigger", event=event)

    signals = stack.enter_context(Signals())
    recorder, clock, info = recording.begin(info, request.scale)
    if recorder:
        stack.callback(recorder.close)
    sampler = Sampler(instruments, clock, rate, recording.past.last_scan)
    stack.callback(sampler.close)
    again: Again = "yes" if request.zero else "ask" if attended else "no"
    script, duration = request.mode == "script", request.duration or math.inf
    work = Work(
        plan, script, duration, request.start, again, info, owner, request.idle, request.prompts_before
    )
    session = Session(bench, sampler, clock, recorder, rate, work, recording.past)
    _introduce(session, request, contacts)
    if request.resume and not recording.was_finished:  # a first test must not move behind its retest
        session.journal.add("run", [("resumed", datetime.now(UTC).isoformat(timespec="milliseconds"))])
    run = Run(session, guardian)
    signals.divert(run.interrupt)
    if simulation:
        run.listen(SimulatedOperator(simulation, session, answers=not attended))
    if publisher:
        run.listen(publisher)
    return run, sampler


def describe_owner(kind: str, bench: Bench, out: Path | None = None) -> str:
    """For whoever finds the bench taken."""
    recording = f", recording to {out.resolve()}" if out else ""
    when = f"process {os.getpid()}, since {datetime.now():%H:%M}"
    return f"{kind} on {Path(bench.document.name).name} ({when}{recording})"


def _claim(outputs: list[str], who: str, may_watch: bool, stack: contextlib.ExitStack) -> str:
    """Returns the bench's owner if that is another, which only a monitor can put up with."""
    try:
        stack.enter_context(BenchClaim(outputs, who))
    except Taken as taken:
        if not may_watch:
            raise
        log.warning(
            "%s has the bench, so this monitor commands nothing, and its limits only warn", taken.owner
        )
        return taken.owner
    return ""


def _start_guardian(
    request: RunRequest, bench: Bench, orders: Sequence[Order], simulated: bool, stack: contextlib.ExitStack
) -> Guardian | None:
    """A guardian is of use only where there is something to command."""
    wired = [output for output in bench.outputs.values() if not output.by_hand]
    if not (bench.relay or any(output.driven or request.mode == "script" for output in wired)):
        return None
    why = "the guardian is off"
    if request.guardian and not is_switched_off():
        try:
            return stack.enter_context(
                Guardian(bench.text, simulated, orders, bench.document.name, request.spare)
            )
        except OSError as error:
            why = f"no guardian could be started ({error})"
    log.warning("%s: if this program dies or freezes, the bench stays as it is", why)
    return None


def _account_for_the_disk(run: Run) -> None:
    session = run.session
    if (recorder := session.journal.recorder) and recorder.error:
        if recorder.error not in session.reason:  # it failed while the bench was being made safe
            session.status, session.reason = (
                "failed",
                f"{session.reason}. {recorder.error}".removeprefix(". "),
            )
            run.publish_end()
        if recorder.unsaved:
            log.warning("the last %d readings and events could not be written", recorder.unsaved)


def _introduce(session: Session, request: RunRequest, contacts: Mapping[str, contact.Contact]) -> None:
    journal, now, plan = session.journal, session.clock.now(), session.plan
    for name, instrument in session.bench.instruments.items():
        found = contacts.get(name) or contact.Contact("", "read by the operator")
        journal.add("instruments", [Identity(now, name, instrument.driver, found.address, found.identity)])
    journal.add("run", [("status", "running")])
    if request.resume:
        journal.event("resume", f"resumed after {len(journal.points)} points")
    elif plan:
        curves = sum(step.test == "npsh" for step in plan)
        parts = [f"a sweep of {len(plan) - curves} points"] * (curves < len(plan))
        journal.event(
            "start", ", and ".join(parts + [f"NPSH3 at {curves} flow{'s' * (curves > 1)}"] * (curves > 0))
        )
    else:
        journal.event("start", "a script" if session.script else "monitoring")
    if request.simulate:
        assumed = "; the valve positions are assumed" if request.simulate.startswith("thesis") else ""
        journal.event("simulated", f"{request.simulate} at {request.scale:g}× real time{assumed}")
