"""A run's scans, its raw readings and its events, as pages of a table."""

import os
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice

import pandas as pd

from daq.bench.units import Scale, UnitError, is_absolute
from daq.errors import InputError, suggest
from daq.storage.runfile import RunFile
from daq.storage.schema import Event
from daq.tables.amending import describe
from daq.tables.columns import SIMULATED
from daq.tables.language import english
from daq.tables.scans import scans

_PAGE = 10_000
_READINGS = ["time [s]", "scan", "channel", "value", "unit", "raw", "raw_unit", "flags"]


def pages(path: str | os.PathLike[str], what: str, units: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    """There is always a first page, even if it is empty, so that the header is written."""
    kinds = {"scans": scans, "readings": _readings, "events": _events}
    if what not in kinds:
        raise InputError(f"cannot export '{what}'; {suggest(what, ['points', 'curve', *kinds])}")
    with RunFile(path) as run:
        for page in kinds[what](run, units):
            if source := run.info["source"]:
                page[SIMULATED] = source
            page.attrs["typed"] = True  # a note that reads '12' is still text
            yield page


def _events(run: RunFile, _: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    """With the amendments among them, at their own times."""
    events = run.events()
    for each in run.amendments:
        after = datetime.fromisoformat(each.time) - datetime.fromisoformat(run.info["started"])
        message = f"revision {each.revision}: {' '.join(describe(each, english()))} Reason: {each.why}"
        events.append(Event(after.total_seconds(), "amendment", message))
    yield pd.DataFrame(events, columns=["time [s]", "kind", "message"])


def _readings(run: RunFile, chosen: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    last = run.end()[0]  # before the streams, so that a run still being written has none that is unknown
    bench, streams = run.bench(), run.streams()
    for name in chosen.keys() - bench.channels.keys():
        raise InputError(f"--unit {name}: {run.path} has no such channel; {suggest(name, bench.channels)}")
    forms: dict[int, tuple[str, Scale, str, str]] = {}
    for stream in streams.values():
        channel = bench.channels.get(stream.channel)
        shown = channel.shown if channel and channel.unit == stream.unit else None
        units = channel.units if channel else bench.units  # a gauge's may turn pressure into head
        unit = chosen.get(stream.channel) or shown or stream.unit
        if stream.channel in chosen and is_absolute(unit) != is_absolute(stream.unit):
            raise InputError(
                f"--unit {stream.channel}: cannot change between gauge and absolute; keep its kind"
            )
        try:
            forms[stream.id] = stream.channel, units.scale(stream.unit, unit), unit, stream.raw_unit
        except UnitError:
            raise InputError(f"--unit {stream.channel}={unit}: use a unit like {stream.unit}") from None

    def records() -> Iterator[tuple[object, ...]]:
        for row in run.readings(1, last):
            name, scale, unit, raw_unit = forms[row.stream]
            flags = ";".join(dict.fromkeys(filter(None, (row.raw_flag, row.flag))))
            yield row.time, row.scan, name, scale(row.value), unit, row.raw, raw_unit, flags

    rows = records()
    yield pd.DataFrame(list(islice(rows, _PAGE)), columns=_READINGS)
    while page := list(islice(rows, _PAGE)):
        yield pd.DataFrame(page, columns=_READINGS)
