"""The whole path, from simulated wires to exported points, against the thesis's published results."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import daq
from tests.cli.commands import pumpdaq, rows, write_bench

PUBLISHED = pd.read_csv(Path(__file__).parents[1] / "data" / "published.csv")


def assert_published(points, run):
    expected = PUBLISHED[PUBLISHED.run == run]
    assert len(points) == len(expected)
    for column, tolerance in [
        ("flow [m^3/s]", {"rel": 0.001, "abs": 6e-6}),
        ("head [m]", {"abs": 0.005}),
        ("water_power [kW]", {"rel": 0.002}),
        ("shaft_power [kW]", {"rel": 0.016}),
        ("efficiency [%]", {"abs": 0.5}),
    ]:
        assert points[column].astype(float).tolist() == pytest.approx(expected[column].tolist(), **tolerance)


@pytest.mark.slow
def test_every_run_replays(tmp_path):
    # Fewer scans than the shipped file makes, and no way back for the valve, to keep the test short.
    bench = write_bench(
        tmp_path / "b.yaml", rate="1 Hz", steady={"window": "3 s"}, safe={"valve": "0 %"}, limits=None
    )

    def replay(run):
        return daq.run(bench, tmp_path / f"{run}.db", simulate=f"thesis:{run}", report=False, time_scale=40)

    runs = PUBLISHED.run.unique()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(replay, runs))
    for run, points in zip(runs, found, strict=True):
        assert_published(points, run)
    assert sum(points["flags"].str.contains("power_balance").sum() for points in found) == 77


def test_the_demo_and_what_can_be_done_with_its_file(tmp_path):
    demo = pumpdaq("demo", "--out", "r.db", cwd=tmp_path)
    assert [line.split()[:2] for line in demo.stdout.splitlines()] == [
        ["point", str(n)] for n in range(1, 21)
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.db", "r.html"]
    assert_published(pd.DataFrame(rows(pumpdaq("export", "r.db", cwd=tmp_path).stdout)), "b15-t00")

    before = (tmp_path / "r.db").read_bytes()
    assert "never overwritten" in pumpdaq("demo", "--out", "r.db", cwd=tmp_path, expect=2).stderr
    again = daq.reduce(tmp_path / "r.db", "thesis-jis")
    assert (tmp_path / "r.db").read_bytes() == before
    # By hand from the JIS formula at 178.425 mm, and from the fitted line at 46 mm.
    assert again["flow [m^3/s]"][0] == pytest.approx(0.061600, abs=1e-5)
    assert again["shaft_power [kW]"][0] == pytest.approx(1.60475 * 44 * 152.367 / 1000, abs=1e-3)


@pytest.mark.slow
def test_a_manual_bench_is_rehearsed_and_its_run_file_replays(tmp_path):
    by_hand = daq.run("thesis-manual", tmp_path / "a.db", simulate="thesis:b45-t15", report=False)
    assert_published(by_hand, "b45-t15")
    assert_published(
        daq.run("thesis", tmp_path / "b.db", simulate=tmp_path / "a.db", report=False), "b45-t15"
    )
