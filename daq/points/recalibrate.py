"""A run's points, derived again from its raw readings under another bench file."""

import copy
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from daq.bench.model import Bench
from daq.points.filling import FILLING, LEVEL
from daq.points.means import average, zero_offsets, zeroed
from daq.points.settling import FEWEST
from daq.reduction.statistics import trend
from daq.reduction.weirs import Weir
from daq.storage.runfile import RunFile
from daq.storage.schema import Mean, Point

log = logging.getLogger("pumpdaq")


def recalibrate(run: RunFile, bench: Bench, points: Sequence[Point]) -> list[Point]:
    """Points of a run's readings, under another bench file.

    A channel whose signal the run logged is derived again from the raw readings. The run's other
    channels keep their values.
    """
    raw = _Raw(run, bench)
    for name, channel in sorted(bench.channels.items()):
        if name not in raw.logged_as:
            text = "%s has no readings of %s, so the new calibration of %s is not used"
            log.warning(text, run.path, channel.source, name)
    zeroings = [(_last_id(means), raw.zeroing(means)) for means in run.zeroings()]
    for name in raw.logged_as:
        if bench.channels[name].zero is not None and not any(name in means for _, means in zeroings):
            log.warning("%s has no zeroing step for %s, so its `zero` is not used", run.path, name)

    def again(point: Point) -> Point:
        zeroing = next((means for last, means in reversed(zeroings) if last <= _last_id(point.means)), {})
        means = raw.means(point.means, zero_offsets(bench.channels, zeroing))
        # Points of an earlier release did not count the zeroing's noise, and they keep their values.
        counted = any(math.isfinite(mean.summary.zeroing) for mean in point.means.values())
        return replace(point, means=zeroed(means, zeroing) if counted else means)

    return [again(point) for point in points]


def keeping_logged(run: RunFile, bench: Bench) -> Bench:
    """`bench` as it is to reduce `run`: what the run only logged is no reading unless derived again."""
    kept = copy.copy(bench)
    logged = run.logged_only - _Raw(run, bench).logged_as.keys()
    # The speeds that an order planned are as plausible under this bench file as under the run's own.
    rig = Bench(bench.document, wired=False, orders=first).rig if (first := run.first_order()) else bench.rig
    kept.rig = replace(rig, logged=bench.rig.logged | logged)
    kept.note_absolute(run.absolute_sources)
    return kept


def _last_id(means: Mapping[str, Mean]) -> int:
    return max((mean.last for mean in means.values()), default=0)


class _Raw:
    """A run's raw readings, as another bench file's channels take them."""

    def __init__(self, run: RunFile, bench: Bench) -> None:
        self._run, self._bench, self._streams = run, bench, run.streams()
        logged = {stream.source: stream.channel for stream in self._streams.values()}
        self.logged_as = {name: logged[c.source] for name, c in bench.channels.items() if c.source in logged}

    def zeroing(self, stored: Mapping[str, Mean]) -> dict[str, Mean]:
        wanted = {name for name in self.logged_as if self._bench.channels[name].zero is not None}
        return {name: mean for name, mean in self.means(stored, {}).items() if name in wanted}

    def means(self, stored: Mapping[str, Mean], offsets: Mapping[str, float]) -> dict[str, Mean]:
        derived = {name: mean for name, mean in stored.items() if name not in self.logged_as.values()}
        for name in sorted(self.logged_as, key=lambda name: name != "atmosphere"):
            if old := stored.get(self.logged_as[name]):
                derived[name] = self._again(name, old, derived, offsets)
        if FILLING in derived and LEVEL in derived.keys() & self.logged_as:
            # The filling stays the same share of what spills, so that shut-off stays at no flow.
            before = _spilling(self._run.bench(), stored.get(LEVEL))
            gain = _spilling(self._bench, derived[LEVEL]) / before if before else 1.0
            filling = derived[FILLING].summary
            scaled = filling._replace(
                mean=gain * filling.mean, error=gain * filling.error, remainder=gain * filling.remainder
            )
            derived[FILLING] = derived[FILLING]._replace(summary=scaled)
        return derived

    def _again(self, name: str, old: Mean, derived: Mapping[str, Mean], offsets: Mapping[str, float]) -> Mean:
        """A channel's mean over the same readings, under the new calibration.

        Its error and its remainder rest on all that the run had learned by then, so they are only scaled.
        """
        channel, logged, rows = self._bench.channels[name], [], []
        measured = derived.get("atmosphere")
        atmosphere = measured.summary.mean if measured else self._bench.rig.atmosphere
        for row in self._run.readings(old.first, old.last):
            if (stream := self._streams[row.stream]).channel != self.logged_as[name]:
                continue
            logged.append(row.value)
            if not math.isnan(row.raw):
                known = (stream.raw_unit, stream.absolute, atmosphere, offsets.get(name, 0.0))
                value, flag = channel.convert(row.raw, *known)
                row = row._replace(value=value, flag=flag)
            rows.append(row)
        slow = old.summary.n < np.isfinite(logged).sum()  # its repeats were left out
        new = average(name, rows, bool(slow), f"{self.logged_as[name]}_frozen" in old.flags)
        pairs = np.array([logged, [row.value for row in rows]])
        before, after = pairs[:, np.isfinite(pairs).all(axis=0)]
        if math.isnan((stored := old.summary).remainder) or len(before) < FEWEST:
            return new
        gain = (
            trend(before, after)[0] if np.ptp(before) else float(after[0] / before[0]) if before[0] else 1.0
        )
        summary = new.summary._replace(
            mean=new.summary.mean + gain * stored.remainder,
            error=abs(gain) * stored.error,
            dof=stored.dof,
            remainder=gain * stored.remainder,
            lag=stored.lag,
        )
        return new._replace(summary=summary)


def _spilling(bench: Bench, level: Mean | None) -> float:
    weir = bench.rig.meter
    return (
        float(weir.flow(level.summary.mean, bench.rig.gravity)[0])
        if level and isinstance(weir, Weir)
        else 0.0
    )
