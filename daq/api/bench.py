"""The commands that use the bench, as Python functions."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from daq.bench.model import Bench
from daq.errors import BenchError
from daq.running.check import check_bench
from daq.running.request import RunRequest
from daq.running.run import running

if TYPE_CHECKING:
    import pandas as pd

File = str | os.PathLike[str]


def check(bench: File | Bench, *, simulate: File | None = None) -> dict[str, float]:
    """Reads every instrument once, and returns each channel's value in SI. Raises BenchError if one fails."""
    found = check_bench(bench, _text(simulate), ())
    if found.problems:
        raise BenchError("\n".join(found.problems))
    return {name: value for name, (value, _) in found.values.items()}


def run(
    bench: File | Bench,
    out: File,
    *,
    simulate: File | None = None,
    resume: bool = False,
    report: bool = True,
    on_state: Callable[[dict[str, Any]], object] | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
) -> "pd.DataFrame":
    """Runs a valve sweep into a run file, and returns its points.

    `on_state` is called about ten times a second with what the page's /api/state returns. A trip or a
    fault raises BenchError, and Ctrl-C raises KeyboardInterrupt, each once the bench is safe.
    """
    from daq.api.tables import export

    simulated = (_text(simulate), time_scale, faults, events, seed)
    _perform(RunRequest(bench, True, Path(out), *simulated, resume=resume, report=report), on_state)
    return export(out)


def watch(
    bench: File | Bench,
    out: File | None = None,
    *,
    simulate: File | None = None,
    rate: float | Literal["max"] | None = None,
    duration: float | None = None,
    on_state: Callable[[dict[str, Any]], object] | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
) -> dict[str, Any]:
    """Does what `pumpdaq monitor` does for `duration` seconds, and returns the last state."""
    simulated = (_text(simulate), time_scale, faults, events, seed)
    return _perform(
        RunRequest(bench, False, Path(out) if out else None, *simulated, rate=rate, duration=duration),
        on_state,
    )


def _text(source: File | None) -> str | None:
    return None if source is None else os.fspath(source)


def _perform(order: RunRequest, on_state: Callable[[dict[str, Any]], object] | None) -> dict[str, Any]:
    from daq.running.keyboard import Keyboard

    with running(order, attended=False) as job:
        keyboard = Keyboard(job.session, only_way=True)

        def show(state: dict[str, Any]) -> None:
            if not order.simulate and state["prompts"]:
                keyboard.serve(state)
            if on_state:
                on_state(state)

        job.follow(show)
    if job.session.status == "interrupted":
        raise KeyboardInterrupt(job.session.reason)
    if job.session.status != "done":
        raise BenchError(f"{job.session.status}: {job.session.reason}")
    return job.state
