"""One channel's settling over a run: what a window of its readings shows, and what each point teaches."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daq.bench.channels import Criteria
from daq.reduction.arrays import Array, floats
from daq.reduction.noise import SLOW_MEMORIES, UNKNOWN_NOISE
from daq.reduction.settling import Approach, Blocks, Weights, fit_approach, quantile, step_left
from daq.reduction.statistics import digit_of
from daq.reduction.student import student
from daq.reduction.uncertainty import K95, Tolerance

FEWEST = 3  # readings in a window
LEARNING = 12  # windows of steady readings teach the noise; a minute holds a wander of 10 s six times over
SLOWEST = 40.0  # s of lag that are looked for, unless more are stated; meters are seldom damped by over 20

_QUICKEST = 0.4  # s; what follows a move faster than this is over within a block
_LAG_STEP = 1.14  # between the lags that are tried; a finer one would cost time at every look
_BETWEEN_LAGS = _LAG_STEP**0.5 - 1  # of a prediction; it errs by so much if the true lag is half a step away
_NO_LAG = 0.6  # the chance that a sensor has none, before any reading
_TWO_LAGS = 0.2  # the chance that one which lags does so twice, as behind a second filter
_STATED_WITHIN = 0.15  # the standard uncertainty of a lag that is stated or learned, as a share
_SURPRISE = 0.03  # the chance that a channel behaves neither as it is stated to, nor as it has so far
_MOSTLY_OVER = 0.2  # of the move may be left when its end is predicted; before that, a drift looks the same
_CAUTIOUS = 0.8  # the chance with which no more than that must be left
_MODEL_ERROR = 0.2  # of what is left, at 95 %, as no real approach is just the model's. Tried only on models
_EARLIER = 0.75  # of the time since the move gave the prediction that the present one must agree with
_BLOCKS = 5  # in a window; in means so long, the ripple of a pump's vanes and a meter's own filter are white
# Of the rounding, for each value past two that is read. Three need a noise of 0.3 digits, which leaves less.
_BLUR = 0.25
_WORTH_TELLING = 3.0  # s of lag; the water in a long pipe takes a second or two by itself
_NEWS = 1.5  # times the stated lag


class Since(NamedTuple):
    """A channel's good readings since `origin`, when the bench last moved."""

    origin: float
    times: Array
    values: Array
    travel: float = 0.0  # s that the move took

    def between(self, start: float, end: float = math.inf) -> slice:
        return slice(np.searchsorted(self.times, start), np.searchsorted(self.times, end, "right"))


class Leeway(NamedTuple):
    """Factors on the criteria, for one look."""

    drift: float = 1.0
    fluctuation: float = 1.0
    last: bool = False  # there is no waiting for a better prediction, so only `precision` judges its noise


class Finding(NamedTuple):
    """What a window shows of one channel."""

    why: str = ""  # it has not settled, such as drifting or fluctuating
    precise: bool = True  # more averaging is not needed
    tolerable: bool = True  # it is precise enough to need no flag
    approaching: bool = False  # the end of the move still shows in the window
    remainder: float = 0.0  # to add to the mean
    error: float = math.nan  # the standard error of their sum
    dof: float = math.inf
    lag: float = math.nan  # s
    weights: Weights | None = None  # None if its readings were all equal

    @property
    def memory(self) -> float:
        """Of its wander, in seconds, or 0 if it has none that matters."""
        return quantile(SLOW_MEMORIES, self.weights.noises, 0.5) if self.weights else 0.0


class _Fit(NamedTuple):
    approach: Approach
    shares_left: Array  # of the move, by each pair of lags
    swing: float  # the most that a reading differs from the approach


