"""Which column is which, and in what unit. Expected values are worked by hand, with water at 998.2 kg/m³."""

import math

import pytest
from pytest import approx

from tests.analysis.helpers import RESULTS

FLOW, HEAD, WATER, SHAFT, EFFICIENCY = RESULTS
WEIGHT = 998.2 * 9.80665
TAPS = "suction: {bore: 50 mm}\ndischarge: {bore: 50 mm}\n"
AIR = TAPS + "atmosphere: 100 kPa\n"
MOTOR = "motor: {voltage: 400 V, phases: 3, power_factor: 0.86, efficiency: 90 %}"


def first(outcome, *columns):
    return approx(outcome.table.loc[0, list(columns)].tolist(), rel=2e-4)


def test_a_barrel_is_42_gallons(reduce):
    outcome = reduce("flow [bbl/d],head [m],shaft_power [kW]\n10000,50,12\n", None, "--unit", "flow=m3/h")
    assert first(outcome, "flow [m3/h]", EFFICIENCY) == [66.245, 75.05]


def test_megalitres_a_day_and_metric_horsepower(reduce):
    outcome = reduce("flow [MLD],head [mWC],shaft_power [CV]\n8.64,20,35\n")
    assert first(outcome, FLOW, HEAD, SHAFT, EFFICIENCY) == [0.1, 20, 25.742, 76.05]


@pytest.mark.parametrize("fluid", ["{water: 20 degC}", "{water: 80 degC}", "{density: 850 kg/m3}"])
@pytest.mark.parametrize(("unit", "size"), [("m", 1), ("ft", 0.3048), ("metres", 1)])
def test_a_gauge_in_metres_or_feet_reads_head_of_the_liquid(reduce, fluid, unit, size):
    table = f"flow [L/s],suction_pressure [{unit}],discharge_pressure [{unit}]\n3,-2.5,17.5\n"
    assert first(reduce(table, f"version: 1\nfluid: {fluid}\n{TAPS}"), HEAD) == [20 * size]


def test_a_gauge_in_metres_of_water_reads_pressure(reduce):
    table = "flow [L/s],suction_vacuum [mca],discharge_pressure [mWC]\n3,2.5,17.5\n"
    assert first(reduce(table, "version: 1\nfluid: {density: 800 kg/m3}\n" + TAPS), HEAD) == [25]


@pytest.mark.parametrize(
    "header",
    [
        "suction pressure (abs) [kPa]",
        "Absolute suction pressure (kPa)",
        "suction_pressure_abs [kPa]",
        "Suction pressure [kPa] abs.",
        '"Inlet pressure, absolute [kPa]"',
        "suction_pressure [kPa (absolute)]",
        "suction_pressure_kPa_abs",
        "Suction pressure (a) [kPa]",
    ],
)
def test_abs_anywhere_in_a_header_makes_it_absolute(reduce, header):
    once = reduce(f"flow [L/s],{header},discharge pressure (gauge) [kPa]\n5,80,200\n", AIR)
    assert first(once, HEAD) == [220e3 / WEIGHT]
    assert first(reduce(once.out, AIR), HEAD) == [220e3 / WEIGHT]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("suction pressure (abs) [kPa]", 'suction_pressure: "suction pressure (abs) [kPa]"'),
        ("PT1 abs [kPa]", "suction_pressure: PT1 abs"),
        ("Pabs", "suction_pressure [kPa]: Pabs"),
        ("PT1 (abs)", "suction_pressure [kPa]: PT1 (abs)"),
        ("PT1 [kPa]", "suction_pressure [kPa abs]: PT1"),
    ],
)
def test_a_mapped_column_stays_absolute(reduce, header, columns):
    table = f"flow [L/s],{header},discharge pressure [kPa]\n5,80,200\n"
    assert first(reduce(table, f"{AIR}columns:\n  {columns}\n"), HEAD) == [220e3 / WEIGHT]


def test_absorbed_is_not_absolute(reduce):
    outcome = reduce("Capacity [L/s],Total head [m],Absorbed power [kW]\n10,20,4\n")
    assert first(outcome, SHAFT) == [4]


