"""Commands that run the bench: demo, run and monitor."""

import contextlib
import logging
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options import ANY_PORT, BenchName, Events, Faults, Host, Seed, Simulate, TimeScale, Web
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.running.request import RunRequest
    from daq.running.state import State

log = logging.getLogger("pumpdaq")

_WATCHABLE = 5.0  # a simulated sweep's time scale when there is a page to open first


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
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the first unfinished point.")] = False,
    web: Web = None,
    host: Host = None,
    report: Annotated[bool, typer.Option(help="Write a report beside the run file.")] = True,
    time_scale: TimeScale = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
) -> None:
    """Run a valve sweep."""
    from daq.running.request import RunRequest

    time_scale = _WATCHABLE if time_scale is None and web and simulate and not fault else time_scale
    simulated = (simulate, time_scale, fault or (), event or (), seed)
    _perform(RunRequest(bench, True, out, *simulated, resume=resume, report=report), web, host)


def monitor(
    bench: BenchName,
    out: Annotated[Path | None, typer.Option(help="Record into this new run file.")] = None,
    simulate: Simulate = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ|max", help="Scans a second.")] = None,
    duration: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")] = None,
    web: Web = None,
    host: Host = None,
    time_scale: TimeScale = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
) -> None:
    """Watch the readings and results live. With --out, record them and take points by hand."""
    from daq.running.request import RunRequest

    simulated = (simulate, time_scale, fault or (), event or (), seed)
    _perform(RunRequest(bench, False, out, *simulated, rate=rate, duration=duration), web, host)


def _perform(order: "RunRequest", web: str | None, host: str | None) -> None:
    from daq.running.keyboard import Keyboard, at_terminal
    from daq.running.run import running
    from daq.running.terminal import View

    if host and not web:
        raise InputError("--host goes with --web; add it")
    with contextlib.ExitStack() as stack:
        page = None
        if web:  # the port is taken first, so that a busy one is found before the valve moves
            from daq.monitor.server import Page

            page = stack.enter_context(Page(host or "127.0.0.1", _port(web)))
        attended = bool(web) or at_terminal()
        with running(order, attended) as job:
            if page:
                page.show(job)
                log.info("Live page: %s", page.url)
            view, keyboard = View(job.first_state), Keyboard(job.session, only_way=not web)
            answers = attended or not order.simulate

            def show(state: "State") -> None:
                view.show(state, asking=answers and bool(state["prompts"]))
                if answers:
                    keyboard.serve(state)

            with contextlib.closing(view):
                job.follow(show)
            keyboard.end_line()
        status, reason = job.session.status, job.session.reason
        taken = len(job.session.journal.points)
        saved = f" {order.out} holds {taken} point{'s' * (taken != 1)}." if order.out else ""
        log.info("%s.%s", f"{status.capitalize()}: {reason}".removesuffix(": "), saved)
        if job.report:
            log.info("Report: %s", job.report)
        if page and status == "done" and at_terminal():
            log.info("The page stays up until Ctrl-C.")
            page.linger()
    if status in ("tripped", "failed"):
        raise typer.Exit(3)
    if status == "interrupted" or (status == "stopped" and order.sweep):
        raise typer.Exit(130)


def _port(web: str) -> int | None:
    if web == ANY_PORT:
        return None
    if not (web.isascii() and web.isdigit() and len(web) <= 5 and int(web) <= 65535):
        raise InputError(f"--web {web}: not a port; give a number up to 65535, or none")
    return int(web)
