import math
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from daq.analysis.fits import fit
from daq.analysis.head_drop import corrected_head, find_drop

NPSH = [8, 6, 4.5, 3.5, 3, 2.8]
HEAD = [16, 16, 15.92, 15.76, 15.36, 14.4]  # 15.52 m is passed at 3.2 m


def test_the_order_of_the_points_and_a_blank_do_not_matter():
    drop = find_drop([math.nan, *NPSH[::-1]], [15, *HEAD[::-1]])
    assert (drop.reference, drop.limit, drop.npsh3, drop.flags) == (16, approx(15.52), approx(3.2), ())


def test_a_sag_that_levels_off_is_not_the_reference():
    # The Hydraulic Institute's example, in ft: its result is about 11 ft, at 194 ft.
    drop = find_drop([50, 40, 30, 20, 15, 13, 11, 9], [200, 200, 200, 200, 196, 196, 196, 100])
    assert (drop.limit, drop.npsh3) == approx((194, 11), abs=0.05)


def test_a_multistage_pump_is_judged_on_one_stages_share():
    drop = find_drop(NPSH, np.array(HEAD) + 48, stages=4)  # three more stages, which do not cavitate
    assert drop.npsh3 == approx(3.2)
    assert drop.limit == approx(15.52 + 48)


@pytest.mark.parametrize("count", [0, 1, 2, 4])
def test_no_figure_until_the_drop_is_reached(count):
    drop = find_drop(NPSH[:count], HEAD[:count])
    assert not drop.reached and math.isnan(drop.uncertainty) and drop.flags == ("below_lowest_npsh",)
    assert not count or drop.lowest == NPSH[count - 1]


def test_noise_on_the_flat_part_is_no_drop():
    dipped = find_drop([8, 7, 6, 5, *NPSH[2:]], [16, 16, 16, 15.4, *HEAD[2:]])
    assert (dipped.npsh3, dipped.flags) == (approx(3.2), ("head_recovers",))
    noisy = find_drop([9, 8, 7, 6, 5, 4, 3], [16, 15.7, 16.2, 15.8, 16.2, 15.9, 15.4])
    assert not noisy.reached and noisy.lowest >= 4


def test_nothing_is_claimed_below_a_deep_fall_that_recovers():
    drop = find_drop([8, 6, 2.89, 2.57, 2.38, 2.04, 2.85], [18.27, 18.27, 18.21, 18.09, 17.85, 17.82, 16.88])
    assert (drop.lowest, drop.flags) == (2.89, ("head_recovers",))
    assert drop.npsh3 - drop.uncertainty <= 2.04 < 2.85 <= drop.npsh3


def test_a_collapse_in_which_the_npsh_rebounds_is_a_drop():
    assert find_drop([8, 6, 3.3, 3.2, 3.25], [16, 16, 15.95, 15.9, 14]).npsh3 == approx(3.25, abs=0.05)


def test_a_test_that_starts_in_cavitation_is_flagged():
    assert find_drop(NPSH[3:], HEAD[3:]).flags == ("no_flat_part",)


def test_the_interval_holds_the_truth():
    chance, held = np.random.default_rng(1), []
    for _ in range(300):
        npsh = 3 * np.array([3, 2.4, 1.9, 1.5, 1.25, 1.1, 0.98, 0.9, 0.8]) * chance.uniform(0.95, 1.05)
        head = 20 * (1 - 0.03 * (3 / npsh) ** chance.uniform(4, 8)) + chance.normal(0, 0.02, 9)
        drop = find_drop(npsh + chance.normal(0, 0.015), head, u_npsh=0.03, u_head=0.04)
        held.append(abs(drop.npsh3 - 3) <= drop.uncertainty < 0.25)
    assert np.mean(held) > 0.93


def test_the_head_is_corrected_along_the_curve_and_for_speed():
    flows = np.linspace(0, 80, 9)
    curve = fit(flows, 30 - flows**2 / 400)
    flow, faster = np.array([49.0, 52.0]), np.array([1.01, 0.98])
    head = 30 / faster**2 - flow**2 / 400
    assert corrected_head(head, flow, 50, curve, faster) == approx(23.75)
    assert corrected_head(30 - 82**2 / 400, 82, 80, curve) == approx(14, abs=0.02)
    assert corrected_head(10, 98, 100, curve) == 10  # the curve says nothing there


@pytest.mark.slow
def test_a_running_test_can_use_it_without_pandas():
    code = "import sys, daq.analysis.head_drop; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_head_that_sags_from_the_first_point_widens_the_interval():
    npsh = np.linspace(9, 2, 15)
    drop = find_drop(npsh, 20 * (1 - 0.03 * (3 / npsh) ** 2))  # 3 % down from the unseen 20 m at 3 m
    assert 0.1 < abs(drop.npsh3 - 3) < drop.uncertainty < 0.5
