import numpy as np
import pytest
from fluids import open_flow

from daq.reduction.weirs import FORMULAS, Weir


@pytest.mark.parametrize(
    ("weir", "level", "litres"),
    [
        (Weir("jis-v-notch", 0.8, 0.3, 0.8), 0.15, 12.067),
        (Weir("jis-rectangular", 0.36, 0.2, 0.9), 0.10, 20.154),
        (Weir("kindsvater-carter", 0.36, 0.2, 0.9), 0.10, 20.414),
        (Weir("jis-full-width", 1.0, 0.5, 1.0), 0.10, 58.876),
        (Weir("rehbock", 1.0, 0.5, 1.0), 0.10, 58.846),
    ],
)
def test_check_values(weir, level, litres):
    flow, outside = weir.flow(level)
    assert flow * 1000 == pytest.approx(litres, abs=0.0006)
    assert not outside


def test_v_notch_agrees_with_kindsvater_shen():
    assert Weir("jis-v-notch", 0.8, 0.3, 0.8).flow(0.15)[0] * 1000 == pytest.approx(12.066, abs=0.002)


def test_the_thesis_formula_reads_high_on_its_contracted_notch():
    thesis, jis = (
        Weir(name, 0.46, 0.39, 0.75).flow(0.154635, 9.81)[0] for name in ("thesis", "jis-rectangular")
    )
    assert (thesis, jis) == pytest.approx((0.05235, 0.04972), abs=5e-6)


@pytest.mark.parametrize(
    ("formula", "reference"),
    [
        ("rehbock", open_flow.Q_weir_rectangular_full_Rehbock),
        ("kindsvater-carter", open_flow.Q_weir_rectangular_full_Kindsvater_Carter),
    ],
)
def test_full_width_formulas_agree_with_fluids(formula, reference):
    levels = np.linspace(0.03, 0.45, 15)
    assert Weir(formula, 1.2, 0.5, 1.2).flow(levels)[0] == pytest.approx(
        reference(levels, 0.5, 1.2), rel=1e-9
    )


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_dry_weir_passes_nothing_and_a_missing_level_stays_missing(formula):
    flow, outside = Weir(formula, 0.8, 0.4, 0.8).flow([0.0, -0.02, np.nan, 0.01, 0.15, 0.9])
    assert flow[:2].tolist() == [0, 0]
    assert np.isnan(flow[2])
    assert outside.tolist() == [False, False, False, True, False, True]


def test_a_shape_outside_the_standard_is_flagged_at_any_level():
    assert Weir("jis-rectangular", 0.2, 0.2, 0.3).flow(0.1)[1]


def test_unconfirmed_coefficients_can_be_replaced():
    own = Weir("kindsvater-carter", 0.5, 0.5, 1.0, coefficients=(0.602, 0.075, -0.001))
    assert own.flow(0.1)[0] == pytest.approx(
        open_flow.Q_weir_rectangular_full_Kindsvater_Carter(0.1, 0.5, 0.5)
    )
