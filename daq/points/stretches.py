"""Finding where a recording is steady, when nothing says when the bench was moved."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.points.dwell import Dwell
from daq.points.settling import FEWEST, Settling, Since
from daq.reduction.arrays import Array, Mask
from daq.reduction.statistics import digit_of

Series = Mapping[str, tuple[Array, Array]]  # by channel: the times and the values of its good readings

_REACHES = (1, 2, 4, 12)  # blocks on each side: few place a large move well, and many show a small one
_DIGITS = 1.5  # of a coarse sensor; one may be only its flicker
_NEARBY = 30  # steps to each side show the noise; that is over a minute, and few moves change it much
_QUARTILE = 0.3186  # of the size of a normal variable; the median would fail where half of the time is moves
_FEW = 8  # steps give a quartile that is often half the true one, so the noise is then taken as double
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
    means = {
        name: _block_means(np.searchsorted(numbers, times // block), values, len(numbers))
        for name, (times, values) in judged.items()
    }
    least = {
        name: np.maximum(settlings[name].least_move(means[name]), _DIGITS * digit_of(values))
        for name, (_, values) in judged.items()
    }
    moves = np.diff(numbers) > 1  # the recording has a gap
    for reach in _REACHES:
        moves = np.any([moves, *(_moves(means[name], least[name], reach, moves) for name in judged)], axis=0)
    found: list[Stretch] = []
    for first, after in pairwise([0, *(np.flatnonzero(moves) + 1), len(numbers)]):
        # A move may have reached into the block on each side of it.
        start = block * (numbers[first] + (first > 0))
        end = block * (numbers[after - 1] + (after == len(numbers)))
        if end - start >= max(window, (FEWEST - 0.5) * min(gaps)):
            found.append(Stretch(float(start), float(end), float(start - found[-1].end) if found else 0.0))
    return found


def _block_means(blocks: NDArray[np.intp], values: Array, count: int) -> Array:
    """`blocks` gives each value's. A slow channel's are interpolated, but not across an outage."""
    counts = np.bincount(blocks, minlength=count)
    read = np.flatnonzero(counts)
    means = np.interp(np.arange(count), read, np.bincount(blocks, values)[read] / counts[read])
    apart = np.diff(read, prepend=-math.inf, append=math.inf)[np.searchsorted(read, np.arange(count))]
    outage = (counts == 0) & (apart > FEWEST * np.median(np.diff(read, prepend=read[0] - 1)))
    # In a block with few readings, as at the ends, the noise would pass for a move.
    scant = (counts > 0) & (counts < np.median(counts[read]) / 2)
    return np.where(outage | scant, math.nan, means)


def _moves(means: Array, least: Array, reach: int, known: Mask) -> Mask:
    """Between which blocks a channel moves, by the mean of `reach` blocks on each side.

    Where the blocks hold a move that is `known`, they show no other.
    """
    if len(means) < 2 * reach:
        return known
    sides = sliding_window_view(means, reach).mean(axis=1)
    steps = np.pad(np.abs(sides[reach:] - sides[:-reach]), reach - 1, constant_values=math.nan)
    steps[_around(known, reach - 1, reach - 1).any(axis=1)] = math.nan
    # Longer means are fewer, and may happen to show less noise than even white noise would leave them.
    white = _noise(np.where(known, math.nan, np.abs(np.diff(means))), 1) / math.sqrt(reach)
    far = steps > np.maximum(_A_MOVE * np.maximum(_noise(steps, reach), white), least[1:])
    # A step that is largest beside a known move is only that move's tail.
    peaks = far & (steps == _around(steps, reach // 2, reach // 2).max(axis=1))
    # Behind a lag, a move begins before its peak.
    return np.asarray(_around(peaks, 0, reach // 2).any(axis=1))


def _noise(steps: Array, reach: int) -> Array:
    """The standard deviation that each step would have with no move, from those near it and from all."""
    noise = np.full(len(steps), math.inf)
    if len(seen := steps[np.isfinite(steps)]):
        nearby = sliding_window_view(np.pad(seen, _NEARBY * reach, "reflect"), _NEARBY * reach + 1)
        quartiles = np.quantile(nearby[:, ::reach], 0.25, axis=1)
        # A pump that stands is quieter than one that runs, so the noisier side counts.
        sides = np.maximum(quartiles[: len(seen)], quartiles[_NEARBY * reach :])
        noise[np.isfinite(steps)] = np.maximum(sides, np.quantile(seen, 0.25)) / _QUARTILE
        noise *= 1 + _FEW / len(seen)
    return noise


def _around(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """A row for each value, with so many of its neighbours, and zeros past the ends."""
    return sliding_window_view(np.pad(values, (before, after)), before + after + 1)


def judged(series: Series, settlings: Mapping[str, Settling], stretch: Stretch, window: float) -> Dwell:
    """A stretch as a point would have found it. Each channel learns from it."""
    dwell, looked_from = Dwell(stretch.start, window, stretch.travel, stretch.start), -math.inf
    for _ in range(2):  # the second look leaves out what the first found unsettled
        if (start := dwell.open_window(stretch.end, stretch.end - window, math.inf)) > looked_from:
            channels, looked_from = _since(series, settlings, dwell, stretch.end), start
            dwell.note({n: settlings[n].find(s, start, dwell.leeway(True)) for n, s in channels}, stretch.end)
    for name, since in _since(series, settlings, dwell, stretch.end):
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
