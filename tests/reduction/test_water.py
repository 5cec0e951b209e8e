import numpy as np
import pytest
from chemicals import iapws, viscosity

from daq.reduction import water


@pytest.mark.parametrize("celsius", [0.1, 4, 20, 27, 40, 65, 99])
def test_properties_agree_with_iapws(celsius):
    kelvin = celsius + 273.15
    density = iapws.iapws95_rho(kelvin, 101325)
    assert water.density(kelvin) == pytest.approx(density, abs=0.02)
    assert water.viscosity(kelvin) == pytest.approx(viscosity.mu_IAPWS(kelvin, density), rel=1e-3)
    assert water.vapour_pressure(kelvin) == pytest.approx(iapws.Psat_IAPWS(kelvin), rel=2e-4)


def test_ice_and_steam_have_no_properties():
    assert np.isnan(water.density([20.0, 400.0])).all()
