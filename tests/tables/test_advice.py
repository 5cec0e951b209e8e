"""Each piece of advice that an error or a note gives, followed: it must lead to the right number."""

import math
import re

import pytest
from pytest import approx

from tests.analysis.helpers import PLAIN_BENCH, RESULTS

pytestmark = pytest.mark.slow

FLOW, HEAD, WATER, SHAFT, EFFICIENCY = RESULTS
PLAIN = "flow [L/s],head [m]\n10,20\n"
GAUGES = "flow [L/s],suction_pressure [kPa],discharge_pressure [kPa]\n10,-20,180\n"
ABSOLUTE = GAUGES.replace("suction_pressure [kPa]", "suction_pressure [kPa abs]").replace("-20", "81.3")
WATER_GAUGE = GAUGES.replace("n_pressure [kPa]", "n_pressure [mmH2O]").replace("-20", "-2039.432")
VENTURI = PLAIN_BENCH + "venturi: {bore: 100 mm, throat: 50 mm, coefficient: 0.98}\n"
SHAFTED = PLAIN_BENCH + "shaft: {speed: 100 rad/s}\n"


def plus(table, header, cell):
    top, row = table.splitlines()
    return f"{top},{header}\n{row},{cell}\n"


def said(outcome):
    return " ".join(outcome.err.split())


# The table, the advice, and the table once it is followed. Each is of 10 L/s at 20 m.
TABLES = [
    ("flow,head [m]\n10,20\n", "write its unit after it", PLAIN),
    ("Capacity,Total head\n10,20\n", "write its unit after it", "Capacity [L/s],Total head [m]\n10,20\n"),
    ("X,Y\n10,20\n", "name the columns like 'flow [L/s]'", PLAIN),
    (PLAIN.replace("[m]", "[kW]"), "a unit that converts to m", "flow [L/s],head [cm]\n10,2000\n"),
    (PLAIN.replace("L/s", "cubes"), "spell it like mm, kPa, m^3/h", "flow [m^3/h],head [m]\n36,20\n"),
    (PLAIN.replace("\n10", "\nL/s,ft\n10"), "keep one", PLAIN.replace("\n10", "\nL/s,\n10")),
    (plus(PLAIN, "head [ft]", 9), "rename one", plus(PLAIN, "spare [ft]", 9)),
    (PLAIN.replace("20", "2O"), "correct it", PLAIN),
    (PLAIN.replace("10", "10,0"), "put quotes round", PLAIN.replace("10", '"10,0"')),
    (PLAIN.replace("10", "10,0"), "with semicolons", "flow [L/s];head [m]\n10,0;20\n"),
    ("n,flow [L/s],head [m]\n10,20\n", "even an empty one", "n,flow [L/s],head [m]\n,10,20\n"),
    ("n flow[L/s] head[m]\n10 20\n2 3 4\n", "write NA for a blank", "n flow[L/s] head[m]\nNA 10 20\n2 3 4\n"),
    ("flow [L/s];head [m]\n10,0;20.0\n", "use one throughout", "flow [L/s];head [m]\n10,0;20,0\n"),
    (PLAIN.replace("10", '"10') + "3,4\n", "remove it", PLAIN + "3,4\n"),
    (f"{PLAIN}\nX [gpm],Y [ft]\n1,2\n", "name them as the first", f"{PLAIN}\nflow [gpm],head [ft]\n1,2\n"),
    (GAUGES.replace("n_pressure [kPa]", "n_pressure [mm]"), "write mmHg, inHg, mmH2O", WATER_GAUGE),
    (ABSOLUTE, "add a column 'atmosphere [kPa]'", plus(ABSOLUTE, "atmosphere [kPa]", 101.3)),
    (plus(ABSOLUTE, "atmosphere [kPa]", 1013), "check its unit", plus(ABSOLUTE, "atmosphere [hPa]", 1013)),
    (
        GAUGES.replace("n_pressure [kPa]", "n_pressure abs [kPag]"),
        "both absolute and gauge; keep one",
        GAUGES,
    ),
    (f"{GAUGES}\n{ABSOLUTE}", "a file of its own", GAUGES),
    (GAUGES.replace("suction_pressure", "suction_vacuum"), "name the column suction_pressure", GAUGES),
    ("flow [L/s],discharge_pressure [kPa]\n10,180\n", "named suction_pressure or suction_vacuum", GAUGES),
    ("volume [L],head [m]\n50,20\n", "named fill_time", "volume [L],fill_time [s],head [m]\n50,5,20\n"),
]


@pytest.mark.parametrize(("table", "advice", "mended"), TABLES)
def test_advice_on_the_table(reduce, table, advice, mended):
    assert advice in said(reduce(table, PLAIN_BENCH))
    assert reduce(mended, PLAIN_BENCH).table.loc[0, [FLOW, HEAD]].tolist() == approx([0.01, 20])


