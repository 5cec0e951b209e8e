"""Trying every instrument once, before anything moves."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field

import drivers
from daq.acquisition.declared import require_agreement
from daq.acquisition.sampler import by_link
from daq.bench.model import NEEDS_ATMOSPHERE, Bench
from daq.errors import BenchError
from drivers.errors import Contradicted
from drivers.instrument import Declared

_TRIES = 3


@dataclass
class Contact:
    address: str
    identity: str = ""
    readings: Mapping[str, drivers.Reading] = field(default_factory=dict)
    declared: Mapping[str, Declared] = field(default_factory=dict)
    error: drivers.InstrumentError | None = None


def attach(
    bench: Bench, links: drivers.Links, addresses: Mapping[str, str], read_only: bool = False
) -> dict[str, drivers.Instrument]:
    """A simulation's `addresses` replace the bench file's. They need no pauses, which are in real time."""
    instruments = {}
    for name, each in bench.instruments.items():
        if each.manual:
            continue
        settings = each.simulated_settings() | {"gap": 0, "open_delay": 0} if addresses else each.settings
        instruments[name] = instrument = links.attach(
            each.driver, addresses.get(name, each.address), settings
        )
        instrument._read_only = read_only
        for output in bench.outputs.values():
            if output.instrument == name and not each.signals[output.signal]:
                instrument._written_in[output.signal] = output.signal_unit
    return instruments


def contact(
    bench: Bench, instruments: Mapping[str, drivers.Instrument], addresses: Mapping[str, str]
) -> dict[str, Contact]:
    contacts = {name: Contact(addresses.get(name, bench.instruments[name].address)) for name in instruments}

    def try_link(group: Mapping[str, drivers.Instrument]) -> None:
        for name, instrument in group.items():
            found = contacts[name]
            for _ in range(_TRIES):
                try:
                    found.identity = found.identity or instrument.identify()
                    found.readings, found.error = instrument.read(), None
                    found.declared = instrument._declared()
                    break
                except drivers.InstrumentError as error:
                    found.error = error

    def work(group: Mapping[str, drivers.Instrument]) -> None:
        try:
            try_link(group)
        except Exception as error:
            bugs.append(error)

    # Not a pool of threads, which refuses work once the program's main thread has ended.
    bugs: list[Exception] = []
    threads = [threading.Thread(target=work, args=(group,), daemon=True) for group in by_link(instruments)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if bugs:
        raise bugs[0]
    return contacts


def first_values(bench: Bench, contacts: Mapping[str, Contact]) -> dict[str, tuple[float, str]]:
    """Each channel's value and flag. Raises InputError where a reading shows the bench file to be wrong."""
    for name, found in contacts.items():
        if isinstance(found.error, Contradicted):
            raise bench.document.error(
                ("instruments", name, "signals", found.error.signal), found.error.args[0]
            )
        for signal, declared in found.declared.items():
            require_agreement(bench, name, signal, declared, found.readings[signal])
    values: dict[str, tuple[float, str]] = {}
    atmosphere = bench.rig.atmosphere
    for name in sorted(bench.channels, key=lambda name: name != "atmosphere"):
        channel = bench.channels[name]
        if channel.manual or (reading := contacts[channel.instrument].readings.get(channel.signal)) is None:
            continue
        value, flag = channel.convert(reading.value, reading.unit, reading.absolute, atmosphere)
        if flag == "no_atmosphere" and "atmosphere" not in bench.channels:
            raise bench.document.error(("channels", name), NEEDS_ATMOSPHERE)
        if flag == "wrong_unit":
            cure = f"{channel.source} is in '{reading.unit}'; pick another signal, or add a `calibration`"
            raise bench.document.error(("channels", name), cure)
        values[name] = value, reading.flag or flag
        atmosphere = value if name == "atmosphere" else atmosphere
    return values


def problems(contacts: Mapping[str, Contact], values: Mapping[str, tuple[float, str]]) -> list[str]:
    blank = [
        f"{name}: no value ({flag}); check its sensor"
        for name, (value, flag) in values.items()
        if math.isnan(value)
    ]
    return [f"{name}: {found.error}" for name, found in contacts.items() if found.error] + blank


def require_ready(bench: Bench, contacts: Mapping[str, Contact], sweep: bool) -> None:
    """A sweep needs every instrument. A monitor needs every port, and an answer on one of them."""
    values = first_values(bench, contacts)
    if not sweep:
        silent = all(isinstance(c.error, drivers.PortError | drivers.NoReply) for c in contacts.values())
        contacts = {
            name: c for name, c in contacts.items() if silent or isinstance(c.error, drivers.PortError)
        }
    elif any(each.motor for each in bench.outputs.values()) or any(
        channel.zero is not None for channel in bench.channels.values()
    ):
        # The pump may well be standing, ready for the zeroing step or for its drive.
        contacts = {name: c for name, c in contacts.items() if not isinstance(c.error, drivers.NoSignal)}
    if found := problems(contacts, values if sweep else {}):
        raise BenchError("\n  ".join(["not started, and nothing was moved:", *found]))
