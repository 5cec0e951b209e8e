"""Checking a bench without running it."""

import contextlib
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import drivers
from daq.acquisition import contact
from daq.bench.model import Bench, load_bench
from daq.errors import InputError
from daq.reduction.core import reduce
from daq.safety.claim import outputs_of, owner_of
from daq.simulation import client

log = logging.getLogger("pumpdaq")


@dataclass(frozen=True)
class Findings:
    bench: Bench
    contacts: dict[str, contact.Contact]
    values: dict[str, tuple[float, str]]
    results: dict[str, float]
    flags: list[str]
    problems: list[str]


def announce(bench: Bench, sweep: bool) -> None:
    """Says what is valid but may not be meant, while there is still time to change it."""
    for caution in bench.cautions(date.today()):
        log.warning("%s", caution)
    if bench.channels and (sweep or bench.rig.meter or bench.rig.suction or bench.rig.discharge):
        for gap in bench.rig.gaps(bench.channels).values():
            log.warning("%s, so it will be blank", gap)


def check_bench(
    source: str | os.PathLike[str] | Bench,
    simulate: str | None,
    faults: Iterable[str],
    served: client.Served | None = None,
) -> Findings:
    bench = load_bench(source)
    if faults and not simulate:
        raise InputError("a fault is for simulated instruments; add --simulate")
    announce(bench, sweep=False)
    with contextlib.ExitStack() as stack:
        addresses = served.addresses if served else {}
        if simulate and bench.channels and not served:
            addresses = stack.enter_context(client.start(bench, simulate, faults, 1.0, 0, None)).addresses
        if owner := "" if simulate else owner_of(outputs_of(bench, {})):
            log.warning("%s has the bench, so its instruments are only read", owner)
        instruments = contact.attach(bench, stack.enter_context(drivers.Links()), addresses, bool(owner))
        contacts = contact.contact(bench, instruments, addresses)
    values = contact.first_values(bench, contacts)
    results = reduce(
        bench.rig, {name: value for name, (value, _) in values.items() if bench.channels[name].known}
    )
    figures = {name: float(getattr(results, name)) for name in bench.results}
    return Findings(bench, contacts, values, figures, list(results.flags), contact.problems(contacts, values))