@pytest.mark.parametrize(
    "header",
    [
        "Flow rate (L/s),Total head (m),Brake power (kW)",
        "Capacity [l/s],TDH [m],P2 [kW]",
        "Q (L/s),H (m),Shaft Power (kW)",
        "Discharge (L/s),Pump head (mca),Absorbed power (kW)",
        '"Flow rate, Q (L/s)","Total head, H (m)","Shaft power, P (kW)"',
        "Flow (Q) [L/s],Head (H) [m],Shaft power [kW]",
        "flow_l_s,head_m,shaft_power_kW",
        "Flow in L/s,Head / m,Shaft power kW",
        "Flowrate,Total Dynamic Head,Shaft power\nL/s,m,kW",
        "Flow (Q),Head (H),Shaft power (P)\n(L/s),(m),(kW)",
        "Flow,Head,Shaft power\nQ [L/s],H [m],P2 [kW]",
        "Flow,Head,Shaft power\nQ,H,P2\nL/s,m,kW",
        "Flow,50,Head,20,Speed,1450\nQ [L/s],H [m],P2 [kW]",
    ],
)
def test_everyday_headers_need_no_bench_file(reduce, header):
    assert first(reduce(f"{header}\n10,20,4\n12,19,4.2\n"), FLOW, HEAD, SHAFT) == [0.01, 20, 4]


def test_an_everyday_name_never_displaces_ours(reduce):
    table = (
        "flow [L/s],Capacity [L/s],head [m],Outlet [kPa],Inlet [kPa],torque [N*m],BHP\n10,99,20,1,0,40,9\n"
    )
    outcome = reduce(table, TAPS + "shaft: {speed: 100 rad/s}")
    assert first(outcome, FLOW, HEAD, SHAFT, "Capacity [L/s]") == [0.01, 20, 4, 99]


@pytest.mark.parametrize(
    ("header", "result"),
    [
        ("Q [L/s],head [m],Power [kW]", SHAFT),
        ("Q [L/s],h [mm],x", HEAD),
        ("Q [L/s],Suction [inHg],Discharge [psi]", HEAD),
        ("Q [L/s],Suction [m],Discharge [m]", HEAD),
        ("Capacity [L/s],Flow rate [L/s],head [m]", FLOW),
    ],
)
def test_a_header_with_two_meanings_is_not_guessed(reduce, header, result):
    outcome = reduce(f"{header}\n10,20,4\n", TAPS)
    assert math.isnan(outcome.table[result][0])
    assert "Left blank" in outcome.err


def test_a_fraction_may_be_marked_with_a_dash(reduce):
    for header in ("flow [L/s],head [m],efficiency [-]", "flow,head,efficiency\nL/s,m,-"):
        assert first(reduce(f"{header}\n10,20,0.5\n"), EFFICIENCY) == [50]


@pytest.mark.parametrize(
    ("table", "columns", "passed"),
    [
        ("Q (L/s),H (ft),H (m)\n5,65.6,20", "{flow: Q, head: H (m)}", {"H (ft)": 65.6}),
        ("Q (L/s),H (ft),H (m)\n5,65.6,20", "{flow: Q, 'head [m]': H}", {"H (ft)": 65.6}),
        ("Q,Measured,Head\n5,20,19.4", "{'flow [L/s]': Q, 'head [m]': Measured}", {"Head": 19.4}),
        ("Q [L/s],head [ft],Head [m]\n5,9,20", "{head: 'Head [m]'}", {"given_head [ft]": 9}),
        ("Q [L/s],Hm [m],head [m]\n5,20,9", "{head: Hm}", {"given_head [m]": 9}),
        ("Volume,head [m]\n5,20", "{Volume: 'flow [L/s]'}", {}),
    ],
)
def test_an_entry_of_columns_always_wins(reduce, table, columns, passed):
    once = reduce(table, f"columns: {columns}")
    for outcome in (once, reduce(once.out)):
        assert first(outcome, FLOW, HEAD, *passed) == [0.005, 20, *passed.values()]


def test_measured_electrical_figures_win_over_the_bench_files(reduce):
    header = "flow [m3/h],head [m],current [A],voltage [V],power factor,motor efficiency [%]"
    outcome = reduce(f"{header}\n36,18,7.5,380,0.66,84\n", MOTOR)
    drawn = math.sqrt(3) * 380 * 7.5 * 0.66
    expected = [drawn * 0.84 / 1e3, 64.38, 100 * WEIGHT * 0.01 * 18 / drawn]
    assert first(outcome, SHAFT, EFFICIENCY, "overall_efficiency [%]") == expected
    assert "power factor" in outcome.table
    everyday = reduce("Q [m3/h],H [m],I [A],Volts,cos φ,Motor eff. [%]\n36,18,7.5,380,0.66,84\n", MOTOR)
    assert first(everyday, SHAFT) == expected[:1]


