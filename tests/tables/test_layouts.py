"""Sheets with more in them than one plain table."""

import pandas as pd
import pytest
from pytest import approx

import daq
from tests.analysis.helpers import RESULTS, write

FLOW, HEAD = RESULTS[:2]
HEADER = "flow [L/s],head [m]\n"
A, B = "0,20\n2,19\n4,16\n6,11\n", "0,32\n2,31\n5,26\n7,20\n"
POINTS = [(0, 25.0), (5, 24.5), (10, 23.0), (15, 20.5), (20, 17.0), (25, 12.5)]


def runs(outcome):
    return {run: part[HEAD].tolist() for run, part in outcome.table.groupby("run", sort=False)}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"Pump A\n{HEADER}{A}\nPump B\n{HEADER}{B}", ["Pump A", "Pump B"]),
        (f"Pump A,\n{HEADER}{A}Pump B,\n{HEADER}{B}", ["Pump A", "Pump B"]),
        (f"Works test\n\nOld\n\n{HEADER}{A}Checked\n\n\nNew\n\n{HEADER}{B}", ["Old", "New"]),
        (f"Report\nOld\nDate,2 May\n{HEADER}{A}\nNew\nDate,3 May\n{HEADER}{B}", ["Old", "New"]),
        (f"Impeller,200\n{HEADER}{A}\nImpeller,250\n{HEADER}{B}", ["Impeller 200", "Impeller 250"]),
        (f"{HEADER}Pump A\n{A}Pump B\n{B}", ["Pump A", "Pump B"]),
        (f"Before\n{HEADER}{A}\nAfter repair\n{B}", ["Before", "After repair"]),
        (f"{HEADER}{A}{HEADER}{B}", ["table 1", "table 2"]),
        (f"{HEADER}{A}\n{B}", ["table 1", "table 2"]),
        (f"Test\n{HEADER}{A}\nTest\n{HEADER}{B}", ["Test", "Test (2)"]),
        (f"A\n{HEADER}{A}Max,20\n\nB\n{HEADER}{B}Mean,27.25\n", ["A", "B"]),
        (f"A\nflow,head\nL/s,m\n{A}\nB\nflow,head\nL/s,m\n{B}", ["A", "B"]),
        (f"A\n{HEADER}{A}\nB\nhead [m],flow [L/s]\n32,0\n31,2\n26,5\n20,7\n", ["A", "B"]),
        (
            f"A\n{HEADER}{A}\nB\nQ (m3/h),Head (cm),note\n0,3200,\n7.2,3100,\n18,2600,\n25.2,2000,x\n",
            ["A", "B"],
        ),
        (f"Pump A\n{HEADER}{A}\nPump B\n{HEADER}{B}".replace(",", "  "), ["Pump A", "Pump B"]),
    ],
)
def test_stacked_tables_are_runs_named_by_their_titles(reduce, text, names):
    outcome = reduce(text)
    assert runs(outcome) == dict(zip(names, ([20, 19, 16, 11], [32, 31, 26, 20]), strict=True))
    assert outcome.table[FLOW].tolist() == approx([0, 0.002, 0.004, 0.006, 0, 0.002, 0.005, 0.007])


def test_no_verdict_merges_stacked_tables(tmp_path):
    table = write(tmp_path / "t.csv", f"Pump A\n{HEADER}{A}\nPump B\n{HEADER}{B}")
    with pytest.raises(daq.InputError, match="2 runs; choose one with --run: 'Pump A', 'Pump B'"):
        daq.accept(table, flow="4 L/s", head="21 m", grade="2B")
    assert daq.curves(table, run="Pump A").at("4 L/s").head == approx(16, abs=0.1)
    assert daq.curves(table, run="pump b").at("4 L/s").head == approx(28, abs=0.4)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}0,20\n2,19\n{HEADER}4,16\n6,11\n",
        f"Test 7\n{HEADER}0,20\n2,19\n\nTest 7\n{HEADER}4,16\n6,11\n",
        f"Test 7\n{HEADER}0,20\n2,19\n\nTest 7 (continued)\n{HEADER}4,16\n6,11\n",
        f"{HEADER}0,20\n2,19\nthe valve stuck\n4,16\n\n6,11\n",
        f"Rated\nspeed [rpm],flow [L/s],head [m]\n1450,4,15\n\nMeasured\n{HEADER}{A}",
        f"{HEADER}{A}\nBest point\nflow,head,efficiency\n4,16,70\n",
    ],
)
def test_pages_remarks_and_nameplates_do_not_part_a_test(reduce, text):
    table = reduce(text).table
    assert "run" not in table
    assert table[HEAD].tolist() == [20, 19, 16, 11]


def test_a_speed_in_each_title_is_its_tables(reduce):
    outcome = reduce(
        f"1000 rpm\n{HEADER}{A}\n2000 rpm\n{HEADER}{B}", "shaft: {speed: 2000 rpm}", "--speed", "2000 rpm"
    )
    assert runs(outcome) == {"1000 rpm": [80, 76, 64, 44], "2000 rpm": [32, 31, 26, 20]}


def test_titles_join_a_tables_own_runs(reduce):
    table = f"run,{HEADER}x,0,9\n,1,8\ny,0,7\n,1,6\n"
    assert list(runs(reduce(f"A\n{table}\nB\n{table}"))) == ["A, x", "A, y", "B, x", "B, y"]
    counted = f"run,{HEADER}1,0,9\n2,1,8\n"
    assert list(runs(reduce(f"A\n{counted}\nB\n{counted}"))) == ["A", "B"]


