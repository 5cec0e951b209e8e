"""The settling model's parts, beside SciPy and plain linear algebra."""

import numpy as np
import pytest
from scipy import integrate, signal, stats

from daq.reduction.noise import NOISES, UNKNOWN_NOISE, whiteners
from daq.reduction.settling import Weights, fit_approach, step_left

TIMES = np.arange(20.0)


@pytest.mark.parametrize(("first", "second"), [(10, 3), (3, 10), (6, 6)])
def test_two_lags_in_a_row(first, second):
    _, step = signal.step(([1], np.polymul([first, 1], [second, 1])), T=TIMES)
    assert step_left(TIMES / first, TIMES / second) == pytest.approx(1 - step, abs=1e-6)


@pytest.mark.parametrize("kind", [1, 20, len(NOISES) - 3])
def test_a_whitener_undoes_the_covariance_of_the_means(kind):
    ratio, memory, period = NOISES[kind]

    def of_means(apart):  # of blocks of 2 s
        def term(t):
            return (
                (1 - abs(t) / 2)
                * np.exp(-abs(2 * apart + t) / memory)
                * np.cos(2 * np.pi * (2 * apart + t) / period)
            )

        return ratio * integrate.quad(term, -2, 2, points=[0])[0] / 2 + (apart == 0) / 2

    whitener = whiteners(2.0)[kind, :5, :5]
    covariance = np.array([[of_means(abs(i - j)) for i in range(5)] for j in range(5)])
    assert whitener @ covariance @ whitener.T == pytest.approx(np.eye(5), abs=1e-6)


def test_with_no_lag_and_white_noise_it_is_students_interval():
    means = np.random.default_rng(0).normal(5, 1, len(TIMES))
    found = fit_approach(
        means, 1.0, np.zeros((len(TIMES), 1)), 0.0, Weights(np.ones(1), np.eye(len(NOISES))[0])
    )
    low, high = stats.ttest_1samp(means, 0).confidence_interval()
    assert found.final == pytest.approx(means.mean())
    assert found.half_width(found.final) == pytest.approx((high - low) / 2, rel=0.02)


def test_it_finds_the_lag_and_the_end_of_an_approach():
    lags = np.array([1e-9, 2, 4, 8, 16])
    means = 3 + 2 * np.exp(-TIMES / 8) + np.random.default_rng(0).normal(0, 0.005, len(TIMES))
    found = fit_approach(
        means, 1.0, np.exp(-(TIMES[:, None] + 1e-3) / lags), 2.0, Weights(np.full(5, 0.2), UNKNOWN_NOISE)
    )
    assert found.weights.lags[3] > 0.99
    assert abs(found.final - 3) < found.half_width(found.final) < 0.02
