"""The public function that opens a station."""

import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from daq.api import FileName
from daq.api.bench import simulated_by
from daq.bay.station import Station, opened
from daq.bench.model import Bench
from daq.monitor.server import Page
from daq.running.request import RunRequest
from daq.simulation.client import Simulation

log = logging.getLogger("pumpdaq")


def station(
    bench: FileName | Bench,
    folder: FileName,
    *,
    web: int | None = None,
    host: str | None = None,
    start: bool = False,
    mqtt: str | None = None,
    history: Iterable[FileName] = (),
    examples: bool = False,
    simulate: FileName | Simulation | None = None,
    time_scale: float | None = None,
    faults: Sequence[str] = (),
    events: Sequence[str] = (),
    seed: int = 0,
    guardian: bool = True,
    on_ready: Callable[[str], object] | None = None,
    on_state: Callable[[Any], object] | None = None,
) -> None:
    """Serves a station's page until Ctrl-C. `web` is its port, and `history` names other stations' folders.

    `on_ready` is called with the page's address, and `on_state` with each state. An error that `on_state`
    raises ends the station, once the bench is safe.
    """
    options = simulated_by(bench, simulate, time_scale)
    request = RunRequest(
        bench,
        "sweep",
        faults=faults,
        events=events,
        seed=seed,
        start=start,
        mqtt=mqtt,
        guardian=guardian,
        **options,
    )
    serve(request, Path(folder), [Path(each) for each in history], examples, host, web, on_ready, on_state)


def serve(
    request: RunRequest,
    folder: Path,
    others: Sequence[Path],
    examples: bool,
    host: str | None,
    port: int | None,
    on_ready: Callable[[str], object] | None,
    on_state: Callable[[Any], object] | None = None,
) -> Station:
    """Returns the station once it has closed."""
    with Page(host or "127.0.0.1", port) as page, opened(request, folder, others, examples) as bay:

        def show() -> None:
            page.show(bay)
            log.info("Live page: %s", page.url)
            if on_ready:
                on_ready(page.url)

        bay.work(show, on_state)
    if bay.unconfirmed:
        log.warning("%s.", bay.unconfirmed)
    return bay
