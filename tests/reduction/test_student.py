import numpy as np
import pytest
from scipy import stats

from daq.reduction.student import student

DOFS = [*np.geomspace(1, 1e7, 60), 2, 3, 99_999, np.inf]


@pytest.mark.parametrize("probability", [0.6, 0.95, 0.975, 0.9995])
def test_the_quantile_agrees_with_scipy(probability):
    assert student(DOFS, probability) == pytest.approx(stats.t.ppf(probability, DOFS), rel=1e-7)


def test_no_degree_of_freedom_gives_no_quantile():
    assert np.isnan(student([0, np.nan])).all()
