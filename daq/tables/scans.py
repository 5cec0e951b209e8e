"""A run's readings as a row for each scan, with the results beside them."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from operator import attrgetter

import numpy as np
import pandas as pd

from daq.bench.model import Bench
from daq.quantities import RESULTS
from daq.reduction.arrays import Array
from daq.reduction.core import reduce
from daq.reduction.flags import from_words, join, merged
from daq.storage.runfile import RunFile
from daq.storage.schema import Row, Stream
from daq.tables.columns import Column, as_frame
from daq.tables.from_run import shown_unit

_PAGE = 2000  # scans


def scans(run: RunFile, chosen: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    """A channel is blank in a scan that did not read it. The results then use its latest reading, as live."""
    last = run.end()[0]  # before the streams, so that a run still being written has none that is unknown
    bench, streams = run.bench(), run.streams()
    latest = {stream.channel: math.nan for stream in streams.values()}
    groups = (list(rows) for _, rows in groupby(run.readings_by_scan(last), attrgetter("scan")))
    yield _frame(list(islice(groups, _PAGE)), bench, streams, latest, chosen)
    while page := list(islice(groups, _PAGE)):
        yield _frame(page, bench, streams, latest, chosen)


def _frame(
    page: list[list[Row]],
    bench: Bench,
    streams: Mapping[int, Stream],
    latest: dict[str, float],
    chosen: Mapping[str, str],
) -> pd.DataFrame:
    """`latest` goes on from page to page. A failed reading blanks it, and a typed one never enters it."""
    read: dict[str, Array] = {name: np.full(len(page), math.nan) for name in latest}
    held, words = {name: values.copy() for name, values in read.items()}, []
    typed = {name for name, channel in bench.channels.items() if channel.manual}
    for index, rows in enumerate(page):
        named = [(streams[row.stream].channel, row) for row in rows]
        for name, row in named:
            read[name][index] = latest[name] = row.value
        for name, value in latest.items():
            held[name][index] = read[name][index] if name in typed else value
        words.append([f"{name}_{word}" for name, row in named for word in (row.raw_flag, row.flag) if word])
    known = {
        name: values for name, values in held.items() if name in bench.channels and bench.channels[name].known
    }
    results = reduce(bench.rig, known or {"valve": np.full(len(page), math.nan)})
    columns = [
        Column("time", "s", np.array([min(row.time for row in rows) for rows in page])),
        Column("scan", "", np.array([rows[0].scan for rows in page], dtype=int)),
    ]
    units = {stream.channel: stream.unit for stream in streams.values()}
    for name, values in read.items():
        if name not in bench.results or name not in bench.rig.inputs(known):
            unit, scale = shown_unit(name, bench, units)
            columns.append(
                Column(f"given_{name}" if name in bench.results else name, unit, scale(values), name)
            )
    for name in bench.results:
        columns.append(
            Column(name, RESULTS[name].unit, results.values()[name], name, shown=RESULTS[name].shown)
        )
    columns.append(Column("flags", "", join(merged(from_words(words), results.flags), len(page))))
    return as_frame(columns, bench.units, chosen)
