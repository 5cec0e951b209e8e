import math

import fluids
import pytest
from pytest import approx

from daq import InputError
from daq import similarity as s

PUMP = {"flow": "4.3 m^3/min", "head": "16 m", "speed": "1450 rpm", "diameter": "250 mm", "power": "14 kW"}


def test_the_five_numbers_agree_with_fluids():
    assert s.reynolds("3 m/s", "50 mm", "1.2 cSt") == approx(fluids.Reynolds(V=3, D=0.05, nu=1.2e-6))
    assert s.froude("3 m/s", "2 m") == approx(fluids.Froude(3, 2))
    assert s.mach("360 km/h", "340 m/s") == approx(fluids.Mach(100, 340))
    assert s.weber("3 m/s", "2 mm", "998 kg/m^3", "72 mN/m") == approx(fluids.Weber(3, 0.002, 998, 0.072))
    assert s.euler("2 bar", "3 m/s", "998 kg/m^3") == approx(fluids.Euler(2e5, 998, 3))


def test_a_ship_model_at_equal_froude_number():
    ratios = s.froude_scaling(15)
    assert 3 * ratios.velocity == approx(11.62, abs=0.005)
    assert 16 * ratios.force == approx(54_000)
    assert (ratios.time, ratios.flow) == approx((15**0.5, 15**2.5))
    assert s.froude_scaling(15, density=1.025).force == approx(1.025 * 15**3)


def test_a_model_at_equal_reynolds_number():
    ratios = s.reynolds_scaling(10, kinematic_viscosity=15)
    assert ratios.velocity == approx(1.5)
    assert ratios.force == approx(15**2)  # ρν², whatever the size


def test_pump_coefficients():
    omega = 1450 * math.pi / 30
    expected = (
        4.3 / 60 / omega / 0.25**3,
        9.80665 * 16 / omega**2 / 0.25**2,
        14e3 / 998 / omega**3 / 0.25**5,
    )
    assert s.pump_coefficients(**PUMP, density="998 kg/m^3") == approx(expected)


def test_a_similar_pump():
    assert s.scale_pump(**PUMP, to_diameter="500 mm") == approx((8 * 4.3 / 60, 4 * 16, 32 * 14e3))
    assert s.scale_pump(**PUMP, to_speed="2900 rpm", density_ratio=0.5) == approx((2 * 4.3 / 60, 64, 56e3))


def test_buckingham_groups():
    assert s.buckingham({"Q": "m^3/s", "h": "m", "v": "m/s"}) == [{"v": 1, "h": 2, "Q": -1}]
    pipe = {"Q": "L/s", "dp": "kPa", "L": "m", "D": "mm", "mu": "Pa*s"}
    groups = s.buckingham(pipe, repeating=["Q", "D", "mu"])
    assert groups == [{"D": 3, "dp": 1, "Q": -1, "mu": -1}, {"L": 1, "D": -1}]


def test_groups_may_have_roots_or_be_a_single_variable():
    groups = s.buckingham({"g": "m/s^2", "L": "m", "v": "m/s", "angle": "degree"})
    assert groups == [{"v": 1, "g": -0.5, "L": -0.5}, {"angle": 1}]
    assert s.buckingham({"m": "kg", "L": "m"}) == []


def test_the_thesis_impellers_inlet():
    triangle = s.inlet_triangle(
        flow="4.3 m^3/min", speed="1455 rpm", diameter="168 mm", width="32 mm", blades=4, thickness="5 mm"
    )
    assert (triangle.meridional_velocity, triangle.blade_speed) == approx((4.41047, 12.79885), abs=5e-6)
    assert triangle.angle_degrees == approx(19.0139, abs=5e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: s.scale_pump(**PUMP | {"speed": 1450}), "speed: 1450 has no unit"),
        (lambda: s.reynolds("1 m/s", "1 m", "1 cP"), "kinematic_viscosity: .* wrong dimension"),
        (lambda: s.froude("1 m/s", "0 m"), "length: .* above zero"),
        (lambda: s.froude_scaling(-2), "length must be"),
        (lambda: s.pump_coefficients(**PUMP), "needs `density`"),
        (lambda: s.buckingham({"a": "m", "b": "mm"}, ["a", "b"]), "not independent"),
        (lambda: s.buckingham({"a": "blorp"}), "a: 'blorp' is not a known unit"),
        (
            lambda: s.inlet_triangle(
                flow="1 L/s", speed="1 rpm", diameter="9 mm", width="1 mm", blades=6, thickness="5 mm"
            ),
            "close the whole inlet",
        ),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
