"""A small draw of benchmarks/campaign.py."""

import pytest

from benchmarks.campaign import BREAKAGES, first_caught, judged

# Each of these has broken a rule.
ONCE_BROKEN = (112, 361, 472, 665, 904, 1134, 1945, 2566, 3203, 3943)


@pytest.mark.parametrize("seed", ONCE_BROKEN)
def test_no_rule_is_broken(seed):
    assert judged(seed).broken == {}


@pytest.mark.slow
def test_nor_in_a_draw():
    assert {seed: broken for seed in range(100) if (broken := judged(seed).broken)} == {}


@pytest.mark.slow
@pytest.mark.parametrize("breakage", BREAKAGES)
def test_the_judge_sees_a_guard_that_is_broken_on_purpose(breakage):
    assert first_caught(breakage, range(160)) is not None
