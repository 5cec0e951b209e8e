import math
import random

from daq.safety.ramp import Level


def fell_at(levels):
    """By the time of the last of these readings, which come five to a second."""
    level = Level(floor=0.05)
    for index, value in enumerate(levels):
        if index == 25:
            level.begin()
        level.note(value, index / 5, follow=index >= 25)
    return level.fell_at


def test_a_coarse_and_noisy_ammeter_is_seldom_taken_for_a_slowing_pump():
    noise = random.Random(0)
    runs = [[round(noise.gauss(0.43, 0.01), 2) for _ in range(175)] for _ in range(300)]
    assert sum(fell_at(run) > -math.inf for run in runs) <= 3


def test_but_it_shows_a_coast_of_a_minute():
    noise = random.Random(0)
    assert fell_at([round(noise.gauss(0.43 * min(1 - (n - 25) / 300, 1), 0.01), 2) for n in range(175)]) > 25
