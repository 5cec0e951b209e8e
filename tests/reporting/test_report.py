import re
import warnings
from xml.etree import ElementTree

import pandas as pd
import pytest

import daq
from daq.bench.model import load_bench
from daq.reporting import fonts, study, write_run_report
from daq.tables.reference import reference_text
from tests.analysis.helpers import MAKER, READINGS, parabola, pumpdaq, refused, thesis_run, write
from tests.reporting.helpers import BENCH, HOSTILE, known_run, require_thai, settings, words


def test_one_command_compares_the_twelve_runs_and_shows_the_fault(tmp_path):
    out = tmp_path / "all.html"
    assert pumpdaq("report", READINGS, "--bench", "thesis", "--out", out).code == 0
    text = words(out)
    assert "77 of 131 points: power_balance" in text
    assert "more than the motor can have drawn" in text
    comparison = text[text.index("Shut-off head") : text.index("Key Flag")]
    assert all(run in comparison for run in pd.read_csv(READINGS)["run"].unique())
    assert "full-width weir" in text
    assert "no accuracy for suction_vacuum" in text
    assert not re.search(r"<script|https?://|\bsrc=", out.read_text(encoding="utf-8"))


def test_a_runs_report_has_every_part(tmp_path):
    events = [("note", HOSTILE), ("trip", "current is above 36 A"), ("end", "tripped: current is above 36 A")]
    run = thesis_run(
        tmp_path / "r.db", info={"source": "model", "status": "tripped"}, events=events, retake=2
    )
    out = daq.report(run, tmp_path / "r.html", flow="45 L/s", head="13 m", efficiency="48 %", grade="2B")
    text = words(out)
    for part in (
        "Simulated. The readings came from a simulator (model)",
        "ended early (tripped: current is above 36 A)",
        "Accepted to grade 2B",
        "Guarantee, grade 2B",
        "not checked against the standard's own text",
        "Shut-off head 16.41 m",
        "65.45 ±",
        "The point was taken again",
        "Weir coefficient",
        "crest height 390 mm",
        "sensitivity 10 mV/A",
        "serial 4711",
        "Reference: ebara-150x125",
        HOSTILE,
    ):
        assert part in text
    assert "<script" not in out.read_text(encoding="utf-8")
    assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("run", "said"),
    [
        ({"points": 0}, "The run has no points"),
        ({"points": 1}, "none is fitted"),
        ({"points": 2}, "none is fitted"),
        ({"points": 4, "blank": "weir_head"}, "Weir head has no reading"),
        ({"points": 4, "blank": "deflection"}, "Deflection has no reading"),
    ],
)
def test_a_stopped_or_blank_run_still_has_a_report(tmp_path, run, said):
    path = thesis_run(tmp_path / "r.db", info={"status": "running"}, **run)
    with warnings.catch_warnings(action="error"):
        text = words(daq.report(path, tmp_path / "r.html", flow="45 L/s", head="13 m", grade="2B"))
    assert said in text
    assert "No verdict." in text
    assert "still running, or was cut off" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_each_speed_has_its_own_curve_and_the_affinity_laws_are_checked(tmp_path):
    """H = 40 − 0.008·Q² at 2900 rpm. At 1740 rpm the pump makes 5 % less head than the laws give."""
    rows = [
        (2900 * r, q * r, (40 - 0.008 * q * q) * r * r * share, (2 + 0.06 * q) * r**3)
        for r, share in ((1, 1), (0.8, 1), (0.6, 0.95))
        for q in range(0, 60, 10)
    ]
    table = pd.DataFrame(rows, columns=["speed [rpm]", "flow [m3/h]", "head [m]", "shaft_power [kW]"])
    text = words(daq.report(table, tmp_path / "r.html"))
    for row in ("2900 rpm 6 40.00", "2320 rpm 6 25.60", "1740 rpm 6 13.68"):
        assert row in text
    assert "Every speed translated to 2900 rpm" in text
    assert re.search(r"at 1740 rpm differ .*? -5.0 % in head", text)


def test_a_log_at_too_many_speeds_can_be_translated_to_one(tmp_path):
    duties = [(1, q) for q in range(0, 60, 10)] + [(1.1**-n, 25) for n in range(1, 33)]
    rows = [(2900 * r, q * r, (40 - 0.008 * q * q) * r * r) for r, q in duties]
    table = pd.DataFrame(rows, columns=["speed [rpm]", "flow [m3/h]", "head [m]"])
    with pytest.raises(daq.InputError, match="translate them with --speed"):
        daq.report(table, tmp_path / "r.html")
    assert words(daq.report(table, tmp_path / "r.html", speed="2900 rpm")).count("25.00 35.00") == 32


def test_a_wild_point_is_named_even_in_the_figure_alone(tmp_path):
    heads = [25.0, 24.7, 23.8, 22.3, 12.2, 17.5, 14.2, 10.3]  # the fifth should be 20.2
    table = pd.DataFrame({"flow [m3/h]": range(0, 40, 5), "head [m]": heads})
    text = words(daq.report(table, tmp_path / "r.html", flow="10 m3/h", head="23.8 m", grade="1B"))
    assert "Far from the curve: row 5." in text
    assert "row 5 (12.20 m at 20.00 m³/h)" in text
    assert "a polynomial of degree 2" in text
    assert "Measured" not in text
    assert "Far from the curve: row 5." in daq.report(table, tmp_path / "f.svg").read_text(encoding="utf-8")


