"""A session against the bench model in stepped time: no threads, no wires and no sleeping."""

import contextlib
import copy
from concurrent.futures import Future

import yaml

import drivers
from daq.acquisition.sampler import Sample
from daq.bench.document import parse_document
from daq.bench.model import Bench, load_bench
from daq.points.evaluate import evaluate
from daq.procedures.plan import make_plan, tests_of
from daq.running.session import Session, Work
from daq.simulation.layout import describe_devices, describe_rig
from simulators.model import Model
from simulators.rig import Rig
from simulators.wiring import Wiring

THESIS = load_bench("thesis").document.data
SLOW = {"scpi-dmm": 1.02, "strobe-counter": 1.0}  # s for a reading


def make_bench(base=THESIS, **sections):
    """`base` with these sections replaced. None removes one."""
    data = {key: value for key, value in (copy.deepcopy(base) | sections).items() if value is not None}
    return Bench(parse_document(yaml.safe_dump(data, sort_keys=False), "test.yaml"))


class Stepped:
    """Plays the clock and the sampler, and holds the session."""

    scale = 1.0

    def __init__(
        self, bench, seed=0, sweep=True, plant=None, recorder=None, test=None, order=None, past=None, **work
    ):
        """`work` goes to `Work`: duration, script, may_start or zero_again."""
        bench = bench.for_orders([order] if order else [])
        self.bench, self.time, self.period = bench, 0.0, 1 / bench.file.rate
        self.plant = plant or Model(Rig(**describe_rig(bench)), seed)
        self.wirings = {
            device["name"]: Wiring(_Held(self.plant), device["signals"]) for device in describe_devices(bench)
        }
        self.dead = set()  # instruments that time out
        self.deaf = set()  # those that are read, but take no writes
        self.spoilt = {}  # by instrument: the error that it raises, or the reading that it gives
        self.writes = []
        self.truths = []  # when each point was taken
        self._pending = {}
        plan = make_plan(bench, tests_of(test, order), order) if sweep else ()
        work = Work(plan, info=order.kept() if order else {}, **work)
        self.session = Session(bench, self, self, recorder, bench.file.rate, work, past)

    def now(self):
        return self.time

    def drain(self):
        for name, instrument in self.bench.instruments.items():
            if not instrument.manual and name not in self._pending:
                self._pending[name] = self._request(name, instrument)
        ready = [name for name, sample in self._pending.items() if sample.arrived <= self.time + 1e-9]
        return [self._pending.pop(name) for name in ready]

    def write(self, instrument, signal, value):
        future = Future()
        self.writes.append((self.time, instrument, value))
        if instrument in self.dead | self.deaf:
            future.set_exception(drivers.NoReply("no reply"))
        else:
            self.wirings[instrument].drive(signal, value)
            future.set_result(None)
        return future

    def clear_the_way(self, instruments):
        pass  # each instrument has a wire of its own here

    def run(self, until=None, seconds=5000):
        """Steps until the session ends, `until()` holds, or `seconds` have passed."""
        end = self.time + seconds
        while not (self.session.finished or (until and until()) or self.time >= end):
            self.time += self.period
            self.plant.advance(self.time)
            self.session.tick()
            if len(self.points) > len(self.truths):
                self.truths.append(self.plant.truth())
        if self.session.crash:
            raise self.session.crash
        return self

    @property
    def points(self):
        return self.session.journal.points

    def evaluated(self):
        return evaluate(self.bench, self.points)

    def events(self, kind):
        return [event for _, event in self.session.journal.events if event.kind == kind]

    def _request(self, name, instrument):
        times = (self.time, self.time + SLOW.get(instrument.driver, 0.0), round(self.time / self.period))
        if name in self.dead:
            return Sample(*times, name, {}, drivers.NoReply("no reply"))
        if isinstance(spoilt := self.spoilt.get(name), Exception):
            return Sample(*times, name, {}, spoilt)
        if spoilt:
            return Sample(*times, name, dict.fromkeys(instrument.signals, spoilt))
        signals = {channel.signal for channel in self.bench.channels.values() if channel.instrument == name}
        signals |= {relay.signal} if (relay := self.bench.relay) and relay.instrument == name else set()
        units = {signal: instrument.signals[signal] for signal in signals}
        return Sample(
            *times, name, {s: drivers.Reading(self.wirings[name].sense(s, u), u) for s, u in units.items()}
        )


class _Held:
    def __init__(self, plant):
        self._plant = plant

    def now(self):
        return contextlib.nullcontext(self._plant)
