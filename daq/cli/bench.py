"""Commands that prepare a bench: init, check, calibrate and simulate."""

import logging
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import BenchName, Events, Faults, Seed, Simulate
from daq.errors import BenchError, InputError, suggest

log = logging.getLogger("pumpdaq")


_TEMPLATES = {
    "weir": "template",
    "factory": "factory",
    "hand": "template-hand",
    "small": "template-small",
    "plc": "template-plc",
}


def init(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("bench.yaml"),
    kind: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="weir|factory|hand|small|plc",
            help="A weir and a motor valve; a drive and a flow meter; dials that a person reads; "
            "a small pump with an Arduino; or a bench behind a PLC, over OPC UA.",
        ),
    ] = "weir",
) -> None:
    """Write a commented bench file to start from."""
    from importlib.resources import files

    if kind not in _TEMPLATES:
        raise InputError(f"--from {kind}: no such bench; {suggest(kind, _TEMPLATES)}")
    _write_new(file, (files("configs") / f"{_TEMPLATES[kind]}.yaml").read_text("utf-8"))
    log.info("Wrote %s. Edit it, then try: pumpdaq check %s --simulate model", file, file)


def check(bench: BenchName, simulate: Simulate = None, fault: Faults = None) -> None:
    """Validate a bench file, read every instrument once, and say what is guarded. Nothing is moved."""
    from daq.running.check import check_bench
    from daq.running.formats import figure, results_line, shown_results
    from daq.safety.summary import summarise

    found = check_bench(bench, simulate, fault or ())
    print(f"{found.bench.document.name} is valid.")
    width = max(map(len, [*found.bench.instruments, *found.bench.channels]), default=0)
    for name, instrument in found.bench.instruments.items():
        if contact := found.contacts.get(name):
            outcome = (
                f"FAILED  {contact.error}"
                if contact.error
                else f"ok      {contact.address}  {contact.identity}"
            )
        else:
            outcome = "read by the operator"
        print(f"  {name:{width}}  {instrument.driver:14}  {outcome}")
    if found.values:
        print("Channels:")
    for name, (value, flag) in found.values.items():
        channel = found.bench.channels[name]
        unit = channel.shown or found.contacts[channel.instrument].readings[channel.signal].unit
        print(f"  {name:{width}}  {figure(channel.to_shown(value), 5):>10} {unit}  {flag}".rstrip())
    if found.values and (line := results_line(shown_results(found.bench, found.results))):
        print(f"Results: {line}  {' '.join(found.flags)}".rstrip())
    if found.bench.channels:
        for heading, lines in zip(
            ("Guarded", "Not guarded", "Safe state"), summarise(found.bench), strict=True
        ):
            print(f"{heading}:", *lines or ["nothing"], sep="\n  ")
    if found.problems:
        raise BenchError("\n  ".join(["the bench is not ready:", *found.problems]))


def calibrate(
    bench: BenchName,
    channel: Annotated[str, typer.Argument(help="One of its channels, such as discharge_pressure.")],
    reference_accuracy: Annotated[
        str | None,
        typer.Option(metavar="ACCURACY", help="The reference's own, at 95 %: '0.25 %', '5 mbar' or a sum."),
    ] = None,
    simulate: Simulate = None,
    fault: Faults = None,
) -> None:
    """Compare a channel with a reference, and print the lines for the bench file. Nothing is moved."""
    from daq.running.calibrate import calibrating

    interrupted = False
    with calibrating(bench, channel, reference_accuracy, simulate, fault or ()) as calibrator:
        try:
            calibrator.ask()
        except KeyboardInterrupt:
            interrupted = True
            log.info(" Stopped.")  # after the terminal's ^C
    try:
        found = calibrator.result()
    except InputError as error:
        if not interrupted:
            raise
        log.warning("%s", error)
    else:
        log.info("%s", found.table())
        for note in found.notes:
            log.warning("%s", note)
        log.info("Put these lines under %s in %s, in place of any with the same keys:", channel, bench)
        print(found)
    if interrupted:
        raise KeyboardInterrupt


def simulate(
    bench: BenchName,
    source: Annotated[str, typer.Argument(help="thesis:b15-t00 (any run), model, or a run file.")],
    out: Annotated[
        Path | None, typer.Option(help="Also write a copy of the bench file with these addresses.")
    ] = None,
    fault: Faults = None,
    event: Events = None,
    seed: Seed = 0,
    time_scale: Annotated[float, typer.Option(help="How many times faster than real time.")] = 1.0,
    tcp: Annotated[bool, typer.Option("--tcp", help="Serve on loopback TCP, not pseudo-terminals.")] = False,
) -> None:
    """Serve a bench's simulated instruments to any client until Ctrl-C, and print their addresses."""
    import yaml

    from daq.simulation import client

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    transport = "tcp" if tcp else None
    with client.start(bench, source, fault or (), time_scale, seed, transport) as simulation:
        for happening in event or ():
            simulation.trigger(happening)
        if out:
            data = simulation.bench.document.data
            instruments = dict(data["instruments"])
            for name, address in simulation.addresses.items():
                instrument = simulation.bench.instruments[name]
                own = {
                    key: value for key, value in instruments[name].items() if key not in instrument.settings
                }
                instruments[name] = own | {"address": address} | instrument.simulated_settings()
            _write_new(
                out, yaml.safe_dump(data | {"instruments": instruments}, sort_keys=False, allow_unicode=True)
            )
        for name, address in simulation.addresses.items():
            print(f"{name:12} {simulation.bench.instruments[name].driver:14} {address}", flush=True)
        log.info("Serving %s. Ctrl-C stops.", source)
        while simulation.truth():  # it raises if the simulators die
            time.sleep(0.5)


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and is not overwritten; choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose a folder that exists and is yours") from None
