import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from daq.bench import sizes
from daq.bench.units import UnitError, Units, is_absolute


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


MINUTE, HOUR, DAY = constants.minute, constants.hour, constants.day
SPELLINGS = [
    ("m^3/s", 1 / HOUR, "m3/h; M3/HR; cmh; cu.m/hr; m3 per hour; m3h; kL/h; m³·h⁻¹"),
    ("m^3/s", 1e-3 / MINUTE, "L/MIN; lpm; L.P.M.; Litres/Minute; lt/min; dm3/min"),
    ("m^3/s", 1e-3 / HOUR, "LPH; l/h"),
    ("m^3/s", 1e-6 / MINUTE, "mL/min; ml/min; cc/min"),
    ("m^3/s", 1e3 / DAY, "MLD; mld; ML/d; Ml/day; ML/DAY; megaliter/day"),
    ("m^3/s", constants.gallon / MINUTE, "US gpm; GPM; US gal/min; gallons per minute"),
    ("m^3/s", constants.gallon_imp / MINUTE, "igpm; Imp gal/min; UK gpm"),
    ("m^3/s", 1e6 * constants.gallon / DAY, "MGD; Mgal/d"),
    ("m^3/s", constants.barrel / DAY, "bbl/d; BBL/D; BPD; barrels/day; barrel/d; bwpd"),
    ("m^3/s", 1e3 * constants.barrel / DAY, "kbbl/d"),
    ("m^3/s", constants.foot**3 / MINUTE, "cfm; cu ft/min"),
    ("Pa", constants.g * 1e3, "mca; m.c.a.; mWC; m w.c.; mWS; mCE; mAq; mH₂O; mH20; m of water; m wg"),
    ("Pa", constants.g, "mmWC; mmca; mm H2O; mmWG; mmAq"),
    ("Pa", constants.g * 25.4, 'inWC; in. w.c.; "WC; "H2O; in H2O; iwc; inches of water'),
    ("Pa", 3386.389, "\"Hg; ''Hg; ″Hg; in. Hg; inHg abs; inches Hg"),
    ("Pa", constants.torr, "Torr; TORR"),
    ("Pa", constants.psi, "psig; PSI (gauge); lb/in2; lbs/sq in; psid"),
    ("Pa", constants.g * 1e4, "kg/cm2; kp/cm2; ata"),
    ("Pa", 100, "mb; MBAR; mbar(a)"),
    ("W", 735.49875, "CV; cv; PS"),
    ("W", constants.hp, "BHP; Horsepower"),
    ("W", 1, "Watts; WATT; w"),
    ("N*m", 1, "N.m; N-m; NM"),
    ("N*m", constants.g, "kgm; kg-m; kgfm; mkg; kpm"),
    ("N*m", 1e-3, "mNm; mN·m; Nmm"),
    ("N*m", constants.lbf * constants.foot, "ft-lbs; ft-lb; lb.ft; lbf ft; ftlb; Ft. Lbs."),
    ("N*m", constants.lbf * constants.inch, "in-lbs; lb-in"),
    ("rad/s", math.tau, "rps; RPS; U/s; rev/s"),
    ("rad/s", math.tau / 60, "U/min; r.p.m.; tr/min; min-1"),
    ("1", 1, "-; –; p.u.; 1"),
    ("Pa*s", 1e-3, "cP; cp; mPas; MPA.S; g/(m*s)"),
    ("kg/m^3", 1, "kg m-3; g/L"),
]


@pytest.mark.parametrize(("si", "value", "spellings"), SPELLINGS)
def test_every_spelling_of_a_unit(si, value, spellings):
    found = {unit: Units().scale(unit, si).factor for unit in spellings.split("; ")}
    assert found == pytest.approx(dict.fromkeys(found, value))


@pytest.mark.parametrize(
    ("unit", "si", "cures"),
    [
        ("ML/MIN", "m^3/s", {"mL": ("mL/min", 1e-6 / 60), "megaliter": ("megaliter/min", 1e3 / 60)}),
        ("ml/d", "m^3/s", {"megaliter": ("megaliter/d", 1e3 / DAY)}),
        ("mPa", "Pa", {"MPa": ("MPa", 1e6)}),
        ("Mbbl/d", "m^3/s", {"kbbl": ("kbbl/d", 1e3 * constants.barrel / DAY)}),
        ("Mm3/d", "m^3/s", {"m^3": ("m^3/d", 1 / DAY)}),
        ("tons", "kg", {"write t": ("t", 1e3), "long_ton": ("long_ton", constants.long_ton)}),
        ("MT", "kg", {"short_ton": ("short_ton", constants.short_ton)}),
        ("gr", "kg", {"write g": ("g", 1e-3)}),
        ("kVA", "W", {"kW": ("kW", 1e3)}),
    ],
)
def test_a_unit_with_two_meanings_is_refused_and_its_cure_is_right(unit, si, cures):
    with pytest.raises(UnitError) as refusal:
        Units().scale(unit, si)
    for advice, (cure, value) in cures.items():
        assert advice in str(refusal.value)
        assert Units().scale(cure, si).factor == pytest.approx(value)


@pytest.mark.parametrize(
    ("unit", "si"), [("mgal/d", "m^3/s"), ("GL/min", "m^3/s"), ("Tm", "m"), ("fl", "m^3"), ("dBm", "W")]
)
def test_what_pint_would_misread_is_refused(unit, si):
    with pytest.raises(UnitError):
        Units().scale(unit, si)


@pytest.mark.parametrize("name", sizes.EVERYDAY)
def test_the_listed_units_are_pints(name):
    ours, pints = sizes.size_of(name), sizes.from_pint(name.replace("%", "percent"))
    assert ours.powers == pints.powers
    assert (ours.factor, ours.zero) == pytest.approx((pints.factor, pints.zero), rel=1e-12)


def test_lengths_as_pipe_fitters_and_curves_give_them():
    lengths = {'4"': 0.1016, "4”": 0.1016, '1 1/2"': 0.0381, "3/4 in": 0.01905, "6'": 1.8288, "20 mca": 20}
    assert {text: Units().value(text, "m") for text in lengths} == pytest.approx(lengths)


def test_absolute_units():
    assert all(map(is_absolute, ["psia", "bar(a)", "kPa abs", "kPa (absolute)", "m abs", "abs. kPa", "ata"]))
    assert not any(map(is_absolute, ["Pa", "kPa", "MPa", "barg", "mca", "mA", "m (g)", "barrel", "dB(A)"]))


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

    monkeypatch.setattr("daq.bench.sizes._registry", broken)
    with pytest.raises(TypeError, match="frozen"):
        Units().scale("cables_length", "m")