@pytest.mark.parametrize("bench", [None, TAPS])
def test_a_measured_density_is_used(reduce, bench):
    table = "flow [L/s],suction_pressure [kPa],discharge_pressure [kPa],density [kg/m3]\n10,0,196.133,800\n"
    assert first(reduce(table, bench), HEAD) == [25]


def test_a_column_that_only_shares_a_name_passes_through(reduce):
    outcome = reduce("flow [L/s],head [m],drive,mass,volume [dB],Voltage [V]\n1,2,belt,40,70,3 x 400\n")
    assert outcome.out.startswith("drive,mass,volume [dB],Voltage [V],flow [m^3/s]")
    assert "belt,40,70,3 x 400,0.001,2.0" in outcome.out


def test_a_bucket_and_a_watch(reduce):
    once = reduce("volume [L],time [s],head [m],electric_power [W]\n20,16.0,12,500\n")
    for outcome in (once, reduce(once.out)):
        assert first(outcome, FLOW, WATER, "overall_efficiency [%]") == [1.25e-3, 0.14684, 29.367]
    assert first(reduce("Weight (kg),Time (s),head [m]\n500,40,12\n"), FLOW) == [12.5356e-3]


def test_a_logs_time_is_not_a_fill_time(reduce):
    assert first(reduce("time [s],volume [L],flow [L/s],head [m]\n5,100,2,12\n"), FLOW) == [0.002]


def test_one_gauge_above_an_open_surface(reduce):
    outcome = reduce(
        "flow [L/s],discharge_pressure [kPa]\n4,150\n", "discharge: {bore: 50 mm, gauge_height: 1.2 m}"
    )
    assert first(outcome, HEAD) == [150e3 / WEIGHT + 1.2 + 0.2116]
    assert "open surface" in outcome.err


def test_two_gauges_need_no_bench_file(reduce):
    outcome = reduce("Flow rate (L/s),Suction (kPa),Discharge (kPa),atmosphere [kPa]\n4,-20,180,100\n")
    assert first(outcome, HEAD) == [200e3 / WEIGHT]
    assert "taken as equal" in outcome.err
    assert "water at 20 °C" in outcome.err


@pytest.mark.parametrize("column", ["differential_pressure [kPa]\n12,12.305", "manometer [mmHg]\n12,100"])
def test_a_venturi(reduce, column):
    outcome = reduce(f"head [m],{column}\n", "venturi: {bore: 100 mm, throat: 50 mm, coefficient: 0.98}")
    assert first(outcome, FLOW) == [8.8956e-3 * math.sqrt(1.2305)]


def test_a_bare_npsh_is_the_available_one_only_in_an_npsh_test(reduce):
    test = reduce("Q [L/s],H [m],NPSH [m]\n50,30,8\n50.2,30,5\n49.9,27,3\n")
    assert test.table["npsh_available [m]"].tolist() == [8, 5, 3]
    curve = reduce("Q [L/s],H [m],NPSH [m]\n20,30,2\n40,28,3\n60,24,5\n")
    assert "npsh_available [m]" not in curve.table
    assert curve.table["NPSH [m]"].tolist() == [2, 3, 5]


def test_npsh_available_is_not_translated(reduce):
    table = "flow [L/s],suction_pressure [kPa],discharge_pressure [kPa],speed [rpm]\n1,-20,180,1000\n"
    tested = reduce(table, AIR).table["npsh_available [m]"][0]
    once = reduce(table, AIR, "--speed", "2000 rpm")
    for outcome in (once, reduce(once.out)):
        assert first(outcome, "test_npsh_available [m]", HEAD) == [tested, 800e3 / WEIGHT]


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#VALUE!", "#NAME?", "#¡REF!", "#ЗНАЧ!", "#NV", "Err:502", "#####"]
)
def test_an_error_cell_blanks_the_results_that_need_it(reduce, error):
    table = reduce(f"flow [L/s],head [m],shaft_power [kW]\n{error},20,4\n10,20,{error}\n10,20,4\n").table
    assert table["flags"].tolist() == ["flow_error", "shaft_power_error", ""]
    assert table[EFFICIENCY].isna().tolist() == [True, True, False]
