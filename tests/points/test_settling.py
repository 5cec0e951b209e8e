"""One channel's findings, on readings that are written out here."""

import numpy as np
import pytest

from daq.bench.steady import Steady
from daq.points.filling import WeirSettling
from daq.points.settling import Leeway, Settling, Since
from daq.reduction.weirs import Weir

CRITERIA = Steady().criteria()


def readings(seconds, curve, noise):
    times = np.arange(0.1, seconds, 0.2)
    return Since(0.0, times, curve(times) + np.random.default_rng(0).normal(0, noise, len(times)))


@pytest.mark.parametrize(("lag", "why"), [(None, ""), (20.0, "drifting")])
def test_a_flat_window_soon_after_a_move_does_not_shorten_a_stated_lag(lag, why):
    settling = Settling(CRITERIA, 5.0, 0.0, lag=lag)
    settling.before = 120.0
    assert settling.find(readings(8, lambda t: 100 + 0 * t, 0.01), 0.0, Leeway()).why == why


@pytest.mark.parametrize(("early_end", "predicted"), [(100, True), (103, False)])
def test_a_prediction_counts_only_if_an_earlier_one_was_the_same(early_end, predicted):
    def curve(t):
        return np.where(t < 45, early_end + (120 - early_end) * np.exp(-t / 20), 100 + 20 * np.exp(-t / 20))

    since = readings(60, curve, 0.005)
    found = Settling(CRITERIA, 5.0, 0.0, lag=20.0).find(since, 46.0, Leeway(2.0, 2.0, last=True))
    mean = since.values[since.between(46.0)].mean()
    assert mean + found.remainder == pytest.approx(100 if predicted else mean, abs=0.2)
    assert (found.why == "") == predicted


def test_a_level_that_is_only_seen_at_rest_does_not_contradict_the_surface():
    weir = WeirSettling(Weir("rehbock", 0.5, 0.4, 0.5, surface=0.5), 9.81, CRITERIA, 5.0, 0.1, None)
    for level in (0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.02):
        since = readings(30, lambda t, level=level: level + 0 * t, 1e-5)._replace(travel=30.0)
        weir.learn(since, weir.find(since, 0.0, Leeway()))
        assert weir.other_surface(since.values) == 0


def test_noise_about_zero_is_seldom_a_drift_but_a_tail_towards_zero_is_one():
    times = np.arange(0.1, 5, 0.2)

    def find(values):
        return Settling(CRITERIA, 5.0, 0.0).find(Since(0.0, times, values), 0.0, Leeway())

    noises = np.random.default_rng(0).normal(0, 1, (100, len(times)))
    assert sum(find(noise).why == "drifting" for noise in noises) <= 5
    assert find(noises[0] + 100 * np.exp(-times / 5) - 60).why == "drifting"
    nearly_over = noises[0] + 100 * np.exp(-times / 2)
    assert abs(nearly_over.mean() + find(nearly_over).remainder) < 2 * find(nearly_over).error
