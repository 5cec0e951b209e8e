import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from daq.bench.units import UnitError, Units


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("460 mm", "m", 0.46),
        ("460mm", "m", 0.46),
        ("2 MM", "m", 0.002),
        ("36 m³/h", "m^3/s", 0.01),
        ("60 gpm", "m^3/s", constants.gallon),
        ("1 psig", "Pa", constants.psi),
        ("1 kg/cm2", "Pa", constants.g * 1e4),
        ("1 mH2O", "Pa", constants.g * 1e3),
        ("5 Nm", "N*m", 5),
        ("1 hp", "W", constants.hp),
        ("68 °F", "K", 293.15),
        ("60 RPM", "rad/s", math.tau),
        ("1 Hz", "rad/s", math.tau),
        ("60 1/min", "rad/s", math.tau),
        ("1 mPa.s", "Pa*s", 0.001),
        ("1 mpa", "Pa", 1e6),
    ],
)
def test_units_as_people_type_them(text, unit, expected):
    assert Units().value(text, unit) == pytest.approx(expected)


def test_a_local_convention_covers_every_spelling():
    assert Units({"kgf/cm^2": "98100 Pa"}).value("2 kg/cm²", "kPa") == pytest.approx(196.2)


def test_a_temperature_step_has_no_offset():
    assert Units().difference("0.9 degF", "K") == pytest.approx(0.5)


@pytest.mark.parametrize("text", ["460", "1,5 mm", "5 kg", "mm", "1 9**9**9", "1e999 m", "1 furlongs!"])
def test_what_is_not_a_length_is_refused(text):
    with pytest.raises(UnitError):
        Units().value(text, "m")


@given(st.text("mskgPaW/*^()0123 .-°%", max_size=12) | st.text(max_size=8))
def test_any_unit_converts_or_is_refused(unit):
    with contextlib.suppress(UnitError):
        assert not math.isnan(Units().scale(unit, "m").factor)


def test_a_broken_pint_is_not_blamed_on_the_unit(monkeypatch):
    def broken():
        raise TypeError("cannot inherit frozen dataclass from a non-frozen one")

    monkeypatch.setattr("daq.bench.units._registry", broken)
    with pytest.raises(TypeError, match="frozen"):
        Units().scale("fathom", "m")
