import contextlib
import datetime
import io
import math
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import daq
from daq.tables.reading import sheets
from tests.analysis.helpers import PLAIN_BENCH, pumpdaq, refused, write

CLEAN = "point,flow [L/s],head [m]\n1,10.5,20.25\n2,1250,8\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
HEADER = ["point", "flow [L/s]", "head [m]"]


@pytest.fixture
def table(tmp_path):
    return lambda text, encoding="utf-8": write(tmp_path / "t.csv", text, encoding)


@pytest.fixture
def workbook(tmp_path):
    def save(formats=None, **contents):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in contents.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, style in (formats or {}).items():
            sheet[cell].number_format = style
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


def assert_clean(outcome):
    assert outcome.table["flow [m^3/s]"].tolist() == approx([0.0105, 1.25])
    assert outcome.table["head [m]"].tolist() == [20.25, 8]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.upper(),
        CLEAN.replace("[", "(").replace("]", ")"),
        CLEAN + "\x1a",
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace("1250", "1.250,0"),
        SEMICOLONS.replace("1250", "1\xa0250,0"),
        CLEAN.replace("1250", '"1,250.00"'),
        CLEAN.replace("20.25", "20.25 m").replace("1250", "+1.25E3"),
        'point,flow [L/s],head [m]\n1,"10,5","20,25"\n2,1250,8\n',
        "Pump test, bench 2\nFlow\n\n" + CLEAN.replace("\n2", "\n\n,,\n2") + "\n",
        "point,Flow,Head\n-,[L/s],m\n1,10.5,20.25\n2,1250,8\n",
        CLEAN.replace("\n1", "\n,l/s,m\n1"),
        CLEAN.replace("\n1", "\n-,-,m\n1"),
        'point,"flow\n(L/s)",head [m]\n1,10.5,20.25\n2,1250,8\n',
        CLEAN.replace("\n2", "\npoint,flow [L/s],head [m]\n# the valve stuck, so we tapped it\n2"),
        CLEAN + "Average,630.25,14.125\nChecked by QA\n",
        CLEAN.replace("\n1", "\n#1").replace("head [m]", "head [m],remark"),
    ],
)
def test_a_table_as_people_save_it(table, text):
    assert_clean(pumpdaq("reduce", table(text)))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(code, "ใบพัด") for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp874")]
    + [("cp1252", "Größe")],
)
def test_encodings(table, encoding, name):
    outcome = pumpdaq("reduce", table(CLEAN.replace("\n1,", f"\n{name},"), encoding))
    assert_clean(outcome)
    assert outcome.table["point"][0] == name


def test_standard_input(mocker):
    mocker.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert_clean(pumpdaq("reduce", "-"))


