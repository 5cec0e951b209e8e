"""Tables as loggers, LabVIEW and laboratories in other countries write them, and what is said of them."""

import io
import re
import zipfile

import openpyxl
import pytest
from pytest import approx

import daq
from tests.analysis.helpers import PLAIN_BENCH, pumpdaq, refused, write

HEAD = "head [m]"
CURVE = "flow [m3/h],head [m]\n0,25\n6,24.6\n12,23.3\n18,21.2\n24,18.1\n30,14.2\n35,10.3\n"
DUTY = ["--flow", "18 m3/h", "--head", "21.2 m", "--grade", "1B"]
GAUGES = "flow [L/s],pe [kPa],pa [kPa],{}\n0,-4,300,30\n10,-20,250,25\n"
LVM = """LabVIEW Measurement;
Writer_Version;2
Time;10:00:00,125
***End_of_Header***;
;
Channels;2;;
Y_Unit_Label;L/s;m;
X_Dimension;Time;Time;
***End_of_Header***;;;
X_Value;Flow;Head;Comment
0,000000;0,000000;30,000000
30,000000;5,000000;28,000000
;
Notes;second segment
Channels;2;;
Y_Unit_Label;L/s;m;
***End_of_Header***;;;
X_Value;Flow;Head;Comment
60,000000;10,000000;24,000000;valve open
"""
TWINS = """Meter,Motor A,,Motor B,
Flow,Torque,Speed,Torque,Speed
(L/s),(Nm),(rpm),(Nm),(rpm)
0.6,0.5,3000,0.7,1500
"""


def words(text):
    return " ".join(text.split())


def workbook(path, rows, percent=False, spoil=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for (cell,) in book.active.iter_rows(min_row=2, max_col=1) if percent else ():
        cell.number_format = "0%"
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as spoilt:
        for part in source.namelist():
            text = source.read(part).decode()
            spoilt.writestr(part, spoil(text) if spoil else text)
    return path


def bad_colour(text):
    return re.sub(r'<color theme="1"\s*/>', '<color rgb="0"/>', text)


def bad_font_in_a_header(text):
    return re.sub(r"<t>(head \[m\])</t>", r'<r><rPr><color rgb="0"/></rPr><t>\1</t></r>', text)


@pytest.mark.parametrize("spoil", [bad_colour, bad_font_in_a_header])
def test_a_workbook_that_openpyxl_rejects(tmp_path, spoil):
    path = workbook(tmp_path / "t.xlsx", [["flow [L/s]", HEAD], [0, 12.5], [1, 8.4]], spoil=spoil)
    with pytest.raises((ValueError, TypeError)):
        openpyxl.load_workbook(path)
    assert daq.reduce(path)[HEAD].tolist() == [12.5, 8.4]


def test_such_a_workbook_with_a_far_cell_is_refused(tmp_path):
    def far(text):
        return bad_colour(text).replace('r="B3"', 'r="XFD1048576"')

    path = workbook(tmp_path / "t.xlsx", [["flow [L/s]", HEAD], [0, 12.5], [1, 8.4]], spoil=far)
    assert "span more than" in refused("reduce", path)


def test_percentages_pass_through_as_they_show(tmp_path):
    rows = [["Opening", "flow [L/s]", HEAD], [0.07, 1, 20], [0.35, 4, 18], [1, 8, 13]]
    assert daq.reduce(workbook(tmp_path / "t.xlsx", rows, True))["Opening"].tolist() == ["7%", "35%", "100%"]


@pytest.mark.parametrize("text", [LVM.replace(";", "\t"), LVM.replace(",", ".").replace(";", ",")])
def test_labview(reduce, text):
    found = reduce(text).table
    assert (found[HEAD].tolist(), found["flow [m^3/s]"].tolist()) == ([30, 28, 24], [0, 0.005, 0.01])
    assert "run" not in found


def test_a_clock_is_no_fill_time(reduce):
    said = reduce("Time,FT1 (m3/h),PT1 (bar)\n10:00:00,0,-0.1\n").err
    assert "'FT1 (m3/h)'" in said and "map them under `columns`" in said and "did you mean" not in said


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Durchfluss, m3/h;Höhe, m\n0;6,2\n20;6,0\n", "{flow: Durchfluss, head: Höhe}"),
        ("Débit / m3/h;Hauteur / m\n0;6,2\n20;6,0\n", "{flow: Débit, head: Hauteur}"),
        ("流量（m3/h）,扬程【m】\n0,6.2\n20,6.0\n", "{flow: 流量, head: 扬程}"),
        ("Flow （m3/h）,Head ［m］\n0,6.2\n20,6.0\n", "{}"),
        ("FT1 [m3/h] main,Head (m) total\n0,6.2\n20,6.0\n", "{flow: 'FT1 [m3/h] main'}"),
    ],
)
def test_units_wherever_a_header_has_them(reduce, text, columns):
    found = reduce(text, f"columns: {columns}").table
    assert (found[HEAD].tolist(), found["flow [m^3/s]"][1] * 3600) == ([6.2, 6], approx(20))


