"""A run's points, derived again from its raw readings under another bench file."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace

from daq.bench.model import Bench
from daq.points.means import average, zero_offsets
from daq.storage.runfile import RunFile
from daq.storage.schema import Mean, Point

log = logging.getLogger("pumpdaq")


def recalibrate(run: RunFile, bench: Bench) -> list[Point]:
    """The run's points under another bench file.

    A channel whose signal the run logged is derived again from the raw readings. The run's other
    channels keep their values.
    """
    points, streams = run.points(), run.streams()
    logged = {stream.source: stream.channel for stream in streams.values()}
    channels = {name: channel for name, channel in bench.channels.items() if channel.source in logged}
    for name in sorted(bench.channels.keys() - channels.keys()):
        source = bench.channels[name].source
        log.warning(
            "%s has no readings of %s, so the new calibration of %s is not used", run.path, source, name
        )
    renamed = {logged[channel.source] for channel in channels.values()}

    def derive(means: Mapping[str, Mean], offsets: Mapping[str, float]) -> dict[str, Mean]:
        derived = {name: mean for name, mean in means.items() if name not in renamed}
        atmosphere = bench.rig.atmosphere
        for name in sorted(channels, key=lambda name: name != "atmosphere"):
            channel = channels[name]
            if (old := means.get(logged[channel.source])) is None:
                continue
            if "atmosphere" in derived:
                atmosphere = derived["atmosphere"].summary.mean
            rows = []
            for row in run.readings(old.first, old.last):
                if (stream := streams[row.stream]).channel != logged[channel.source]:
                    continue
                if not math.isnan(row.raw):
                    known = (stream.raw_unit, stream.absolute, atmosphere, offsets.get(name, 0.0))
                    value, flag = channel.convert(row.raw, *known)
                    row = row._replace(value=value, flag=flag)
                rows.append(row)
            derived[name] = average(name, rows)
        return derived

    offsets = zero_offsets(channels, derive(run.zeroing(), {}))
    for name, channel in channels.items():
        if channel.zero is not None and name not in offsets:
            log.warning("%s has no zeroing step for %s, so its `zero` is not used", run.path, name)
    return [replace(point, means=derive(point.means, offsets)) for point in points]
