"""On which side of its range a reading lies that the instrument or the channel could not hold."""

import math

from daq.acquisition.readings import LiveReadings, Trace
from daq.storage.schema import Row

EITHER = (1, -1)

_RAW_SIDES = {"over_range": 1, "below_range": -1}
_MARGIN = 0.01  # of a channel's range, so that noise at its end is not beyond it


def sides(row: Row, trace: Trace, live: LiveReadings) -> tuple[int, ...]:
    """1 for above and -1 for below, in the channel's sense. Both if that is unknown; none within range."""
    if told := getattr(row.raw_flag, "side", 0) or _RAW_SIDES.get(row.raw_flag):
        raw_side = told
    elif row.raw_flag == "overload":
        raw_side = trace.overload_side
    elif row.raw_flag == "saturated":
        raw_side = _saturated_side(row, trace)
    elif row.flag == "out_of_range":
        low, high = trace.channel.range
        margin = _MARGIN * (high - low)
        return (1,) if row.value > high + margin else (-1,) if row.value < low - margin else ()
    else:
        return ()
    side = raw_side * _sense(trace, live)
    return (side,) if side else EITHER


def _saturated_side(row: Row, trace: Trace) -> int:
    if any(unit == "mA" for unit, _ in trace.streams):
        return 1 if row.raw > 12 else -1
    within = next((old.raw for old in reversed(trace.rows) if not old.raw_flag), math.nan)
    return (row.raw > within) - (row.raw < within)


def _sense(trace: Trace, live: LiveReadings) -> int:
    """1 if the channel's value rises with the raw one, -1 if it falls, and 0 if that cannot be told."""
    channel = trace.channel
    declared = live.bench.instruments[channel.instrument].signals.get(channel.signal)
    fallback = (declared or channel.curve_input or channel.unit or "", False)
    unit, absolute = next((stream for stream in trace.streams if stream[0]), fallback)
    raw = next((row.raw for row in reversed(trace.rows) if math.isfinite(row.raw)), 1.0)
    before, after = (channel.convert(x, unit, absolute, 1e5)[0] for x in (raw, raw + 0.01 * abs(raw) + 0.01))
    return (after > before) - (after < before)