def test_entries_that_match_nothing_are_named(reduce):
    assert "names 'Fluss', which match none" in reduce("Durchfluss [L/s]\n1\n", "columns: {flow: Fluss}").err


def test_a_unit_in_mid_header_is_read_and_never_contradicted(reduce):
    bench = PLAIN_BENCH + "atmosphere: 1 bar\n"
    bench += "columns: {suction_pressure: 'PT1 [bar(a)] inlet', discharge_pressure: 'PT2 [bar(a)] outlet'}"
    text = "flow [L/s],PT1 [bar(a)] inlet,PT2 [bar(a)] outlet\n5,0.95,2.8\n"
    assert reduce(text, bench).table[HEAD][0] == approx(18.5)
    assert "both 'kPa' and 'bar(a)'" in reduce(text.replace("inlet", "inlet [kPa]"), bench).err
    bare = reduce("flow [L/s],PT2 bar outlet\n5,2\n", "columns: {discharge_pressure: PT2 bar outlet}")
    assert "like 'PT2 bar outlet [bar]'" in bare.err


@pytest.mark.parametrize(
    ("header", "never"),
    [
        ("NPSHr (m)", "npsh_available"),
        ("NPSHr (m)", "deflection"),
        ("Inlet P1 (bar)", "discharge_pressure"),
        ("Pipe loss (kPa)", "suction_pressure"),
        ("Electrical load (kW)", "is shaft_power"),
        ("Rated power (kW)", "If it is"),
    ],
)
def test_no_column_is_suggested_that_the_header_contradicts(reduce, header, never):
    said = reduce(f"flow [L/s],{header}\n5,2\n", "").err.splitlines()
    assert said and not [line for line in said if header in line and never in line]


@pytest.mark.parametrize(
    ("columns", "watts"),
    [
        ("{torque: Motor A Torque, speed: Motor A Speed}", 157.08),
        ("{torque: Motor B Torque, speed: Motor B Speed}", 109.96),
        ("{torque: Torque_2, speed: Speed_1}", 219.91),
    ],
)
def test_repeated_headers_are_chosen_by_their_group_or_count(reduce, columns, watts):
    assert "`torque: Motor A Torque` or `torque: Motor B Torque`" in reduce(TWINS).err
    assert reduce(TWINS, f"columns: {columns}").table["shaft_power [kW]"][0] == approx(watts / 1000, rel=1e-4)


def test_repeated_headers_with_no_group_are_chosen_by_their_count(reduce):
    assert "`torque: Torque_1` or `torque: Torque_2`" in reduce(TWINS.split("\n", 1)[1]).err


