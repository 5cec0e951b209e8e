from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

import daq
from daq.points.recalibrate import recalibrate
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.runfile import RunFile
from tests.acquisition.sensors import Sensed, freezing, renewing
from tests.cli.commands import pumpdaq
from tests.stepped import THESIS, Stepped, make_bench

pytestmark = pytest.mark.slow

BENCH = make_bench(sweep={"valve": ["30 %", "0 %"]})


class Waiting(Recorder):
    """Stepped time would run far ahead of the disk."""

    def add_point(self, point):
        (saved := super().add_point(point)).result(60)
        return saved


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """With a level that is still moving, a slow meter and a frozen one."""
    path = tmp_path_factory.mktemp("runs") / "run.db"
    info = {"bench": BENCH.text, "bench_file": "b.yaml", "started": "2026-01-01T00:00:00+00:00"}
    create_run_file(path, info | {"mode": "sweep", "plan": "[]", "source": "", "status": "done"})
    plant = Sensed(BENCH, discharge_pressure=renewing(1.5), suction_pressure=freezing(40))
    with closing(Waiting(path, Claim(path))) as recorder:
        Stepped(BENCH, plant=plant, recorder=recorder).run()
    return path


def test_the_same_bench_file_gives_the_same_points(run):
    with RunFile(run) as file:
        stored, again = file.points(), recalibrate(file, BENCH, file.points())
    last = stored[-1].means
    assert last["weir_filling"].summary.mean < -5e-4
    assert last["discharge_pressure"].summary.n < last["deflection"].summary.n / 3
    assert last["suction_pressure"].flags == ("suction_pressure_frozen",)
    for before, after in zip(stored, again, strict=True):
        assert replace(after, means={}) == replace(before, means={})
        for name, mean in before.means.items():
            assert after.means[name][:3] == mean[:3]
            assert after.means[name].summary == pytest.approx(mean.summary, nan_ok=True)


@pytest.mark.parametrize("change", [{"factor": 1.1}, {"surface": "4.5 m^2"}, {"surface": None}])
def test_shut_off_stays_at_no_flow_under_a_corrected_weir(run, tmp_path, change):
    (tmp_path / "b.yaml").write_text(make_bench(weir=THESIS["weir"] | change).text, "utf-8")
    assert daq.reduce(run, tmp_path / "b.yaml")["flow [m^3/s]"].iloc[-1] == pytest.approx(0, abs=7e-5)


def test_an_exported_table_gives_the_same_flow(run, tmp_path):
    (tmp_path / "b.yaml").write_text(BENCH.text, "utf-8")
    pumpdaq("export", run, "--out", tmp_path / "t.csv")
    exported, again = pd.read_csv(tmp_path / "t.csv"), daq.reduce(tmp_path / "t.csv", tmp_path / "b.yaml")
    assert again["flow [m^3/s]"].tolist() == pytest.approx(exported["flow [m^3/s]"].tolist(), abs=1e-7)
    assert "negative_flow" not in again["flags"].iloc[-1]
