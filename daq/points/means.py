"""A channel's mean over a point's window, and the offsets that a zeroing step gives."""

import math
from collections.abc import Mapping, Sequence

from daq.bench.channels import Channel
from daq.reduction.arrays import floats
from daq.reduction.statistics import summarise
from daq.storage.schema import Mean, Row


def average(channel: str, rows: Sequence[Row]) -> Mean:
    """One channel's mean over a window. Failed readings are left out, and doubtful ones flag it."""
    good = [row for row in rows if not math.isnan(row.value)]
    words = {word for row in good or rows for word in (row.raw_flag, row.flag) if word}
    if not good:
        words.add("missing")
    elif len(good) < 0.75 * len(rows):
        words.add("gaps")
    summary = summarise(floats([row.time for row in good]), floats([row.value for row in good]))
    first, last = (rows[0].id, rows[-1].id) if rows else (0, 0)
    return Mean(first, last, tuple(f"{channel}_{word}" for word in sorted(words)), summary)


def zero_offsets(channels: Mapping[str, Channel], zeroing: Mapping[str, Mean]) -> dict[str, float]:
    return {
        name: zeroing[name].summary.mean - channel.zero
        for name, channel in channels.items()
        if channel.zero is not None and name in zeroing
    }