@pytest.mark.parametrize("gap", [" ", ",", "\t"])
def test_another_table_below_is_left_out_and_named(reduce, gap):
    text = "Q H P No\n0 22 0.9 1\n2 21.1 1.1 2\n\nLosses\nQ Loss\n1 0.8\n3 6.1\n".replace(" ", gap)
    said = reduce(text, "columns: {'flow [L/s]': Q, 'head [m]': H, 'shaft_power [kW]': P}")
    assert said.table[HEAD].tolist() == [22, 21.1] and "Another table starts in the file's row 6" in said.err


@pytest.mark.parametrize(
    ("encoding", "flow", "head"),
    [
        ("cp1251", "Подача", "Напор"),
        ("gbk", "流量", "扬程"),
        ("cp932", "吐出し量", "全揚程"),
        ("cp949", "유량", "양정"),
    ],
)
def test_encodings(tmp_path, encoding, flow, head):
    path = write(tmp_path / "t.csv", f"{flow} [L/s],{head} [m]\n1,6.2\n", encoding)
    bench = write(tmp_path / "b.yaml", f"{PLAIN_BENCH}columns: {{flow: {flow}, head: {head}}}")
    assert "--encoding" in refused("reduce", path, "--bench", bench)
    assert pumpdaq("reduce", path, "--bench", bench, "--encoding", encoding).table[HEAD][0] == 6.2
    assert "not text in utf-8" in refused("reduce", path, "--encoding", "utf-8")


@pytest.mark.parametrize("name", ["klingon", "zlib", "rot13", ""])
def test_what_is_no_encoding(reduce, name):
    assert "is not known; give --encoding cp1251" in reduce(CURVE, None, "--encoding", name).err


def test_a_head_as_a_pressure(tmp_path, reduce):
    text = "Flow (gpm),Total head (psi)\n0,120\n250,117\n500,110\n750,100\n1000,86\n1125,77\n"
    assert reduce(text).table[HEAD][0] == approx(120 * 6894.757 / 998.207 / 9.80665, rel=1e-5)
    assert reduce("flow [L/s],head [kPa]\n1,200\n", PLAIN_BENCH).table[HEAD][0] == approx(20)
    path, duty = write(tmp_path / "fire.csv", text), {"flow": "750 gpm", "head": "100 psi", "grade": "2B"}
    verdict = daq.accept(path, **duty)
    assert verdict and verdict.checks["head"].guaranteed == approx(70.43, abs=0.01)
    assert daq.accept(path, **duty, density="800 kg/m^3").checks["head"].guaranteed == approx(87.88, abs=0.01)
    assert "wrong dimension" in refused("accept", path, *DUTY[:3], "3 kW", *DUTY[4:])


@pytest.mark.parametrize("header", ["Head (m)", "head [m]", "H / m", "head [kPa]"])
def test_under_a_bench_file_the_gauges_outrank_a_column_of_heads(reduce, header):
    bench = "gravity: 10 m/s^2\ncolumns: {suction_pressure: pe, discharge_pressure: pa}"
    said = reduce(GAUGES.format(header), f"version: 1\nfluid: {{density: 1000 kg/m^3}}\n{bench}")
    assert said.table[HEAD].tolist() == approx([30.4, 27])
    assert "own head differs" in said.err


def test_with_no_bench_file_the_unused_gauges_are_named(reduce):
    said = reduce(
        GAUGES.format(HEAD).replace("pe [", "suction_pressure [").replace("pa [", "discharge_pressure [")
    )
    assert said.table[HEAD].tolist() == [30, 25]
    assert "not from its gauges, which differ by up to 8.3 %" in said.err


def test_an_absolute_vacuum_is_the_atmosphere_less_the_reading(reduce):
    text = "flow [L/s],suction_vacuum [kPa abs],discharge_pressure [kPa]\n10,70,170\n"
    assert reduce(text, PLAIN_BENCH + "atmosphere: 100 kPa").table[HEAD][0] == approx(20)


