"""The station command."""

import logging
import os
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import (
    ANY_PORT,
    BenchName,
    Events,
    Faults,
    Host,
    Mqtt,
    Seed,
    Simulate,
    Start,
    TimeScale,
    WithGuardian,
    port_of,
    watchable,
)

log = logging.getLogger("pumpdaq")


def station(
    bench: BenchName,
    folder: Annotated[Path, typer.Option(help="Holds the orders, in `orders`, and gets the runs.")],
    web: Annotated[
        str, typer.Option(metavar="[PORT]", help="The page's port.", show_default=False)
    ] = ANY_PORT,
    host: Host = None,
    start: Start = False,
    mqtt: Mqtt = None,
    history: Annotated[
        list[Path] | None, typer.Option(metavar="FOLDER", help="List this folder's tests too. Repeatable.")
    ] = None,
    examples: Annotated[
        bool, typer.Option("--examples", help="Add three orders for the simulated bench `factory`.")
    ] = False,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in this PC's browser.")] = False,
    shortcut: Annotated[
        bool,
        typer.Option(
            "--shortcut", help="Only write a file into the folder that does this at a double click."
        ),
    ] = False,
    simulate: Simulate = None,
    guardian: WithGuardian = True,
    time_scale: TimeScale = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
) -> None:
    """Serve the page all day: test pump after pump, and look through their history."""
    from daq.api.station import serve
    from daq.running.request import RunRequest

    port, others = port_of(web), history or []
    request = RunRequest(
        bench,
        "sweep",
        simulate=simulate,
        time_scale=watchable(time_scale, simulate, fault),
        faults=fault or (),
        events=event or (),
        seed=seed,
        start=start,
        mqtt=mqtt,
        guardian=guardian,
    )
    if shortcut:
        single = {"web": port, "host": host, "mqtt": mqtt, "time-scale": time_scale, "seed": seed or None}
        options: list[tuple[str, object]] = [*single.items(), ("simulate", simulate and _whole(simulate))]
        options += [("history", other.resolve()) for other in others]
        options += [
            (name, each) for name, given in (("fault", fault), ("event", event)) for each in given or ()
        ]
        flags = ["--open", *["--start"] * start, *["--no-guardian"] * (not guardian)]
        _write_shortcut(bench, folder, examples, flags + [f"--{n}={x}" for n, x in options if x is not None])
        return
    closed = serve(request, folder, others, examples, host, port, _open if open_page else None)
    raise typer.Exit(3 if closed.unconfirmed else 0)


def _write_shortcut(bench: str, folder: Path, examples: bool, options: list[str]) -> None:
    from daq.bay.shortcut import write_shortcut
    from daq.bay.station import prepare_folder
    from daq.bench.model import load_bench

    load_bench(bench).require_instruments()
    folder, file = prepare_folder(folder, examples), Path(_whole(bench))
    # One that lies in the folder can move with it.
    named = file.relative_to(folder) if file.is_relative_to(folder) else file
    log.info("Wrote %s. It opens the station.", write_shortcut(folder, [str(named), "--folder=.", *options]))


def _whole(name: str) -> str:
    """A file's whole path. The name of something that is shipped stays as it is."""
    return os.path.realpath(name) if os.path.isfile(name) else name  # noqa: PTH113 (it takes any text)


def _open(url: str) -> None:
    import threading
    import webbrowser

    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()  # some browsers do not return