class Settling:
    def __init__(
        self, criteria: Criteria, window: float, floor: float, accuracy: float = 0.0, lag: float | None = None
    ) -> None:
        """A percentage is taken of `floor` at least. A reading within `accuracy` of zero may be nothing."""
        self._criteria, self._window, self._floor, self._accuracy = criteria, window, floor, accuracy
        self._stated_lag = lag
        self._first, self._second, weights = self._pairs()
        self._at_first = self._shown = self._expected = Weights(weights / weights.sum(), UNKNOWN_NOISE)
        self.before = math.nan  # its value before the move
        self._saw_approach = False  # in the last dwell
        self._largest = self._digit = 0.0

    @property
    def lag(self) -> float:
        """The sensor's, in seconds, by what is stated and what it has shown so far."""
        return quantile(self._lags(), self._expected.lags, 0.5)

    def find(self, since: Since, start: float, leeway: Leeway) -> Finding:
        """Judges the readings from `start` on."""
        values, criteria = since.values[since.between(start)], self._criteria
        mean = float(values.mean())
        size, plain = self._size(mean, self._floor), float(self._output(floats(mean)))
        if not (fit := self._fit(since, start)):
            return Finding(error=self._rounding(values), dof=math.inf)

        def allowed(tolerance: Tolerance) -> float:
            return float(np.ptp(self._output(floats([size, size + tolerance.of(size)]))))

        approach, left = fit.approach, abs(float(fit.approach.to_come[-1]))
        # A wave can hide an approach for a while, so one window cannot shorten the wait that was expected.
        share_left = max(
            quantile(fit.shares_left, approach.weights.lags, _CAUTIOUS),
            quantile(fit.shares_left, self._expected.lags, 0.5),
        )
        doubts = approach.half_width(approach.final), _MODEL_ERROR * left
        approaching, half_width = (
            approach.shows,
            math.hypot(*doubts, _BETWEEN_LAGS * (approach.final - plain)),
        )
        if approaching and share_left <= _MOSTLY_OVER and self._agrees(since, start, approach, half_width):
            value, unknown = approach.final, _MODEL_ERROR * left if leeway.last else max(doubts)
        else:
            value, unknown = plain, left if approaching else 0.0
            half_width = math.hypot(approach.half_width(plain), _MODEL_ERROR * left)
            if share_left > _MOSTLY_OVER:
                unknown = max(unknown, self._moved(since) * share_left / max(1 - share_left, 1e-9))

        reads_nothing = size <= max(2 * float(values.std()), self._accuracy)
        # A share of nothing would allow no drift at all, so its noise is the measure then.
        most_unknown = max(allowed(criteria.drift), fit.swing if reads_nothing else 0.0)
        why = "drifting" if unknown > leeway.drift * most_unknown else ""
        if fit.swing > leeway.fluctuation * allowed(criteria.fluctuation) and not reads_nothing:
            why = "fluctuating"
        precise, tolerable = self._precise(0.0 if reads_nothing else half_width, allowed)
        error = math.hypot(half_width, K95 * self._rounding(values)) / float(student(approach.dof))
        lag = quantile(self._lags(), approach.weights.lags, 0.5)
        return Finding(
            why, precise, tolerable, approaching, value - plain, error, approach.dof, lag, approach.weights
        )

    def learn(self, since: Since, finding: Finding) -> None:
        """Takes the lags from all readings since a move, and the noise from the window that ended them.

        One that did not settle teaches nothing, as a drift would pass for a long lag.
        """
        whole = self._fit(since, since.origin) if finding.weights and not finding.why else None
        self._saw_approach = whole is not None and whole.approach.shows
        if whole and finding.weights:
            self._shown = Weights(whole.approach.weights.lags, finding.weights.noises)
            first, second = self._first, self._second
            alike = _likeness(first[:, None], first) * _likeness(second[:, None], second)
            lags = alike @ (self._shown.lags / alike.sum(axis=0))  # next time they will be about the same
            pairs = zip((lags, self._shown.noises), self._at_first, strict=True)
            self._expected = Weights(*((1 - _SURPRISE) * new + _SURPRISE * old for new, old in pairs))
        self._digit = self._finest_digit(since.values)
        self.before = self._ends(since)[1]

    def unstated_lag(self, since: Since) -> float:
        """The lag that it has surely shown, if the bench file does not tell of it. Otherwise 0."""
        low, lag, high = (quantile(self._lags(), self._shown.lags, share) for share in (0.025, 0.5, 0.975))
        seen_out = math.exp((since.origin - since.times[-1]) / max(lag, _QUICKEST)) <= _MOSTLY_OVER
        news = low >= max(_WORTH_TELLING, _NEWS * (self._stated_lag or 0.0), high / 2)
        return lag if seen_out and news else 0.0

    def least_move(self, values: Array) -> Array:
        """The change from each of these values that `drift` allows."""
        sizes, drift = (
            np.maximum(np.abs(values), max(np.fmax.reduce(np.abs(values)) / 4, self._floor)),
            self._criteria.drift,
        )
        return drift.share * sizes + drift.amount

    def _precise(self, half_width: float, allowed: Callable[[Tolerance], float]) -> tuple[bool, bool]:
        """Whether a mean is precise, and whether it is tolerable."""
        aim, worst = allowed(self._criteria.precision), allowed(self._criteria.worst_precision)
        return bool(half_width <= aim), bool(half_width <= worst)

    def _rounding(self, values: Array) -> float:
        """The standard uncertainty that a sensor's digit leaves in a mean, where noise does not blur it."""
        digit = self._finest_digit(values)
        blurred = _BLUR ** max(len(np.unique(values)) - 2, 0)
        return float(np.ptp(self._output(floats([0, digit]) + values.mean()))) / math.sqrt(12) * blurred

    def _finest_digit(self, values: Array) -> float:
        return min(filter(None, [self._digit, digit_of(values)]), default=0.0)

    def _size(self, reading: float, floor: float) -> float:
        """What a percentage is taken of. Near zero, a share of the reading would be no tolerance at all."""
        self._largest = max(self._largest, abs(reading))
        return max(abs(reading), self._largest / 4, floor)

    def _fit(self, since: Since, start: float, end: float = math.inf) -> _Fit | None:
        """None if the readings are too few, or show no change."""
        within = since.between(start, end)
        times, output = since.times[within], self._output(since.values[within])
        if len(times) < FEWEST or not np.ptp(output):
            return None
        blocks = Blocks.of(times, self._window / _BLOCKS)
        means, middles = blocks.means(output), blocks.means(times)
        if not np.ptp(means):  # it alternates between two values
            means[-1] += float(output.std()) / len(output)
        pace = self._pace(since.values)
        gone = blocks.means(np.cumsum(pace * np.diff(since.times, prepend=since.origin))[within])
        early, middle, late = (
            self._step_left(gone + pace[0] * earlier, middles - since.origin + earlier)
            for earlier in (since.travel, since.travel / 2, 0.0)
        )
        left = (early + 2 * middle + late) / 4  # the move is taken as steps at its start, middle and end
        approach = fit_approach(means, blocks.seconds, left, self._moved(since), self._expected)
        rest = output + np.interp(times, middles, approach.to_come)
        return _Fit(approach, left[-1], float(np.abs(rest - rest.mean()).max()))

    def _step_left(self, gone: Array, seconds: Array) -> Array:
        first, second = (np.maximum(lags, 1e-9) for lags in (self._first, self._second))
        return step_left((gone[:, None] + 1e-6) / first, (seconds[:, None] + 1e-6) / second)

    def _agrees(self, since: Since, start: float, approach: Approach, half_width: float) -> bool:
        """Whether an earlier look predicted the same, within the interval of either."""
        earlier = self._fit(
            since, *(since.origin + _EARLIER * (t - since.origin) for t in (start, since.times[-1]))
        )
        if earlier is None:
            return False
        then = earlier.approach.final
        return abs(then - approach.final) <= max(half_width, earlier.approach.half_width(then))

    def _ends(self, since: Since) -> tuple[float, float]:
        """The first and the last value, each as a block's mean, so that noise does not pass for a move."""
        block, times = self._window / _BLOCKS, since.times
        first, last = since.between(times[0], times[0] + block), since.between(times[-1] - block)
        return float(since.values[first].mean()), float(since.values[last].mean())

    def _moved(self, since: Since) -> float:
        """How far it has come since before the move, or else since its end."""
        values = floats([self.before, *self._ends(since)])
        return float(np.ptp(self._output(values[np.isfinite(values)])))

    # A weir overrides these four.

    def _pairs(self) -> tuple[Array, Array, Array]:
        """The first and the second lag of each pair that is tried, and its weight before any reading."""
        lags = ladder(_QUICKEST, max(SLOWEST, 2 * (self._stated_lag or 0.0)))
        halves = lags[lags > _WORTH_TELLING] / 2
        first, second = np.concatenate([[0.0], lags, halves]), np.concatenate([[0.0], 0 * lags, halves])
        weights = np.where(second > 0, _TWO_LAGS, 1 - _TWO_LAGS)
        weights[0] = weights[1:].sum() * _NO_LAG / (1 - _NO_LAG)
        return first, second, near(first + second, weights, self._stated_lag)

    def _output(self, values: Array) -> Array:
        """What approaches its end."""
        return values

    def _pace(self, values: Array) -> Array:
        """How fast the first lag's time passes, in that lag's unit for each second."""
        return np.ones(len(values))

    def _lags(self) -> Array:
        """The sensor's lag in each pair, in seconds."""
        return self._first + self._second


def ladder(low: float, high: float, step: float = _LAG_STEP) -> Array:
    return floats(np.geomspace(low, high, round(math.log(high / low, step)) + 1))


def near(values: Array, weights: Array, stated: float | None) -> Array:
    """The weights of these values, given that one is `stated`. They add up to 1."""
    weights = weights / weights.sum()
    if stated is None:
        return floats(weights)
    close = weights * _likeness(values, stated)
    return floats(_SURPRISE * weights + (1 - _SURPRISE) * close / close.sum())


def _likeness(lags: Array, others: Array | float) -> Array:
    """1 for equal lags, and less the further they are apart. All that are too quick to see are equal."""
    apart = np.log(np.maximum(lags, _QUICKEST / 4) / np.maximum(others, _QUICKEST / 4)) / _STATED_WITHIN
    return floats(np.exp(-(apart**2) / 2))