def test_rows_that_are_left_out_are_named(table):
    assert "row 4 ('Total')" in pumpdaq("reduce", table(CLEAN + "Total,1260.5,28.25\n")).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("20.25", "2O.25"), "row 2, column 'head [m]': '2O.25' is not a number"),
        (CLEAN.replace("20.25", "20 ft"), "'20 ft' is not a number in m"),
        (CLEAN.replace("20.25", "1e999"), "not a finite number"),
        (CLEAN.replace("20.25", "2_0"), "'2_0' is not a number"),
        ("\n\n" + CLEAN.replace(",8", ",eight"), "row 5, column 'head [m]'"),
        ("flow [L/s],head [m]\nabout 10,high\n3,4\n", "row 2, column 'flow [L/s]'"),
        ("flow [L/s],head [m]\n3,4\nO5,\n", "row 3, column 'flow [L/s]'"),
        (CLEAN.replace("10.5", "10,5"), "row 2: 4 cells under 3 headers"),
        (CLEAN.replace("10.5,", ""), "row 2: 2 cells under 3 headers"),
        (CLEAN.replace("\n1", '\n"1'), "row 2: a quotation mark"),
        (SEMICOLONS.replace("10,5", "10.5"), "has a decimal comma, but"),
        (CLEAN.replace("[m]", ""), "column 'head': no unit, and none is guessed"),
        (CLEAN.replace("[m]", "[kW]"), "column 'head [kW]': 'kW' has the wrong dimension"),
        (CLEAN.replace("[m]", "[blorp]"), "'blorp' is not a known unit"),
        (CLEAN.replace("\n1", "\n,l/s,ft\n1"), "both 'm' and 'ft'"),
        (CLEAN.replace("point", "Flow (gpm)"), "'Flow (gpm)' and 'flow [L/s]' are both flow"),
        ("X [L/s],Y [m]\n1,2\n", "found 'X [L/s]', 'Y [m]'"),
        ("flow [L/s],head [m]\n", "no rows of readings"),
        ("", "empty"),
        (CLEAN + "3,1,2\n" * 1000 + "4,1\x005,2\n", "or damaged"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + "x" * 200, "neither a table nor a run"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cause(table, text, words):
    message = refused("reduce", table(text))
    assert "t.csv" in message
    assert words in message


@pytest.mark.parametrize(
    "text",
    [
        "flow [L/s];head [m]\n1,250;8\n",
        "flow [L/s];head [m]\n1.250;8\n",
        'flow [L/s],head [m]\n"1,250",8\n',
        'flow [L/s],head [m]\n"1,250",8\n1.5,9\n',
    ],
)
def test_an_ambiguous_number_needs_an_option(table, text):
    assert "may be 1250 or 1.250" in refused("reduce", table(text))
    marks = ["comma", "point"] if "1,250" in text else ["point", "comma"]
    assert pumpdaq("reduce", table(text), "--decimal", marks[1]).table["flow [m^3/s]"][0] == approx(1.25)
    if "1.5" not in text:
        assert pumpdaq("reduce", table(text), "--decimal", marks[0]).table["flow [m^3/s]"][0] == approx(
            1.25e-3
        )


def test_other_columns_settle_a_thousands_separator(table):
    outcome = pumpdaq("reduce", table("flow [L/s];head [m]\n1.250;8,5\n"))
    assert outcome.table["flow [m^3/s]"][0] == 1.25
    assert "'1.250' is read as 1250" in outcome.err


def test_other_columns_keep_their_text_and_get_names_of_their_own(table):
    text = "tag;when;rev;tag;;flow [L/s];head [m];oil [degC]\n007;01/02/2026;1,10;NA;x;1;2,5;41,50\n"
    header, row = pumpdaq("reduce", table(text)).out.splitlines()
    assert header.startswith("tag,when,rev,tag_2,column_5,oil [degC],flow [m^3/s]")
    assert row.startswith('007,01/02/2026,"1,10",NA,x,41.50,0.001,2.5')


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ("flow: Q", "q (L/s)"),
        ("Q: flow", "Q [L/s]"),
        ("'Q': 'flow [L/s]'", "Q"),
        ("'flow [L/s]': Q", "Q"),
        ("flow: 'Q [L/s]'", "Q"),
        ("'flow [L/s]': 'Meter (FT-101)'", "Meter (FT-101)"),
        ("flow: อัตราการไหล", "อัตราการไหล [L/s]"),
    ],
)
def test_the_bench_file_names_foreign_headers(tmp_path, table, columns, header):
    bench = write(tmp_path / "b.yaml", PLAIN_BENCH + f"columns:\n  {columns}\n")
    assert_clean(pumpdaq("reduce", table(CLEAN.replace("flow [L/s]", header)), "--bench", bench))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("flwo: Q", "line 7: columns.flwo: neither side is a known column; did you mean 'flow'"),
        ("Q: flow [gpm]", "both 'L/s' and 'gpm'"),
        ("flow: Q [gpm]", "both 'L/s' and 'gpm'"),
        ("flow [gpm]: Q [L/s]", "both"),
    ],
)
def test_a_bad_columns_map(tmp_path, table, columns, words):
    bench = write(tmp_path / "b.yaml", PLAIN_BENCH + f"columns:\n  {columns}\n")
    assert words in refused("reduce", table(CLEAN.replace("flow", "Q")), "--bench", bench)


def test_a_workbook(workbook):
    rows = [["Pump test"], [], ["serial", "Flow", "Head", "Efficiency", "day"], [None, "L/s", "m", "%"]]
    rows += [[7, 10.5, "20.25", 0.584, datetime.date(2026, 2, 1)], [8, 1250, 8, 71.125, None, "aside"]]
    path = workbook({"D5": "0.0%", "A5": "000"}, Cover=[["Flow test"]], Data=rows)
    assert_clean(pumpdaq("reduce", path))
    frame = daq.reduce(path)
    assert frame["efficiency [%]"].tolist() == approx([58.4, 71.125])
    assert frame.loc[0, ["serial", "day"]].tolist() == ["007", "2026-02-01"]
    assert frame["column_6"][1] == "aside"


