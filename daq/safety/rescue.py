"""What the guardian does for a run that has gone: it takes the ports, and goes through the same ending."""

import time
from collections.abc import Mapping

import drivers
from daq.acquisition.contact import attach
from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.acquisition.sampler import Sampler
from daq.bench.model import Bench
from daq.safety.ending import NOT_CONFIRMED, Ending, safe_values
from daq.safety.guardian import MADE_SAFE
from daq.safety.guards import Guards
from daq.safety.record import Record

_RATE = 5.0  # Hz
_TICK = 0.01  # s


def make_safe(
    bench: Bench,
    record: Record,
    journal: Journal,
    addresses: Mapping[str, str],
    learnt: Mapping[str, Mapping[str, str]],
) -> None:
    """`learnt` is what the run's drivers had to ask before their first write, by instrument."""
    try:
        # The ports close when the process ends. Closing them here could wait for a hung read.
        instruments = attach(bench, drivers.Links(), addresses)
        for name, facts in learnt.items():
            instruments[name]._learnt.update(facts)
        outputs = {each.name: each for each in (*bench.outputs.values(), bench.relay) if each}
        urgent = [outputs[name].instrument for name in safe_values(bench, record)]
        sampler = Sampler(instruments, journal.clock, _RATE, urgent=urgent)
        # Its readings are not recorded, and an instrument's faults would crowd out what matters.
        live = LiveReadings(bench, Journal(journal.clock, None), 1 / _RATE)
        guards = Guards(live, journal, sampler, record)
        ending = Ending(guards)
        for _ in ending.run(ordinary=False):
            time.sleep(_TICK)
            guards.take_in(ending.stops, ending.switching)
    except Exception as error:
        journal.event("unsafe", f"{NOT_CONFIRMED}: {error}")
    else:
        if not ending.warning:
            journal.event("guardian", MADE_SAFE)
