"""A channel's mean over a point's window, and the offsets that a zeroing step gives."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from daq.bench.channels import Channel
from daq.points.settling import FEWEST
from daq.reduction.arrays import Array
from daq.reduction.statistics import summarise
from daq.reduction.student import student
from daq.storage.schema import Mean, Row


def series(rows: Sequence[Row]) -> tuple[Array, Array]:
    """The times and values of the readings that did not fail."""
    times, values = (np.fromiter(map(attrgetter(name), rows), float, len(rows)) for name in ("time", "value"))
    good = ~np.isnan(values)
    return times[good], values[good]


def renewals(rows: Sequence[Row]) -> list[Row]:
    """The good readings less a slow meter's repeats. Where too few are left, it is quiet, and all count."""
    good = [row for row in rows if not math.isnan(row.value)]
    fresh = good[:1] + [row for before, row in pairwise(good) if row.raw != before.raw]
    return fresh if len(fresh) >= FEWEST else good


def average(channel: str, rows: Sequence[Row], slow: bool = False, frozen: bool = False) -> Mean:
    """One channel's mean over a window. Failed readings are left out, and doubtful ones flag it.

    A `slow` meter answers more often than it measures, so each of its values counts once.
    """
    good = [row for row in rows if not math.isnan(row.value)]
    words = {word for row in good or rows for word in (row.raw_flag, row.flag) if word}
    if frozen and good:
        words.add("frozen")
    if not good:
        words.add("missing")
    elif len(good) < 0.75 * len(rows):
        words.add("gaps")
    summary = summarise(*series(renewals(good) if slow else good))
    first, last = (rows[0].id, rows[-1].id) if rows else (0, 0)
    return Mean(first, last, tuple(f"{channel}_{word}" for word in sorted(words)), summary)


def zeroed(means: Mapping[str, Mean], zeroing: Mapping[str, Mean]) -> dict[str, Mean]:
    """With the noise of the `zeroing` whose offsets were taken off them."""
    found = dict(means)
    for name in means.keys() & zeroing.keys():
        zero = zeroing[name].summary
        error = zero.error * float(student(zero.dof) / student(math.inf))
        found[name] = means[name]._replace(summary=means[name].summary._replace(zeroing=error))
    return found


def zero_offsets(channels: Mapping[str, Channel], zeroing: Mapping[str, Mean]) -> dict[str, float]:
    return {
        name: zeroing[name].summary.mean - channel.zero
        for name, channel in channels.items()
        if channel.zero is not None and name in zeroing
    }
