"""Commands for trying out one instrument, with no bench file."""

import json
import math
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, get_origin

import typer

from daq.errors import InputError

if TYPE_CHECKING:
    from drivers import Instrument, Reading


def read(
    driver: Annotated[str, typer.Argument(help="See `pumpdaq drivers`.")],
    address: Annotated[str, typer.Argument(help="A serial port, URL, VISA resource or USB identity.")],
    count: Annotated[int, typer.Option(min=1, help="How many attempts.")] = 1,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as baud=9600.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object an attempt.")] = False,
) -> None:
    """Try one instrument, in its own units."""
    import drivers

    successes = 0
    with drivers.Links() as links:
        try:
            instrument = links.attach(driver, address, _pairs(settings or [], drivers.find(driver)))
        except drivers.SettingError as error:
            raise InputError(str(error)) from None
        next_at = 0.0
        for _ in range(count):
            time.sleep(max(0.0, next_at - time.monotonic()))
            pause = instrument.interval
            try:
                print(_line(_some_value(instrument), as_json), flush=True)
                successes += 1
            except drivers.InstrumentError as error:
                if as_json:
                    print(json.dumps({"error": str(error), "kind": error.kind}), flush=True)
                else:
                    print(f"error: {error}", file=sys.stderr)
                if isinstance(error, drivers.PortError):  # it fails at once; leave time for a replug
                    pause = max(pause, min(instrument.settings.timeout, 0.5))
            next_at = time.monotonic() + pause
    if not successes:
        raise typer.Exit(3)


def browse(
    address: Annotated[str, typer.Argument(help="One OPC UA server, such as opc.tcp://HOST:4840.")],
    node: Annotated[str | None, typer.Option(help="Begin at this node, and not at the top.")] = None,
    depth: Annotated[int, typer.Option(help="How many levels to go down, 30 at most.")] = 8,
    count: Annotated[int, typer.Option(help="How many variables to list, 10,000 at most.")] = 500,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting, such as user=tester.")
    ] = None,
) -> None:
    """List an OPC UA server's variables, ready to paste into a bench file. Nothing is written."""
    import daq
    import drivers

    given: dict[str, Any] = _pairs(settings or [], drivers.find("opcua"))
    for key in given.keys() & {"address", "node", "depth", "count"}:
        raise InputError(f"--set {key}: this is no setting here; see `pumpdaq browse --help`")
    if not (found := daq.browse(address, node=node, depth=depth, count=count, **given)):
        print("# No variables were found. A PLC shows only those that its program makes visible to OPC UA.")
        return
    print("    signals:", *found, sep="\n      ")


def list_drivers() -> None:
    """List the drivers, and this computer's serial ports."""
    import drivers
    from drivers.links.address import local_ports

    print("Drivers")
    for name in drivers.names():
        try:
            summary = (drivers.find(name).__doc__ or "").strip().partition("\n")[0]
        except drivers.SettingError as error:
            summary = str(error)
        print(f"  {name:<16}{summary}")
    print("\nSerial ports")
    ports = local_ports()
    for port in ports:
        description = port.description.removeprefix("n/a")
        print(f"  {port.name:<15} {port.identity or 'not USB':<30} {description}".rstrip())
    if not ports:
        print("  none found")


def _pairs(settings: list[str], driver: "type[Instrument]") -> dict[str, object]:
    pairs: dict[str, object] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as baud=9600, not '{setting}'")
        field = driver.Settings.model_fields.get(key := key.strip())
        nested = field and get_origin(field.annotation) in (dict, tuple) and value.startswith(("{", "["))
        pairs[key] = _from_yaml(key, value) if nested else value
    return pairs


def _from_yaml(key: str, text: str) -> object:
    import yaml

    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(
            f"--set {key}: write it as in a bench file, like [0, 1] or {{flow: {{register: 0}}}}"
        ) from None


def _some_value(instrument: "Instrument") -> "dict[str, Reading]":
    from drivers import NoSignal

    readings = instrument.read()
    if not any(math.isfinite(reading.value) for reading in readings.values()):
        flags = ", ".join(sorted({reading.flag for reading in readings.values()}))
        raise NoSignal(f"{instrument.link.address}: no signal has a value ({flags}); check the sensors")
    return readings


def _line(readings: "dict[str, Reading]", as_json: bool) -> str:
    fields, words = {}, []
    for signal, (value, unit, flag, absolute) in readings.items():
        notes = {key: note for key, note in {"flag": flag, "absolute": absolute}.items() if note}
        fields[signal] = {"value": value if math.isfinite(value) else None, "unit": unit, **notes}
        number = f"{value:.7g} {unit}".strip() if math.isfinite(value) else "-"
        words.append(f"{signal} {number}" + " absolute" * absolute + (f" ({flag})" if flag else ""))
    return json.dumps(fields) if as_json else "   ".join(words)
