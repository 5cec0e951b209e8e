"""Waiting until every meter has measured the bench as it now stands."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from daq.acquisition.readings import LiveReadings, Trace
from daq.acquisition.repeats import Repeats

_AMBIENT = ("speed", "water_temperature", "density", "voltage")  # these need not follow the valve
_LONGEST_WATCH = 10.0  # s


class Renewals:
    def __init__(self, live: LiveReadings, floors: Mapping[str, float]) -> None:
        still = {
            "valve",
            *(name for name, output in live.bench.outputs.items() if output.explicit),
        }  # as told
        self._repeats = {
            name: Repeats(trace, floors[name])
            for name, trace in live.traces.items()
            if not (trace.channel.manual or name in still)
        }
        self._watch = min(5 * live.bench.file.steady.window, _LONGEST_WATCH)
        # At so many points a value that stands still is watched, until it is taken to be a quiet one.
        needed = set(live.bench.rig.inputs(live.traces)) - set(_AMBIENT)
        self._watches = {name: 2 if name in needed else 1 for name in self._repeats}
        self._in_vain: Counter[str] = Counter()
        self._at_rest, self._measuring = -math.inf, False

    def begin(self, arrived: float) -> None:
        """The bench is at rest from `arrived` until `end`."""
        self.update()
        self._at_rest, self._measuring = arrived, True

    def end(self, traces: Sequence[Trace], now: float) -> None:
        for name in (trace.channel.name for trace in traces):
            if name in self._repeats and self._repeats[name].changed >= self._at_rest:
                self._in_vain[name] = 0
            elif now - self._at_rest >= self._watch:
                self._in_vain[name] += 1
        self._at_rest, self._measuring = now, False

    def update(self) -> None:
        for repeats in self._repeats.values():
            repeats.update(self._at_rest, self._measuring)

    def frozen(self) -> list[str]:
        self.update()
        return [name for name, repeats in self._repeats.items() if repeats.frozen]

    def fresh_from(self, traces: Sequence[Trace]) -> float:
        """Until then, a slow meter may show what it measured before the bench came to rest."""
        return self._at_rest + max((trace.renewal for trace in traces), default=0.0)

    def awaited(self, traces: Sequence[Trace], start: float, now: float) -> list[str]:
        """The channels that look steady since `start`, but may be showing an old value."""
        names = (trace.channel.name for trace in traces)
        return [name for name in names if name in self._repeats and self._may_be_old(name, start, now)]

    def _may_be_old(self, name: str, start: float, now: float) -> bool:
        repeats = self._repeats[name]
        if repeats.suspect:
            return True
        # One that has jumped may have been renewed just as the bench came to rest, so it gets a watch more.
        watches = self._watches[name] + math.isfinite(repeats.changed)
        if repeats.quick or repeats.slow or self._in_vain[name] >= watches:
            return False
        if repeats.changed < self._at_rest:
            return now < self._at_rest + self._watch
        # It has changed with the bench at rest. A second change tells a slow meter from a coarse sensor.
        return not repeats.coarse and (now < repeats.changed + self._watch or start <= repeats.changed)
