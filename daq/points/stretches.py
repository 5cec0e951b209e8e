"""Finding where a recording is steady, when nothing says when the bench was moved."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.points.dwell import Dwell
from daq.points.settling import FEWEST, Settling, Since
from daq.reduction.arrays import Array, Mask

Series = Mapping[str, tuple[Array, Array]]  # by channel: the times and the values of its good readings

_NEARBY = 30  # steps to each side show the noise; that is over a minute, and few moves change it much
_QUARTILE = 0.3186  # of the size of a normal variable; the median would fail where half of the time is moves
_A_MOVE = 5.0  # standard deviations; noise alone steps so far about once in a million times


class Stretch(NamedTuple):
    start: float
    end: float
    travel: float  # s since the stretch before


def between_moves(series: Series, settlings: Mapping[str, Settling], window: float) -> list[Stretch]:
    """The stretches of a `window` or more in which no channel steps beyond its noise and its `drift`."""
    judged = {name: series[name] for name in settlings if name in series and len(series[name][0]) >= FEWEST}
    if not judged:
        return []
    gaps = [float(np.median(np.diff(times))) for times, _ in judged.values()]
    block = max(window / 2, (FEWEST - 0.5) * min(gaps))
    numbers = np.unique(np.concatenate([times // block for times, _ in judged.values()]))
    moves = np.diff(numbers) > 1  # the recording has a gap
    for name, (times, values) in judged.items():
        moves |= _steps(np.searchsorted(numbers, times // block), values, len(numbers), settlings[name])
    found: list[Stretch] = []
    for first, after in pairwise([0, *(np.flatnonzero(moves) + 1), len(numbers)]):
        # A move may have reached into the block on each side of it.
        start, end = (
            block * (numbers[first] + (first > 0)),
            block * (numbers[after - 1] + (after == len(numbers))),
        )
        if end - start >= max(window, (FEWEST - 0.5) * min(gaps)):
            found.append(Stretch(float(start), float(end), float(start - found[-1].end) if found else 0.0))
    return found


def _steps(index: NDArray[np.intp], values: Array, count: int, settling: Settling) -> Mask:
    """Between which blocks a channel has moved. `index` gives each value's block."""
    read = np.unique(index)
    means = np.bincount(index, values)[read] / np.bincount(index)[read]
    moved = np.zeros(count, dtype=int)
    if len(steps := np.abs(np.diff(means))):
        around = sliding_window_view(np.pad(steps, _NEARBY, "reflect"), 2 * _NEARBY + 1)
        noise = np.quantile(around, 0.25, axis=1) / _QUARTILE
        # Beside a pump that stands the steps are small, so a block's own scatter counts too.
        squares = np.bincount(index[1:], np.diff(values) ** 2 * (np.diff(index) == 0), count)[read]
        own = np.sqrt(squares) / np.bincount(index)[read]
        noise = np.maximum(noise, np.minimum(own[:-1], own[1:]))
        far = steps > np.maximum(_A_MOVE * noise, settling.least_move(means[1:]))
        np.add.at(moved, read[:-1][far], 1)  # a slow channel's step spans several blocks
        np.add.at(moved, read[1:][far], -1)
    return np.cumsum(moved)[:-1] > 0


def judged(series: Series, settlings: Mapping[str, Settling], stretch: Stretch, window: float) -> Dwell:
    """A stretch as a point would have found it. Each channel learns from it."""
    dwell, recent = Dwell(stretch.start, window, stretch.travel), stretch.start
    for _ in range(2):  # the second look leaves out what the first found unsettled
        before, start = dwell.start, dwell.open_window(stretch.end, recent, math.inf)
        if start > before:
            channels = _since(series, settlings, dwell, stretch.end)
            dwell.note({n: settlings[n].find(s, start, dwell.leeway(True)) for n, s in channels}, stretch.end)
        recent = stretch.end - window
    for name, since in _since(series, settlings, dwell, stretch.end):
        if not dwell.findings[name].why:
            settlings[name].learn(since, dwell.findings[name])
    return dwell


def _since(
    series: Series, names: Mapping[str, Settling], dwell: Dwell, end: float
) -> Iterator[tuple[str, Since]]:
    """The channels that have enough readings in the window."""
    for name in names.keys() & series.keys():
        whole = Since(dwell.origin, *series[name], dwell.travel)
        if len(whole.times[whole.between(dwell.start, end)]) >= FEWEST:
            within = whole.between(dwell.origin, end)
            yield name, whole._replace(times=whole.times[within], values=whole.values[within])


def steady_dwells(
    series: Series, settlings: Mapping[str, Settling], stretches: list[Stretch], window: float
) -> list[Dwell]:
    """Each of the stretches, judged twice: first to learn the lags and the noise from them all."""
    for _ in range(2):
        for settling in settlings.values():
            settling.before = math.nan
        dwells = [judged(series, settlings, stretch, window) for stretch in stretches]
    return dwells