def test_a_workbooks_own_numbers_stand_beside_text_with_decimal_commas(workbook):
    assert_clean(pumpdaq("reduce", workbook(Data=[HEADER, [1, "10,5", 20.25], [2, 1250, 8]])))


def test_two_sheets_of_readings_need_a_choice(workbook):
    path = workbook(Old=[HEADER, [1, 2, 3]], New=[HEADER, [1, 10.5, 20.25], [2, 1250, 8]])
    assert "choose one with --sheet" in refused("reduce", path)
    assert "did you mean 'New'" in refused("reduce", path, "--sheet", "new")
    assert_clean(pumpdaq("reduce", path, "--sheet", "New"))


def test_a_damaged_workbook_and_a_zip_bomb(workbook):
    path = workbook(Data=[HEADER, [1, 2, 3]])
    whole = path.read_bytes()
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(sheets.MAX_UNPACKED))
    assert "unpacks to more than 60 MB" in refused("reduce", path)
    path.write_bytes(whole[:-200])
    assert "damaged" in refused("reduce", path)


def test_the_limits_of_size(table, mocker):
    assert "2,000,000 rows" in refused("reduce", table(CLEAN + "\n" * 2_100_000))
    assert "500 columns" in refused("reduce", table("flow [L/s]" + ",x" * 500 + "\n1\n"))
    mocker.patch.object(sheets, "MAX_CELLS", 5)
    assert "5 cells" in refused("reduce", table(CLEAN))
    mocker.patch.object(sheets, "MAX_BYTES", 10)
    assert "MB, which is the limit" in refused("reduce", table(CLEAN))


def test_a_dataframe_of_text_and_blanks():
    frame = pd.DataFrame({"Flow (L/s)": ["10,5", None], "head [m]": pd.array([20, None], dtype="Int64")})
    reduced = daq.reduce(frame)
    assert reduced["flow [m^3/s]"].tolist() == approx([0.0105, math.nan], nan_ok=True)
    with pytest.raises(daq.InputError, match="no known column"):
        daq.reduce(pd.DataFrame({"X": [1]}))


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.decimals(0, 99_999, places=2), min_size=1, max_size=5), st.sampled_from(",. "))
def test_every_way_to_write_a_number_gives_that_number(table, values, thousands):
    signs = str.maketrans({",": thousands, ".": "." if thousands == "," else ","})
    rows = "".join(f"1;{f'{value:,}'.translate(signs)}\n" for value in values)
    assert daq.reduce(table("flow [L/s];head [m]\n" + rows))["head [m]"].tolist() == list(map(float, values))


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text('0123456789,,,;..\n\n\r\t "-e#m\0é', max_size=30))
def test_any_text_gives_a_table_or_a_message(table, text):
    with contextlib.suppress(daq.InputError):
        assert len(daq.reduce(table("flow [L/s],head [m]\n" + text))) >= 1


DATA = Path(__file__).with_name("data")


@pytest.mark.parametrize("name", ["curve.xls", "curve.ods"])
def test_other_workbooks(name):
    table = pumpdaq("reduce", DATA / name).table
    assert table["point"].tolist() == [1, 2, 3]
    assert table["flow [m^3/s]"].tolist() == approx([0.0105, 1.25, 0.005])
    assert table["head [m]"].tolist() == approx([20.25, 8, math.nan], nan_ok=True)
    assert table["efficiency [%]"].tolist() == approx([58.4, 71.125, 50])
    assert table["flags"][2].startswith("head_")


@pytest.mark.parametrize("name", ["curve.xls", "curve.ods"])
def test_other_workbooks_cut_short(tmp_path, name):
    (tmp_path / name).write_bytes((DATA / name).read_bytes()[:1100])
    assert "damaged" in refused("reduce", tmp_path / name)


def test_a_stray_cell_far_from_an_ods_table_is_refused(tmp_path):
    stray = b'<table:table-row><table:table-cell table:number-columns-repeated="1000"/>'
    stray += b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    with zipfile.ZipFile(DATA / "curve.ods") as whole, zipfile.ZipFile(tmp_path / "t.ods", "w") as changed:
        for name in whole.namelist():
            changed.writestr(name, whole.read(name).replace(b"</table:table>", stray))
    assert "delete stray cells" in refused("reduce", tmp_path / "t.ods")