# The table, the advice, what that adds to the bench file, and a result.
BENCHES = [
    ("X,Y\n10,20\n", "map them under `columns`", "columns: {'flow [L/s]': X, 'head [m]': Y}", HEAD, 20),
    (plus(PLAIN, "head [ft]", 9), "with `head: head [m]` or", "columns: {head: 'head [m]'}", HEAD, 20),
    (ABSOLUTE, "`atmosphere: 101.3 kPa`", "atmosphere: 101.3 kPa", HEAD, 20),
    (plus(PLAIN, "Power [kW]", 4), "map it under `columns`", "columns: {shaft_power: Power}", SHAFT, 4),
    (plus(PLAIN, "torque [Nm]", 40), "`shaft.speed`", "shaft: {speed: 100 rad/s}", SHAFT, 4),
    (plus(PLAIN, "electric_power [kW]", 5), "`motor.efficiency`", "motor: {efficiency: 80 %}", SHAFT, 4),
    (
        "flow [m3/h],head [m],current [A]\n40,20,8\n",
        "`voltage`, `power_factor` and `efficiency`",
        'motor: {voltage: 400 V, phases: 3, power_factor: "0.85", efficiency: 90 %}',
        SHAFT,
        math.sqrt(3) * 400 * 8 * 0.85 * 0.9 / 1e3,
    ),
]


@pytest.mark.parametrize(("table", "advice", "added", "result", "value"), BENCHES)
def test_advice_on_the_bench_file(reduce, table, advice, added, result, value):
    assert advice in said(reduce(table, PLAIN_BENCH))
    assert reduce(table, PLAIN_BENCH + added).table[result][0] == approx(value)


@pytest.mark.parametrize(
    ("table", "header", "bench", "result", "value"),
    [
        (ABSOLUTE.replace("suction_pressure [kPa abs]", "{}"), "sucton presure (abs) [kPa]", "", HEAD, 20),
        (ABSOLUTE.replace("suction_pressure [kPa abs]", "{}"), "sucton_pressure [kPa abs]", "", HEAD, 20),
        (ABSOLUTE.replace("suction_pressure [kPa abs]", "{}"), "sucton_pressure [kPa(a)]", "", HEAD, 20),
        (plus(PLAIN, "{}", 4000), "shaft_pwer [W]", "", SHAFT, 4),
        (plus(PLAIN, "{}", 40), "torqe [N*m]", SHAFTED, SHAFT, 4),
        (plus(PLAIN, "{}", 0.5), "efficiency [%]", "", SHAFT, 4),
        (plus(PLAIN, "{}", 0.8), "SG", "", WATER, 1.6),
        (plus(PLAIN, "{}", 800), "Density", "", WATER, 1.6),
        ("head [m],{}\n20,100\n", "differential_pressure [mm]", VENTURI, FLOW, 9.954e-3),
        ("head [m],{}\n20,100\n", "differential_pressure [mmHg]", VENTURI, FLOW, 9.954e-3),
    ],
)
def test_a_header_that_is_advised_is_taken_word_for_word(reduce, table, header, bench, result, value):
    bench = (bench or PLAIN_BENCH) + "atmosphere: 101.3 kPa\n"
    advice = said(reduce(table.format(header), bench))
    (advised,) = re.findall(r"(?:did you mean|head it|head the column|like) '([^']+)'", advice)
    assert reduce(table.format(advised), bench).table[result][0] == approx(value, rel=2e-4)


def test_a_column_with_two_readings_is_named_in_full(reduce):
    table = "Q (L/s),H (ft),H (m)\n5,65.6,20\n"
    assert "`head: H (ft)` or `head: H (m)`" in said(reduce(table, "columns: {head: H}"))
    assert reduce(table, "columns: {head: H (m)}").table[HEAD][0] == 20


def test_the_speed_that_translation_asks_for(reduce):
    assert "'speed [rpm]', or `shaft.speed`" in said(reduce(PLAIN, None, "--speed", "2000 rpm"))
    for table, bench in ((plus(PLAIN, "speed [rpm]", 1000), None), (PLAIN, "shaft: {speed: 1000 rpm}")):
        assert reduce(table, bench, "--speed", "2000 rpm").table[HEAD][0] == approx(80)


def test_a_required_npsh_that_was_the_available_one(reduce):
    table = "Q [L/s],H [m],{} [m]\n20,30,7\n40,28,6\n60,24,5\n"
    assert "head it npsh_available" in said(reduce(table.format("NPSH")))
    assert reduce(table.format("npsh_available")).table["npsh_available [m]"].tolist() == [7, 6, 5]
