import csv
import io
import json
import math

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import daq
from daq.tables import exports, logs
from tests.analysis.helpers import MAKER, RESULTS, pumpdaq, refused, thesis_run, write

FORMULAS = ["=1+1", "+cmd|' /C calc'!A0", "-2+3", "@SUM(A1)", " =1"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    events = [("note", "=HYPERLINK(1)"), ("note", "12"), ("note", "น้ำขุ่น\x07")]
    return thesis_run(tmp_path_factory.mktemp("run") / "r.db", points=4, retake=2, events=events)


def test_points(run):
    table = pumpdaq("export", run).table
    assert list(table.columns[:4]) == ["point", "step", "time [s]", "weir_head [mm]"]
    assert table[["point", "step", "time [s]"]].to_numpy().T.tolist() == [
        [1, 2, 3, 4, 5],
        [1, 2, 3, 4, 2],
        [11, 21, 31, 41, 51],
    ]
    assert ["superseded" in words for words in table["flags"]] == [False, True, False, False, False]
    first = table.iloc[0]
    assert first[["weir_head [mm]", "weir_head_count", "weir_head_spread [mm]"]].tolist() == approx(
        [178.425, 3, 0.178425]
    )
    assert first[RESULTS[:2]].tolist() == approx([0.06545, 5.58413], abs=1e-5)
    assert 0.015 < first["u_flow [m^3/s]"] / first["flow [m^3/s]"] < 0.03  # the weir's 1.5 %, and more
    pd.testing.assert_frame_equal(daq.export(run)[RESULTS], table[RESULTS], rtol=1e-12)


def test_a_run_with_no_points_has_its_headers(tmp_path):
    empty = thesis_run(tmp_path / "r.db", points=0)
    assert set(RESULTS) < set(pumpdaq("export", empty).table.columns)
    assert pumpdaq("export", empty, "--what", "readings").out.startswith("time [s],scan,")
    assert pumpdaq("export", empty, "--what", "events", "--out", tmp_path / "e.json").code == 0
    assert json.loads((tmp_path / "e.json").read_text()) == []


def test_readings_come_a_page_at_a_time_and_none_is_lost(run, mocker, tmp_path):
    mocker.patch.object(logs, "_PAGE", 7)
    assert max(map(len, logs.pages(run, "readings", {}))) == 7
    table = pumpdaq("export", run, "--what", "readings").table
    assert len(table) == 5 * 6 * 3
    reading = table[table["channel"] == "current"].iloc[1].tolist()
    assert reading == [11, 4, "current", approx(19), "A", 0.19, "V", ""]
    pumpdaq("export", run, "--what", "readings", "--out", tmp_path / "r.json")
    assert [row["raw"] for row in json.loads((tmp_path / "r.json").read_text())] == table["raw"].tolist()
    assert daq.export(run, "readings")["raw"].tolist() == table["raw"].tolist()


def test_a_failed_reading_is_blank_with_its_reason(tmp_path):
    table = daq.export(thesis_run(tmp_path / "r.db", points=1, blank="speed"), "readings")
    failed = table[table["channel"] == "speed"].iloc[0]
    assert math.isnan(failed["value"])
    assert failed["flags"] == "timeout"


def test_chosen_units(run):
    plain = pumpdaq("export", run).table
    table = pumpdaq("export", run, "--unit", "flow=m3/h", "--unit", "weir_head=inch").table
    assert table["flow [m3/h]"].tolist() == approx((plain["flow [m^3/s]"] * 3600).tolist())
    assert table["u_flow [m3/h]"].tolist() == approx((plain["u_flow [m^3/s]"] * 3600).tolist())
    assert table["weir_head_spread [inch]"][0] == approx(0.178425 / 25.4)
    readings = pumpdaq("export", run, "--what", "readings", "--unit", "weir_head=m").table
    assert readings.loc[1, ["value", "unit"]].tolist() == [approx(0.178425), "m"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--unit", "flow"], "NAME=UNIT"),
        (["--unit", "flwo=L/s"], "did you mean 'flow'"),
        (["--unit", "flow=kg"], "wrong dimension"),
        (["--unit", "suction_pressure=psia"], "gauge and absolute"),
        (["--what", "readings", "--unit", "suction_pressure=psia"], "gauge and absolute"),
        (["--what", "event"], "did you mean 'events'"),
    ],
)
def test_bad_options(run, options, words):
    assert words in refused("export", run, *options)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_what_is_written_reads_back(tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    assert pumpdaq("reduce", MAKER, "--out", out, "--unit", "flow=gpm", "--unit", "head=ft").code == 0
    pd.testing.assert_frame_equal(daq.reduce(out), daq.reduce(MAKER), rtol=1e-12)


def test_json_has_numbers_text_and_null(tmp_path):
    table = write(tmp_path / "t.csv", "point,tag,flow [L/s],head [m]\n1,007,10,\n,ก,20,5\n")
    pumpdaq("reduce", table, "--out", tmp_path / "t.json")
    rows = json.loads((tmp_path / "t.json").read_text(encoding="utf-8"))
    assert [[row["point"], row["tag"], row["head [m]"]] for row in rows] == [[1, "007", None], [None, "ก", 5]]


def test_text_never_becomes_a_formula(tmp_path):
    rows = "".join(f'"{text}",1,2\n' for text in [*FORMULAS, "-5.5"])
    table = write(tmp_path / "t.csv", f"=name,flow [L/s],head [m]\n{rows}")
    written = [row[0] for row in csv.reader(io.StringIO(pumpdaq("reduce", table).out))]
    assert written == ["'=name", *(f"'{text}" for text in FORMULAS), "-5.5"]
    pumpdaq("reduce", table, "--out", tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells[:-1]] == [
        (text, "s") for text in ["=name", *FORMULAS]
    ]


def test_events_stay_text_in_a_workbook(run, tmp_path):
    pumpdaq("export", run, "--what", "events", "--out", tmp_path / "e.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "e.xlsx").active["C"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        ("=HYPERLINK(1)", "s"),
        ("12", "s"),
        ("น้ำขุ่น�", "s"),
    ]


def test_no_input_and_no_run_is_overwritten(tmp_path, run):
    table = write(tmp_path / "t.csv", MAKER.read_text())
    disguised = tmp_path / "other.csv"
    disguised.write_bytes(run.read_bytes())
    assert "one of the inputs" in refused("reduce", table, "--out", tmp_path / "." / "t.csv")
    assert "never overwritten" in refused("reduce", table, "--out", disguised)
    assert "never overwritten" in refused("export", run, "--out", run)
    assert "end the name in" in refused("reduce", table, "--out", tmp_path / "t.xls")
    assert "cannot be written" in refused("reduce", table, "--out", tmp_path / "nowhere/t.csv")
    assert (table.read_text(), disguised.read_bytes()) == (MAKER.read_text(), run.read_bytes())


def test_a_failed_export_leaves_the_old_file_whole(tmp_path, run, mocker):
    old = write(tmp_path / "old.xlsx", "precious")
    mocker.patch.object(exports, "XLSX_ROWS", 10)
    assert "write a .csv instead" in refused("export", run, "--what", "readings", "--out", old)
    mocker.patch("pathlib.Path.replace", side_effect=PermissionError(13, "Access is denied"))
    assert "close it in other programs" in refused("export", run, "--out", old)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.xlsx", "precious")]


def test_a_table_is_not_a_run():
    assert "not a run file" in refused("export", MAKER)
