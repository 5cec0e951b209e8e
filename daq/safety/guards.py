"""The parts that keep a bench safe, put together in the same way for a run and for its guardian."""

from collections.abc import Callable, Iterable

from daq.acquisition.journal import Journal
from daq.acquisition.readings import LiveReadings
from daq.acquisition.results import LiveResults
from daq.acquisition.sampler import Sample, Source
from daq.bench.limits import Limit
from daq.safety.actuator import Actuator
from daq.safety.causes import Causes
from daq.safety.interlocks import Interlocks, Write
from daq.safety.limits import LimitWatcher
from daq.safety.pump import Pump
from daq.safety.record import Record
from daq.safety.shut_off import ShutOff


class Guards:
    def __init__(
        self,
        live: LiveReadings,
        journal: Journal,
        source: Source,
        record: Record,
        rated: float | None = None,
        owner: str = "",
    ) -> None:
        """`rated` is the order's speed, and `owner` names another run that has the bench."""
        self.live, self.journal, self.source, self.record = live, journal, source, record
        self.bench, self.results = live.bench, LiveResults(live)
        self.on_change: Callable[[], object] = lambda: None  # of the record, before anything comes of it
        self.set_offsets(dict(record.offsets))
        self.pump = Pump(live, self.results, record)
        self.interlocks = Interlocks(live, self.pump, record, source, rated, owner)
        self.interlocks.before_write = self._before_write
        self._causes = Causes(live, self.pump, self.interlocks, record)
        self.shut_off = ShutOff(live, self.results, self.pump, record)
        self.limits = LimitWatcher(
            live, self.results, self.pump, self.shut_off, self._causes, journal, not owner
        )
        outputs = [*self.bench.outputs.values(), *filter(None, [self.bench.relay])]
        self.actuators = {
            each.name: Actuator(each, live, self.interlocks) for each in outputs if not each.by_hand
        }

    def take_in(self, stop_asked: bool, switching: bool, typed: Iterable[Sample] = ()) -> Limit | None:
        """Logs what has been read, and judges it. Returns a limit that has just tripped.

        `switching` says that we are starting or stopping the pump.
        """
        fresh = self.live.ingest([*self.source.drain(), *typed])
        self.results.update()
        self.interlocks.update()
        self._causes.update()
        resting = stop_asked or self.interlocks.motor_idle
        self.pump.expect(resting or switching)
        self.pump.update([name for name, rows in fresh.items() if rows])
        if tripped := self.limits.check(fresh, resting, switching):
            self.on_change()
        return tripped

    def set_offsets(self, offsets: dict[str, float]) -> None:
        self.record.offsets |= offsets
        for name, offset in offsets.items():
            self.live.traces[name].offset = offset
        self.on_change()

    def _before_write(self, write: Write) -> None:
        record, name = self.record, write.output.name
        self._causes.note(write)
        if not (write.output.motor or self.pump.stop_expected):
            self.pump.end_ramp()
        if write.output.channel:
            if write.origin != "ending":
                found = record.found.setdefault(name, self.live.value(name))
                record.highest[name] = max(write.value, record.highest.get(name, found))
            record.asked[name] = write.value
        self.on_change()
