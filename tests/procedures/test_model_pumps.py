"""A small draw of benchmarks/npsh.py."""

import pytest

from benchmarks.npsh import measure


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 23, 92, 1050])  # 23 and 92 overshoot the knee, and 1050 is noisy
def test_npsh3_is_true_the_head_is_spared_and_the_flows_are_even(seed):
    outcome = measure(seed)
    assert outcome.close
    assert 0.03 < outcome.deepest < 0.15
    assert outcome.gap < 1.3
    assert outcome.dwell < 120


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 21])
def test_ten_stages_give_a_true_figure_and_the_first_stage_is_spared(seed):
    outcome = measure(seed, stages=10)
    assert abs(outcome.error) <= outcome.uncertainty < 0.2 * outcome.npsh3
    assert 0.03 < outcome.deepest < 0.15
