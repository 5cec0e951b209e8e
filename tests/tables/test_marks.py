"""What an export says of its run, and each source's share of the uncertainty."""

import json
from functools import partial

import pandas as pd
import pytest
from pytest import approx

import daq
from daq.storage.runfile import RunFile
from daq.tables.dataset import points_csv
from tests.analysis.helpers import PLAIN_BENCH, pumpdaq, write
from tests.tables.runs import UNITS, drop_curve, sweep, write_run

GUARANTEE = ["--flow", "50 L/s", "--head", "23.75 m", "--grade", "2B"]
READERS = {".csv": pd.read_csv, ".tsv": pd.read_table, ".xlsx": partial(pd.read_excel, engine="openpyxl")}
READERS[".json"] = lambda path: pd.DataFrame(json.loads(path.read_text()))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder, points = tmp_path_factory.mktemp("runs"), list(sweep(aimed=False))
    return write_run(folder / "real.db", points), write_run(folder / "sham.db", points, source="model")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("what", ["points", "readings", "events"])
def test_every_export_of_a_simulated_run_says_so_in_a_column_after_the_others(runs, tmp_path, what, suffix):
    real, out = daq.export(runs[0], what), tmp_path / f"out{suffix}"
    pumpdaq("export", runs[1], "--what", what, "--out", out)
    for sham in (READERS[suffix](out), daq.export(runs[1], what)):
        assert set(sham["simulated"]) == {"model"}
        assert [name for name in sham if name != "simulated"] == list(real)
        assert all(name.startswith("u_npsh") for name in sham.loc[:, "simulated":].columns[1:])


def test_the_pages_csv_is_marked(runs):
    with RunFile(runs[1]) as run:
        assert points_csv(run.bench(), run.points(), UNITS, run.info) == pumpdaq("export", runs[1]).out


@pytest.mark.slow
def test_the_mark_outlasts_reduce_accept_and_report(runs, tmp_path):
    exported = write(tmp_path / "points.csv", pumpdaq("export", runs[1]).out)
    reduced = pumpdaq("reduce", exported, "--speed", "1450 rpm")
    assert set(reduced.table["simulated"]) == {"model"}
    assert "is a simulated run (model)" in reduced.err
    again = write(tmp_path / "again.csv", reduced.out)
    assert "simulated" in pumpdaq("accept", again, *GUARANTEE).out
    assert pumpdaq("report", again, "--out", tmp_path / "r.html").code == 0
    assert "Simulated data" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "command",
    [["npsh3"], ["accept", *GUARANTEE, "--run", "1450 rpm"], ["accept", *GUARANTEE, "--speed", "1450 rpm"]],
)
def test_a_runs_export_is_judged_as_the_run_is(tmp_path, command):
    run = write_run(tmp_path / "r.db", [*sweep(1450), *sweep(1160), *drop_curve()])
    exported = write(tmp_path / "r.csv", pumpdaq("export", run).out)
    of_run, of_export = (pumpdaq(command[0], source, *command[1:]) for source in (run, exported))
    assert (of_run.code, of_export.code) == (0, 0)
    if command == ["npsh3"]:
        pd.testing.assert_frame_equal(of_export.table, of_run.table, rtol=1e-6)
    else:
        assert of_export.out.replace("r.csv", "r.db") == of_run.out


def test_each_sources_share_of_the_uncertainty(tmp_path):
    accuracies = "channels: {flow: {accuracy: 3 %}, shaft_power: {accuracy: 4 %}}"
    table = pd.DataFrame({"point": ["a", "b"], "flow [L/s]": [10, 20], "head [m]": 20, "shaft_power [kW]": 5})
    budget = daq.uncertainty_budget(table, write(tmp_path / "b.yaml", PLAIN_BENCH + accuracies))
    assert list(budget) == ["row", "point", "result", "source", "share [%]"]
    efficiency = budget[(budget["point"] == "b") & (budget["result"] == "efficiency")]
    assert efficiency["source"].tolist() == ["shaft_power accuracy", "flow accuracy"]
    assert efficiency["share [%]"].tolist() == approx([64, 36], abs=0.05)  # 4² and 3², of 5²
    assert budget.groupby(["row", "result"])["share [%]"].sum().to_numpy() == approx(100)
    with pytest.raises(daq.InputError, match="states each channel's `accuracy`"):
        daq.uncertainty_budget(table)


def test_reduce_names_a_wild_point(reduce):
    rows = "".join(f"{q},{12.2 if q == 20 else 25 - 0.012 * q * q:.1f}\n" for q in range(0, 40, 5))
    assert reduce(f"flow [m3/h],head [m]\n{rows}").table["flags"].tolist() == [
        *[""] * 4,
        "far_from_curve",
        *[""] * 3,
    ]