def test_a_closely_digitised_npsh_is_the_required_one(reduce):
    rows = "".join(f"{q},{40 - q * q / 700},{1.2 + q * q / 3300}\n" for q in range(20, 107))
    said = reduce(f"flow [m3/h],head [m],NPSH [m]\n{rows}")
    assert "npsh_available [m]" not in said.table and said.err.count("'NPSH [m]'") == 1


def test_a_row_that_is_no_statistic_is_a_point_and_either_is_named_under_the_verdict(tmp_path):
    numbered = "point,flow [m3/h],head [m]\n1,0,25\n2,6,24.6\n3,12,23.3\n4,24,18.1\n5,30,14.2\n6,35,10.3\n"
    path = write(tmp_path / "t.csv", numbered + "Duty,18,19.6\n")
    assert daq.reduce(path)[HEAD].tolist()[-1] == 19.6
    assert "unsure_row: row 7 of the readings" in refused("accept", path, *DUTY)
    said = pumpdaq("accept", write(path, numbered + "Mean,17.8,19.25\n"), *DUTY)
    assert (said.code, said.err) == (0, "") and "summaries: row 8 ('Mean')" in words(said.out)


def test_a_note_is_given_once_and_only_where_it_bears(tmp_path):
    path = write(tmp_path / "t.csv", CURVE.replace("flow", "Capacity"))
    said = pumpdaq("accept", path, *DUTY)
    assert (said.out + said.err).count("Read 'Capacity") == 1
    assert "shaft_power" not in said.out + said.err and "fluid" not in said.out + said.err
    assert "shaft_power needs" in refused("accept", path, *DUTY, "--efficiency", "60 %")


LOW = "0,37\n20,36.26\n40,34.04\n80,25.16\n100,18.5\n"  # 30.3 m at 60 m³/h


@pytest.mark.parametrize(
    "text",
    [
        "Remark,flow [m3/h],head [m]\n" + re.sub(r"(?m)^\b", ",", LOW) + "Guarantee,60,32.8\n",
        "flow [m3/h],head [m],Remark\n60,32.8,specified\n" + LOW,
        f"flow [m3/h],head [m]\n{LOW}\nThe customer asks for\n60,32.8\n",
    ],
)
def test_no_verdict_rests_on_a_row_that_may_be_no_measurement(tmp_path, text):
    duty = ["--flow", "60 m3/h", "--head", "32.8 m", "--grade", "2B"]
    assert "flagged unsure_row" in refused("accept", write(tmp_path / "t.csv", text), *duty)


@pytest.mark.parametrize(
    "below", ["Density,998,kg/m3\ng,9.81\n", "Density [kg/m3],998\n", "Time [min],Temp [C]\n10,25\n30,31\n"]
)
def test_constants_and_temperatures_below_are_left_out_and_named(reduce, below):
    said = reduce(f"{CURVE}\n{below}")
    assert len(said.table) == 7 and "Another table starts in the file's row 10" in said.err


@pytest.mark.parametrize("bench", [None, "columns: {suction_pressure: Suction Pressure}"])
def test_repeated_pressures_under_suction_and_discharge(reduce, bench):
    text = ",Suction,Discharge\nFlow [m3/h],Pressure [bar],Pressure [bar]\n20,-0.2,1.8\n40,-0.3,1.5\n"
    assert reduce(text, bench).table[HEAD][0] == approx(20.43, abs=0.005)


@pytest.mark.parametrize(
    ("flow", "head"), [("Q, м3/ч", "H, м"), ("Q (㎥/h)", "H (ｍ)"), ("Q (立方米/小時)", "H (米)")]
)
def test_units_in_other_scripts(reduce, flow, head):
    found = reduce(f"{flow};{head}\n36;20,5\n", "columns: {flow: Q, head: H}").table
    assert (found["flow [m^3/s]"][0], found[HEAD][0]) == approx((0.01, 20.5))


def test_a_fill_time_on_a_clock_is_named(reduce):
    said = reduce("Volume [L],fill_time [s],Head [m]\n1000,00:03:00,39.2\n").err
    assert "Its cells are not plain numbers in s." in said
