"""The commands that use the bench, as Python functions."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from daq.api import FileName
from daq.bench.model import Bench, load_bench
from daq.errors import BenchError, InputError
from daq.running.assembly import running
from daq.running.calibrate import Calibration, calibrating
from daq.running.check import check_bench
from daq.running.keyboard import Keyboard
from daq.running.reports import write_reports
from daq.running.request import RunRequest
from daq.running.run import Run
from daq.running.state import State
from daq.simulation.client import Served, Simulation

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("pumpdaq")

OnState = Callable[[Any], object]

_SHOW_EVERY = 0.1  # s


def check(bench: FileName | Bench, *, simulate: FileName | Simulation | None = None) -> dict[str, float]:
    """Reads every instrument once, and returns each channel's value in SI. Raises BenchError if one fails."""
    simulated = simulated_by(bench, simulate, None)
    found = check_bench(bench, simulated["simulate"], (), simulated.get("simulation"))
    if found.problems:
        raise BenchError("\n".join(found.problems))
    return {name: value for name, (value, _) in found.values.items()}


def calibrate(
    bench: FileName | Bench,
    channel: str,
    values: Iterable[str] | None = None,
    *,
    reference_accuracy: str | None = None,
    simulate: FileName | Simulation | None = None,
    faults: Sequence[str] = (),
) -> Calibration:
    """Averages a channel's raw reading at each of a reference's `values`, such as '1.5 bar', and fits a line.

    Each value is taken only once the one before it is measured, so a generator can set the reference.
    Without `values`, they are asked for as `pumpdaq calibrate` does.
    """
    simulated = simulated_by(bench, simulate, None)
    source, served = simulated["simulate"], simulated.get("simulation")
    with calibrating(bench, channel, reference_accuracy, source, faults, served) as calibrator:
        if values is None:
            calibrator.ask()
        else:
            for value in values:
                calibrator.enter(str(value))
    found = calibrator.result()
    for note in found.notes:
        log.warning("%s", note)
    return found


def run(
    bench: FileName | Bench,
    out: FileName,
    *,
    simulate: FileName | Simulation | None = None,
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
    from daq.api.exports import export

    request = RunRequest(
        bench,
        "sweep",
        Path(out),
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
        **simulated_by(bench, simulate, time_scale),
    )
    session = _perform(request, on_state).session
    if report:
        write_reports(session)
    raise_unless_done(session.status, session.reason)
    return export(out)


def watch(
    bench: FileName | Bench,
    out: FileName | None = None,
    *,
    simulate: FileName | Simulation | None = None,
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
        faults=faults,
        events=events,
        seed=seed,
        rate=rate,
        duration=duration,
        mqtt=mqtt,
        guardian=guardian,
        **simulated_by(bench, simulate, time_scale),
    )
    ended = _perform(request, on_state)
    raise_unless_done(ended.session.status, ended.session.reason)
    return dict(ended.state)


def simulated_by(
    bench: FileName | Bench, simulate: FileName | Simulation | None, time_scale: float | None
) -> dict[str, Any]:
    """A request's arguments for a source to simulate, or for simulators that are running already."""
    if not isinstance(simulate, Simulation):
        return {"simulate": None if simulate is None else os.fspath(simulate), "time_scale": time_scale}
    if time_scale not in (None, simulate.time_scale):
        raise InputError(
            f"the Simulation runs at a time scale of {simulate.time_scale:g}; leave this one out"
        )
    for name, instrument in load_bench(bench).instruments.items():
        theirs = simulate.bench.instruments.get(name)
        if not (theirs and theirs.driver == instrument.driver):
            raise InputError(
                f"the Simulation has no {instrument.driver} named {name}; give it the same bench"
            )
    served = Served(simulate.addresses, simulate.positions, simulate.call)
    return {"simulate": simulate.source, "time_scale": simulate.time_scale, "simulation": served}


def raise_unless_done(status: str, reason: str) -> None:
    if status == "interrupted":
        raise KeyboardInterrupt(reason)
    if status != "done":
        raise BenchError(f"{status}: {reason}")


def _perform(request: RunRequest, on_state: OnState | None) -> Run:
    with running(request, attended=False) as run:
        keyboard = Keyboard(run.session, only_way=True)

        def show(state: State) -> None:
            if not request.simulate and state["prompts"]:
                keyboard.serve(state["prompts"])
            if on_state:
                on_state(state)

        run.follow(show, _SHOW_EVERY)
    if warning := run.session.ending.warning:
        log.warning("%s", warning)
    return run
