"""Commands that run the bench: demo, run and monitor."""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options import (
    BenchName,
    Events,
    Faults,
    Host,
    Mqtt,
    Seed,
    Simulate,
    Start,
    TimeScale,
    Web,
    WithGuardian,
    port_of,
    watchable,
)
from daq.cli.output import say
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.running.request import RunRequest
    from daq.running.run import Run
    from daq.running.state import State

log = logging.getLogger("pumpdaq")


def demo(
    out: Annotated[
        Path | None, typer.Option(help="The run file. By default, in a new temporary folder.")
    ] = None,
    web: Web = None,
    host: Host = None,
    time_scale: TimeScale = None,
) -> None:
    """Run a whole simulated sweep: the thesis's first 20 points, through the real drivers."""
    out = out or Path(tempfile.mkdtemp(prefix="pumpdaq-")) / "demo.db"
    run("thesis", out, "thesis:b15-t00", web=web, host=host, time_scale=time_scale)


def run(
    bench: BenchName,
    out: Annotated[Path, typer.Option(help="The run file to create.")],
    simulate: Simulate = None,
    test: Annotated[
        str | None, typer.Option(metavar="sweep|npsh", help="Which test. By default a sweep, or the order's.")
    ] = None,
    order: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Do this order's tests, judge its guarantee, and write a certificate."
        ),
    ] = None,
    start: Start = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the first unfinished point.")] = False,
    zero: Annotated[bool, typer.Option("--zero", help="With --resume, do the zeroing step again.")] = False,
    web: Web = None,
    host: Host = None,
    mqtt: Mqtt = None,
    report: Annotated[bool, typer.Option(help="Write a report beside the run file.")] = True,
    guardian: WithGuardian = True,
    time_scale: TimeScale = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
) -> None:
    """Run a sweep, an NPSH test, or a whole order."""
    from daq.running.request import RunRequest

    request = RunRequest(
        bench,
        "sweep",
        out,
        simulate=simulate,
        time_scale=watchable(time_scale, simulate, fault) if web else time_scale,
        faults=fault or (),
        events=event or (),
        seed=seed,
        resume=resume,
        zero=zero,
        test=test,
        order=order,
        start=start,
        mqtt=mqtt,
        guardian=guardian,
    )
    _perform(request, web, host, report)


def monitor(
    bench: BenchName,
    out: Annotated[Path | None, typer.Option(help="Record into this new run file.")] = None,
    simulate: Simulate = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ|max", help="Scans a second.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
    web: Web = None,
    host: Host = None,
    mqtt: Mqtt = None,
    guardian: WithGuardian = True,
    time_scale: TimeScale = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
) -> None:
    """Watch the readings and results live. With --out, record them and take points by hand."""
    from daq.running.request import RunRequest

    request = RunRequest(
        bench,
        "monitor",
        out,
        simulate=simulate,
        time_scale=time_scale,
        faults=fault or (),
        events=event or (),
        seed=seed,
        rate=rate,
        duration=duration,
        mqtt=mqtt,
        guardian=guardian,
    )
    _perform(request, web, host, report=False)


def _perform(request: "RunRequest", web: str | None, host: str | None, report: bool) -> None:
    from daq.running.assembly import running
    from daq.running.keyboard import at_terminal

    if host and not web:
        raise InputError("--host goes with --web; add it")
    with contextlib.ExitStack() as stack:
        page = None
        if web:  # the port is taken first, so that a busy one is found before anything moves
            from daq.monitor.server import Page

            page = stack.enter_context(Page(host or "127.0.0.1", port_of(web)))
        attended = bool(web) or at_terminal()
        with running(request, attended) as run:
            if page:
                page.show(run)
                log.info("Live page: %s", page.url)
            _show(run, answers=attended or not request.simulate, only_way=not web)
        code = _conclude(run, request, report)
        if page and run.session.status == "done" and at_terminal():
            log.info("The page stays up until Ctrl-C.")
            page.linger()
    raise typer.Exit(code)


def _show(run: "Run", answers: bool, only_way: bool) -> None:
    from daq.running.keyboard import Keyboard
    from daq.running.terminal import Terminal

    terminal, keyboard = Terminal(run.first_state), Keyboard(run.session, only_way)

    def show(state: "State") -> None:
        terminal.show(state, asking=answers and bool(state["prompts"]))
        if answers:
            keyboard.serve(state["prompts"], state["mode"] == "monitor" and bool(state["recording"]))

    with contextlib.closing(terminal):
        run.follow(show, every=0.1)
    keyboard.end_line()


def _conclude(run: "Run", request: "RunRequest", report: bool) -> int:
    """Says how it ended, writes the report, and gives the exit code."""
    from daq.running.reports import write_reports

    session = run.session
    status, taken = session.status, len(session.journal.points)
    saved = f" {request.out} holds {taken} point{'s' * (taken != 1)}." if request.out else ""
    log.info("%s.%s", f"{status.capitalize()}: {session.reason}".removesuffix(": "), saved)
    if session.ending.warning and session.ending.confirmed:  # or else the reason has just said it
        log.info("%s.", session.ending.warning)
    certified = session.order and (session.order.guarantee or session.order.checks)
    for path in write_reports(session) if report else ():
        log.info("%s: %s", "Certificate" if certified else "Report", path)
    if status in ("tripped", "failed"):
        return 3
    if status == "interrupted" or (status == "stopped" and session.plan):
        return 130
    if session.order and session.plan and not taken:
        log.info("error: no point could be taken; the warnings above say why")
        return 2
    verdict, why_none = run.outcome or (None, "")
    if why_none:
        log.info("error: %s", why_none)
        return 2
    if verdict is not None:
        say(verdict, sys.stdout)
    return int(verdict is not None and not verdict)