def test_a_table_of_an_npsh_test_gets_head_against_npsh(tmp_path):
    """97 % of 30.03 m lies between NPSH 3.625 and 3.212 m, at 3.47 m."""
    bench = "version: 1\nfluid: {water: 20 degC}\natmosphere: 100 kPa\n"
    bench = write(tmp_path / "b.yaml", bench + "suction: {bore: 80 mm}\ndischarge: {bore: 80 mm}\n")
    table = pd.DataFrame(
        {
            "flow [m3/h]": [50.1, 50.0, 49.9, 50.0, 50.1, 49.8, 49.6],
            "suction_pressure [kPa]": [-10, -30, -50, -60, -66, -70, -73],
            "discharge_pressure [kPa]": [284, 264, 244, 233, 223, 209, 175],
        }
    )
    text = words(daq.report(table, tmp_path / "r.html", bench))
    assert "NPSH3 3.47 ±" in text
    assert "Flow [" not in text  # no axis of flow
    assert "NPSH3 3.47 ±" in daq.report(table, tmp_path / "f.svg", bench).read_text(encoding="utf-8")


def test_the_method_of_an_orifice_one_gauge_and_a_motors_table(tmp_path):
    bench = """version: 1
fluid: {water: 20 degC}
orifice: {bore: 150 mm, throat: 90 mm, taps: corner}
discharge: {bore: 150 mm, gauge_height: 2 m}
motor: {voltage: 380 V, phases: 3, power_factor: [[16 A, 0.68], [28 A, 0.84]], efficiency: 91 %}
"""
    table = pd.DataFrame(
        {"differential_pressure [kPa]": [50], "discharge_pressure [kPa]": 150, "current [A]": 20}
    )
    text = words(daq.report(table, tmp_path / "r.html", write(tmp_path / "b.yaml", bench)))
    assert "41.43" in text  # L/s, as `fluids` gives it
    method = text[text.index("Method") :]
    for part in ("ISO 5167", "open surface", "throat 90 mm, taps corner", "power factor 0.68 at 16 A"):
        assert part in method
    assert "weir" not in text.lower()


def test_a_run_far_from_its_bench_file_keeps_the_reference(tmp_path):
    (tmp_path / "bench").mkdir()
    parabola(tmp_path / "bench/type-test.csv")
    bench = load_bench(write(tmp_path / "bench/b.yaml", BENCH + "reference: type-test.csv\n"))
    run = known_run(
        tmp_path / "r.db", settings([1500], []), bench=bench.text, reference=reference_text(bench)
    )
    write_run_report(run, tmp_path / "r.html")
    text = words(tmp_path / "r.html")
    assert "Reference: type-test" in text
    assert "Best overall efficiency 67.1 %" in text  # 0.9 of 48 L/s × 24.24 m × 10 kN/m³ ÷ 15.6 kW
    assert "NPSH available 9.000 m" in text


def test_the_figure_alone_keeps_names_as_text(tmp_path):
    maker = pd.read_csv(MAKER)
    table = pd.concat([maker.assign(run=HOSTILE + "\x07"), maker.assign(run="_second")])
    drawing = daq.report(table, tmp_path / "f.svg").read_text(encoding="utf-8")
    assert not list(ElementTree.fromstring(drawing).iter("{http://www.w3.org/2000/svg}script"))
    assert "_second" in drawing


def test_thai_is_drawn_with_a_font_that_has_it(tmp_path):
    require_thai()
    table, pictures = parabola(tmp_path / "p.csv"), []
    for title in ("ปั๊มน้ำ", "ใบพัดที"):  # as many letters, so that boxes would look alike
        outcome = pumpdaq("report", table, "--out", tmp_path / "f.png", "--title", title)
        assert "no font" not in outcome.err
        pictures.append((tmp_path / "f.png").read_bytes())
    assert pictures[0].startswith(b"\x89PNG")
    assert pictures[0] != pictures[1]


def test_a_letter_that_no_font_has_is_noted_once(tmp_path, mocker):
    mocker.patch.object(fonts, "_installed", list)
    outcome = pumpdaq("report", MAKER, "--out", tmp_path / "f.svg", "--title", "กก")
    assert outcome.err.count("no font here has 'ก'") == 1


def test_files_of_one_name_are_told_apart(tmp_path):
    (tmp_path / "new").mkdir()
    tables = [parabola(tmp_path / "p.csv"), parabola(tmp_path / "new/p.csv")]
    text = words(daq.report(tables, tmp_path / "r.html"))
    assert all(str(table) in text for table in tables)


def test_what_is_refused(tmp_path, mocker):
    run = thesis_run(tmp_path / "run.html", points=1)
    assert "never overwritten" in refused("report", MAKER, "--out", run)
    assert "end the name in .html" in refused("report", MAKER, "--out", tmp_path / "r.docx")
    assert "all three" in refused("report", MAKER, "--out", tmp_path / "r.html", "--flow", "1 L/s")
    table = write(tmp_path / "table.svg", MAKER.read_text())
    assert "one of the inputs" in refused("report", table, "--out", table)
    mocker.patch.object(study, "MAX_POINTS", 4)
    assert "4 points at most" in refused("report", MAKER, "--out", tmp_path / "r.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.html", "table.svg"]
