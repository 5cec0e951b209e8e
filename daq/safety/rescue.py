"""What the guardian does for a run that has gone: it takes the ports, and goes to the same safe state."""

import time
from collections.abc import Mapping

import drivers
from daq.acquisition.contact import attach
from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.acquisition.sampler import Sampler
from daq.bench.document import parse_document
from daq.bench.model import Bench
from daq.safety.pump import Pump
from daq.safety.safe_state import NOT_CONFIRMED, SafeState

_RATE = 5.0  # Hz
_TICK = 0.01  # s


class Rescue:
    """It is made before the run begins, so that nothing is left to load when it is needed."""

    def __init__(self, bench_text: str) -> None:
        self._bench = Bench(parse_document(bench_text, "the bench file"))

    def make_safe(
        self,
        addresses: Mapping[str, str],
        values: Mapping[str, float],
        offsets: Mapping[str, float],
        journal: Journal,
    ) -> None:
        bench = self._bench
        commanded = [bench.outputs[name].instrument for name in values] + list(bench.relay or ())[:1]
        # The ports close when the process ends. Closing them here could wait for a hung read.
        instruments = attach(bench, drivers.Links(), addresses)
        sampler = Sampler(instruments, journal.clock, _RATE, urgent=list(map(str, commanded)))
        # Its readings are not recorded, and an instrument's faults would crowd out what matters.
        live = LiveReadings(bench, Journal(journal.clock, None), 1 / _RATE, keep=10.0)
        for name, offset in offsets.items():
            live.traces[name].offset = offset
        results = LiveResults(live)
        pump = Pump(live, results)
        try:
            for _ in SafeState(live, results, pump, journal, sampler).reach(values, stop_expected=False):
                time.sleep(_TICK)
                fresh = live.ingest(sampler.drain())
                results.update()
                pump.update([name for name, rows in fresh.items() if rows])
        except Exception as error:
            journal.event("unsafe", f"{NOT_CONFIRMED}: {error}")
        else:
            journal.event("guardian", "the bench is safe")
