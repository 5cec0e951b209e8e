"""Fitted curves as a table, in a workbook, and in the real EPANET engine."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import daq
from tests.analysis.helpers import parabola, pumpdaq, refused, write
from tests.reporting.helpers import ORDER, known_run, settings

AT_1450 = ORDER.replace("1500 rpm", "1450 rpm")
ON_THE_PUMP = 8, 13  # the engine's codes for a link's flow and its power


def in_epanet(path, lift=None, speed=None):
    """The pump's flow in the file's unit, and its power in kW."""
    from wntr.epanet.toolkit import ENepanet

    engine = ENepanet()
    engine.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    pump = engine.ENgetlinkindex("PUMP1")
    if lift:
        engine.ENsetnodevalue(engine.ENgetnodeindex("TOP"), 0, lift)  # its elevation
    if speed:
        engine.ENsetlinkvalue(pump, 5, speed)  # its first setting
    engine.ENopenH(), engine.ENinitH(0), engine.ENrunH()
    found = [engine.ENgetlinkvalue(pump, code) for code in ON_THE_PUMP]
    engine.ENcloseH(), engine.ENclose()
    assert not engine.errcodelist
    return found


def test_the_curve_is_at_the_guarantees_speed_or_else_one_for_each(tmp_path):
    curve, ratio = daq.export(known_run(tmp_path / "a.db", order=AT_1450), "curve"), 1450 / 1500
    flow = 1000 * curve["flow [m^3/s]"] / ratio
    assert curve["head [m]"].tolist() == approx(((30 - flow**2 / 400) * ratio**2).tolist())
    assert curve["shaft_power [kW]"].tolist() == approx(((6 + flow / 5) * ratio**3).tolist())
    assert (set(curve["speed [rpm]"]), set(curve["basis"]), flow.max()) == (
        {1450},
        {"translated"},
        approx(80),
    )
    both = pumpdaq("export", known_run(tmp_path / "b.db"), "--what", "curve", "--unit", "head=ft").table
    assert both.groupby("speed [rpm]")["head [ft]"].max().to_dict() == approx(
        {1500: 98.425, 1200: 62.992}, abs=0.001
    )


def test_a_workbook_opens_on_the_pump_and_keeps_its_first_sheet(tmp_path):
    run = known_run(tmp_path / "r.db", order=AT_1450.replace("Acme", "'=1+1'"))
    points = daq.export(run, out=(out := tmp_path / "r.xlsx"))
    assert pd.read_excel(out, engine="openpyxl")["head [m]"].tolist() == approx(points["head [m]"].tolist())
    assert daq.reduce(out)["head [m]"].tolist() == approx(points["head [m]"].tolist())
    book = openpyxl.load_workbook(out)
    sheet = book.active
    assert [each.sheet_view.tabSelected for each in book] == [False, True] and sheet is book.worksheets[1]
    assert (sheet["B2"].value, sheet["B2"].data_type, sheet["B4"].value) == ("=1+1", "s", "00123")
    for series, count in zip(sheet._charts[0].series, (9, 41), strict=True):
        flow, head = (
            np.array([c.value for (c,) in sheet[each.numRef.f.split("!")[1]]])
            for each in (series.xVal, series.yVal)
        )
        assert len(flow) == count and head == approx(30 * (1450 / 1500) ** 2 - flow**2 / 400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "per_litre", "per_metre"), [("m3/h", 3.6, 1), ("L/s", 1, 1), ("gpm", 15.8503, 3.28084)]
)
def test_epanet_finds_the_operating_point_and_the_power(tmp_path, unit, per_litre, per_metre):
    """H = 30 − Q²/400 and P = 6 + Q/5, in a liquid that is 2 % heavier than the engine's water."""
    run, out = known_run(tmp_path / "r.db"), tmp_path / "p.inp"
    assert "fastest" in pumpdaq("export", run, "--what", "curve", "--out", out, "--unit", f"flow={unit}").err
    for flow in (15, 33, 50, 77):
        found = in_epanet(out, (30 - flow**2 / 400) * per_metre)
        assert found == approx([flow * per_litre, 6 + flow / 5], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lift", "speed", "flow", "power"), [(19, 1, 199.8, 12.92), (12.16, 0.8, 159.84, 6.65)]
)
def test_epanet_runs_a_makers_curve_as_it_runs_the_makers_own_points(tmp_path, lift, speed, flow, power):
    """The expected figures are the engine's, from these five points typed into it."""
    rows = zip((0, 100.2, 199.8, 300, 330), (22, 21.4, 19, 13.5, 11), (0, 58.4, 80, 79.3, 75.2), strict=True)
    table = write(
        tmp_path / "t.csv",
        "flow [m3/h],head [m],efficiency [%]\n" + "".join(f"{q},{h},{e}\n" for q, h, e in rows),
    )
    daq.export(table, "curve", out=tmp_path / "p.inp")
    assert in_epanet(tmp_path / "p.inp", lift, speed) == approx([flow, power], rel=0.01)


@pytest.mark.slow
def test_a_drooping_curve_is_cut_to_its_falling_part(tmp_path):
    table = write(
        tmp_path / "t.csv",
        "flow [m3/h],head [m]\n" + "".join(f"{q},{30 - (q - 20) ** 2 / 400}\n" for q in range(0, 81, 10)),
    )
    said = pumpdaq("export", table, "--what", "curve", "--out", tmp_path / "p.inp").err
    assert "cut to its falling part, 20 to 80 m^3/h" in said and "no efficiency curve" in said
    assert in_epanet(tmp_path / "p.inp", 26)[0] == approx(60, rel=0.01)


def test_a_name_cannot_open_a_section_of_the_network(tmp_path):
    run = known_run(tmp_path / "r.db", settings([1500], []), ORDER.replace("Acme", '"\\n[END]\\nน้ำ"'))
    daq.export(run, "curve", out=tmp_path / "p.inp")
    lines = (tmp_path / "p.inp").read_text("ascii").splitlines()
    assert [number for number, line in enumerate(lines, 1) if line.startswith("[END]")] == [len(lines)]


def test_what_cannot_be_a_curve_is_refused(tmp_path):
    table, out = parabola(tmp_path / "p.csv", flows=(0, 50)), tmp_path / "p.inp"
    assert "needs the head at 3 flows" in refused("export", table, "--what", "curve", "--out", out)
    assert "add --what curve" in refused("export", table, "--out", out)
    assert "use one of" in refused(
        "export", parabola(table), "--what", "curve", "--out", out, "--unit", "flow=m3/s"
    )
    weak = write(table, "flow [L/s],head [m],shaft_power [kW]\n0,30,1\n40,26,2\n80,14,3\n")
    assert "efficiency over 100 %" in refused("export", weak, "--what", "curve", "--out", out)
    assert not out.exists()
