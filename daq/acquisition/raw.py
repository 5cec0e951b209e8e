"""One signal of an instrument, read raw and outside a run, as a calibration needs it."""

import logging
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import drivers
from daq.bench.spellings import is_absolute, respelt
from daq.bench.steady import Steady
from daq.errors import BenchError
from daq.points.dwell import Dwell
from daq.points.settling import FEWEST, Leeway, Settling, Since
from daq.reduction.arrays import floats
from daq.reduction.statistics import summarise
from daq.reduction.student import student

log = logging.getLogger("pumpdaq")

_COUNTS = "counts"  # what a reading with no unit is called in a pair
_GOOD = 0.75  # the share of reads that must succeed, as for a point that is not flagged `gaps`
_JUMP = 5  # times the mean step between readings; that is 5.6 standard deviations of white noise
TRIES = 3  # reads that fail in a row before an instrument counts as dead, as in a run


class Average(NamedTuple):
    """A steady raw reading."""

    mean: float
    error: float  # of the mean, at 95 %
    readings: int


class Sensor:
    """One signal of an instrument, read raw."""

    def __init__(
        self,
        read: Callable[[], drivers.Reading],
        period: float,
        now: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
        lag: float | None = None,
    ) -> None:
        self._lag = lag
        self._settling: Settling | None = None  # it learns from step to step
        self._read, self._period, self._now, self._sleep = read, period, now, sleep
        self.unit = ""  # of its first value

    def read(self) -> tuple[float, str]:
        """A fresh value, and what is wrong with it if anything is. A failed read gives NaN."""
        try:
            value, unit, flag, _ = self._read()
        except drivers.InstrumentError as error:
            return math.nan, str(error)
        if not math.isfinite(value):
            return math.nan, f"it gives no value ({flag or 'missing'})"
        unit = respelt(unit) if is_absolute(unit) else unit or _COUNTS  # a pair takes the plain unit
        self.unit = self.unit or unit
        if unit != self.unit:
            return value, f"its unit has changed from {self.unit} to {unit}"
        return value, flag and f"its reading is flagged {flag}"

    def average(self, steady: Steady) -> Average:
        """Waits and averages as for a point, from now on.

        Raises BenchError if the readings fail, are flagged, or do not settle within `timeout`.
        """
        settling = self._settling = self._settling or Settling(
            steady.criteria(), steady.window, 0.0, lag=self._lag
        )
        began, readings = self._now(), []
        dwell = Dwell(began, steady.window)
        while True:
            recent = self._now()
            readings += self._window(steady.window)
            now, (times, values) = self._now(), floats(readings).T
            start = dwell.open_window(now, recent, steady.longest_average)
            since = Since(dwell.origin, times[times >= dwell.origin], values[times >= dwell.origin])
            values = values[times >= start]
            # A raw reading near zero has no size to bound its noise by, so only a jump is a fluctuation.
            jumps = np.abs(values - np.median(values)).max() > _JUMP * np.abs(np.diff(values)).mean()
            found = settling.find(since, start, Leeway(fluctuation=1.0 if jumps else math.inf))
            dwell.note({"": found}, now)
            if not found.why:
                break
            moving = f"still moving, between {values.min():g} and {values.max():g} {self.unit}"
            if now - began >= steady.timeout:
                raise BenchError(f"the reading is {moving}; let it settle")
            log.info("Waiting, as the reading is %s.", moving)
        settling.learn(since, found)
        # A wander is not allowed for in one step, as it will show in the residuals of them all.
        spread = found if found.approaching else summarise(times[times >= start], values)
        error = float(student(spread.dof)) * spread.error
        # A converter with too little noise to pass between two counts may be half a count out.
        error = max(error, 0.5) if self.unit == _COUNTS and np.ptp(values) <= 1 else error
        return Average(float(values.mean()) + found.remainder, error, len(values))

    def _window(self, seconds: float) -> list[tuple[float, float]]:
        """The times and values of the reads that succeed."""
        start, good, reads, in_a_row, failure = self._now(), list[tuple[float, float]](), 0, 0, ""
        while ((asked := self._now()) < start + seconds or len(good) < FEWEST) and in_a_row < TRIES:
            value, problem = self.read()
            reads += 1
            if math.isnan(value):
                in_a_row, failure = in_a_row + 1, problem
            elif problem:  # leaving out only the readings that are clipped, say, would shift the mean
                raise BenchError(f"{problem}; check the sensor and its range")
            else:
                in_a_row = 0
                good.append((asked, value))
            self._sleep(max(asked + self._period - self._now(), 0.0))
        if in_a_row == TRIES or len(good) < _GOOD * reads:
            raise BenchError(f"{reads - len(good)} of {reads} reads failed: {failure}")
        return good
