"""A small draw of benchmarks/campaign.py."""

import pytest

from benchmarks.campaign import BREAKAGES, first_caught, judged
from benchmarks.safety.healthy import BLIND


@pytest.mark.parametrize(
    "seed", [248, 557, 932, 1150, 1180, 1608, 1852, 3477, 4033, 8065, 20085, 20359, 21295, 50022, 51287]
)  # each has broken a rule
def test_no_rule_is_broken(seed):
    assert judged(seed).broken == {}


@pytest.mark.parametrize(
    "seed", [17, 106, 179, 253, 380, 409, 451, 767, 923, 1290, 1462, 50032, 50424]
)  # and each a false alarm
@pytest.mark.slow
def test_a_healthy_plant_is_left_in_peace(seed):
    outcome = judged(seed, healthy=True)
    assert (outcome.broken, outcome.alarm in ("", BLIND)) == ({}, True)


@pytest.mark.slow
def test_nor_in_a_draw():
    assert {seed: broken for seed in range(100) if (broken := judged(seed).broken)} == {}


@pytest.mark.slow
@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_judge_sees_a_guard_that_is_broken_on_purpose(breakage):
    assert first_caught(breakage, range(400)) is not None
