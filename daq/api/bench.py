"""The commands that use the bench, as Python functions."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from daq.api import FileName
from daq.bench.model import Bench
from daq.errors import BenchError
from daq.running.assembly import running
from daq.running.check import check_bench
from daq.running.keyboard import Keyboard
from daq.running.reports import write_reports
from daq.running.request import RunRequest
from daq.running.run import Run
from daq.running.session import Session
from daq.running.state import State

if TYPE_CHECKING:
    import pandas as pd

OnState = Callable[[Any], object]

_SHOW_EVERY = 0.1  # s


def check(bench: FileName | Bench, *, simulate: FileName | None = None) -> dict[str, float]:
    """Reads every instrument once, and returns each channel's value in SI. Raises BenchError if one fails."""
    found = check_bench(bench, source_of(simulate), ())
    if found.problems:
        raise BenchError("\n".join(found.problems))
    return {name: value for name, (value, _) in found.values.items()}


def run(
    bench: FileName | Bench,
    out: FileName,
    *,
    simulate: FileName | None = None,
    resume: bool = False,
    report: bool = True,
    on_state: OnState | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
    test: Literal["sweep", "npsh"] | None = None,
    order: FileName | None = None,
    start: bool = False,
    zero: bool = False,
    mqtt: str | None = None,
    guardian: bool = True,
) -> "pd.DataFrame":
    """Runs a sweep, an NPSH test or an order into a run file, and returns its points.

    `on_state` is called about ten times a second with what the page's /api/state returns. A trip or a
    fault raises BenchError, and Ctrl-C raises KeyboardInterrupt, each once the bench is safe.
    """
    from daq.api.tables import export

    request = RunRequest(
        bench,
        "sweep",
        Path(out),
        simulate=source_of(simulate),
        time_scale=time_scale,
        faults=faults,
        events=events,
        seed=seed,
        resume=resume,
        zero=zero,
        test=test,
        order=order,
        start=start,
        mqtt=mqtt,
        guardian=guardian,
    )
    session = _perform(request, on_state).session
    if report:
        write_reports(session)
    raise_unless_done(session)
    return export(out)


def watch(
    bench: FileName | Bench,
    out: FileName | None = None,
    *,
    simulate: FileName | None = None,
    rate: float | Literal["max"] | None = None,
    duration: float | None = None,
    on_state: OnState | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
    mqtt: str | None = None,
    guardian: bool = True,
) -> dict[str, Any]:
    """Does what `pumpdaq monitor` does for `duration` seconds, and returns the last state."""
    request = RunRequest(
        bench,
        "monitor",
        Path(out) if out else None,
        simulate=source_of(simulate),
        time_scale=time_scale,
        faults=faults,
        events=events,
        seed=seed,
        rate=rate,
        duration=duration,
        mqtt=mqtt,
        guardian=guardian,
    )
    ended = _perform(request, on_state)
    raise_unless_done(ended.session)
    return dict(ended.state)


def source_of(simulate: FileName | None) -> str | None:
    return None if simulate is None else os.fspath(simulate)


def raise_unless_done(session: Session) -> None:
    if session.status == "interrupted":
        raise KeyboardInterrupt(session.reason)
    if session.status != "done":
        raise BenchError(f"{session.status}: {session.reason}")


def _perform(request: RunRequest, on_state: OnState | None) -> Run:
    with running(request, attended=False) as run:
        keyboard = Keyboard(run.session, only_way=True)

        def show(state: State) -> None:
            if not request.simulate and state["prompts"]:
                keyboard.serve(state)
            if on_state:
                on_state(state)

        run.follow(show, _SHOW_EVERY)
    return run
