"""A recording's readings summed up in spans of time, so that one of any length takes the same memory."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from daq.points.stretches import Series
from daq.quantities import QUANTITIES
from daq.reduction.arrays import Array
from daq.storage.runfile import RunFile

_SPANS = 500
_PAGE = 10_000


@dataclass(frozen=True)
class Trace:
    """One channel or result, with a value for each span. It is NaN where a span has none."""

    unit: str
    time: Array
    mean: Array
    low: Array
    high: Array
    readings: Array  # how many, with the blank ones
    good: Array  # how many have a value


def traces_of(series: Series) -> dict[str, Trace]:
    """Of a table's readings, in SI."""
    kinds = [(name, QUANTITIES[name].unit) for name in series]
    pages = (
        np.array([np.full(len(times), kind), times, values])
        for kind, (times, values) in enumerate(series.values())
    )
    start, end = min(times[0] for times, _ in series.values()), max(times[-1] for times, _ in series.values())
    return _summed(pages, kinds, max(len(times) for times, _ in series.values()), start, end)


def read_traces(run: RunFile) -> dict[str, Trace]:
    """In the stored units. A channel whose unit changed on the way is traced in its last."""
    last, scans, end = run.end()  # before the streams, so that a run still being written has none unknown
    streams = run.streams()
    kinds = list(dict.fromkeys((stream.channel, stream.unit) for stream in streams.values()))
    kind_of = {number: kinds.index((stream.channel, stream.unit)) for number, stream in streams.items()}
    rows = ((kind_of[row.stream], row.time, row.value) for row in run.readings(1, last))
    pages = (np.array(page).T for page in iter(lambda: list(islice(rows, _PAGE)), []))
    return _summed(pages, kinds, scans, 0.0, end)


def _summed(
    pages: Iterable[Array], kinds: list[tuple[str, str]], scans: int, start: float, end: float
) -> dict[str, Trace]:
    """`kinds` are names with units. A page has its readings' places among them, their times and values."""
    spans = min(max(scans // 2, 1), _SPANS)  # long enough for each to hold the readings of a whole scan
    readings, good, times, total = np.zeros((4, len(kinds), spans))
    low, high = np.full((2, len(kinds), spans), math.nan)
    for kind, time, value in pages:
        at = kind.astype(int), np.clip((time - start) / (end - start or 1) * spans, 0, spans - 1).astype(int)
        known = np.isfinite(value)
        for sums, term in ((readings, 1), (good, known), (times, time), (total, np.where(known, value, 0))):
            np.add.at(sums, at, term)
        np.fmin.at(low, at, np.where(known, value, math.nan))
        np.fmax.at(high, at, np.where(known, value, math.nan))
    with np.errstate(invalid="ignore"):
        figures = times / readings, total / good, low, high, readings, good
    return {
        name: Trace(unit, *(figure[index] for figure in figures))
        for index, (name, unit) in enumerate(kinds)
        if unit == dict(kinds)[name] and readings[index].any()
    }