def sheet(labels, *more):
    rows = [f"{label},{flow},{head}" for label, (flow, head) in zip(labels, POINTS, strict=True)]
    return "\n".join([f"label,{HEADER.strip()}", *rows, *more]) + "\n"


@pytest.mark.parametrize("labels", ["123456", ["P1", "P2", "P3", "P4", "P5", "P6"], "ABCDEF", [""] * 6])
@pytest.mark.parametrize(
    "summaries",
    [
        ["Max,25,25.0", "Std dev,9.35,4.85"],
        ["MIN:,0,12.5", "Mean value,12.5,20.4", "St.Dev.,#DIV/0!,n/a", "Count,6,6"],
        ["", "Keskiarvo,12.5,20.42", "Suurin,25,25", "Hajonta,8.54,4.43"],
        ["ค่าเฉลี่ย,12.5,20.4", "สูงสุด,25,25"],
        ["", ",75,122.5"],
        ["Average of 6,12.5"],
    ],
)
def test_a_summary_row_of_any_spelling_is_not_a_point(reduce, labels, summaries):
    outcome = reduce(sheet(labels, *summaries))
    assert outcome.table[HEAD].tolist() == [head for _, head in POINTS]
    assert "Left out as remarks or summaries: row " in outcome.err


@pytest.mark.parametrize("row", ["Guarantee,10,22", "CI,9.8,5.1", "x̄,12,20"])
def test_a_word_under_numbered_points_is_not_a_point(reduce, row):
    assert len(reduce(sheet("123456", row)).table) == 6


@pytest.mark.parametrize(
    "text",
    [
        sheet([1, 2, 3, 4, 5, "max"]),
        sheet([1, 2, 3, 4, 5, "ganz auf"]),
        sheet([1, 2, 3, 4, "5", "5a"]),
        sheet(["shut-off", "min", "low", "rated", "high", "max"]),
        sheet(["Std"] * 6),
        sheet("123456").replace("6,25,12.5", "repeat,0,25.0"),
        HEADER + "0,30\n10,25\n20,20\n30,15\n40,10\n20,20\n",
    ],
)
def test_a_point_with_a_word_for_a_label_is_kept(reduce, text):
    assert len(reduce(text).table) == 6


def test_a_summary_in_a_column_of_readings_or_between_runs(reduce):
    assert len(reduce(f"{HEADER}{A}Max,20\nSnitt,16.5\n").table) == 4
    rows = "a,0,20\na,2,19\na,4,16\nMax,4,20\nb,0,30\nb,3,28\nb,6,22\nMax,6,30\n"
    assert runs(reduce(f"run,{HEADER}{rows}")) == {"a": [20, 19, 16], "b": [30, 28, 22]}


@pytest.mark.parametrize(
    ("labels", "summaries"),
    [("123456", ["25,25,Max"]), ([""] * 6, ["12.5,20.4,Mean"]), ([""] * 6, ["25,25,", "9.35,4.87,"])],
)
def test_a_summary_that_is_labelled_on_its_right_or_not_at_all(reduce, labels, summaries):
    rows = [f"{flow},{head},{label}" for label, (flow, head) in zip(labels, POINTS, strict=True)]
    assert len(reduce("\n".join([f"{HEADER.strip()},note", *rows, *summaries])).table) == 6


def test_a_point_whose_remark_is_a_statistics_name_is_kept(reduce):
    assert len(reduce(f"{HEADER.strip()},note\n0,20,\n2,19,average\n4,16,\n6,11,max\n").table) == 4


def test_a_second_table_with_unknown_headers_is_named_as_one(reduce):
    assert "row 7: a second table starts here" in reduce(f"{HEADER}{A}\nflow [L/s],lift\n{B}").err


def test_a_dataframes_summary_rows(tmp_path):
    frame = pd.read_csv(write(tmp_path / "t.csv", sheet("123456", "Max,25,25.0", "Std dev,9.35,4.85")))
    assert len(daq.reduce(frame)) == 6


def test_summary_rows_do_not_sway_a_verdict(tmp_path):
    table = write(tmp_path / "t.csv", sheet("123456", "Max,25,25.0", "Std dev,9.35,4.85"))
    assert daq.curves(table).at("10 L/s").head == approx(23)
    assert daq.accept(table, flow="10 L/s", head="23 m", grade="2B")


@pytest.mark.parametrize(
    ("text", "bench"),
    [
        ("  Q     H\n  0.0  21.0\n  2.5  19.5\n", "columns: {'flow [L/s]': Q, 'head [m]': H}"),
        ("flow [L/s] head [m]\n0 21\n2.5 19.5\n", None),
        ("Flow rate (L/s)   Total head (m)\n   0   21\n 2,5 19,5\n", None),
        ("Flow rate (L/s) Total head (m)\n0 21\n2.5 19.5\n", None),
        ('"Flow rate [L/s]" "head [m]"\n0 21\n2.5 19.5\n', None),
        ("# Q[L/s] H[m]\n0.0e+00 2.1e+01\n# tapped 2 times\n2.5e+00 1.95e+01\n", None),
        (
            "Flow and head\n\nNo  Flow  Head\n-  [L/s]  [m]\n--  ----  ----\n1  0  21\n2  2.5  19.5\n",
            None,
        ),
        ("point flow [L/s] head [m] note\n1 0 21 valve shut\n2 2.5 19.5\nStd dev 1.77 1.06\n", None),
        ("flow [L/s]  head [m]\n0  21\n2.5\t19.5\n", None),
    ],
)
def test_text_parted_by_spaces(reduce, text, bench):
    table = reduce(text, bench).table
    assert table[[FLOW, HEAD]].to_numpy().tolist() == [[0, 21], [0.0025, 19.5]]
