"""A whole order from one command."""

import os
import subprocess
import sys
import time

import pytest
import yaml

import daq
from tests.cli.commands import PUMPDAQ, pumpdaq, rows, started, write_bench

pytestmark = pytest.mark.slow

FACTORY = daq.load_bench("factory").document.data
SHORT = {"sweep": {"speed": "1450 rpm", "points": 6, "spacing": "flow"}, "npsh": {"flow": "4.3 m^3/min"}}
GUARANTEE = {"flow": "4.3 m^3/min", "head": "16 m", "npsh": "3.5 m", "speed": "1450 rpm", "grade": "2B"}


@pytest.fixture
def command(tmp_path):
    def build(**guarantee):
        safe = FACTORY["safe"] | {"lost_after": "1 h", "shut_off_time": "1 h"}
        bench = write_bench(tmp_path / "b.yaml", FACTORY, **SHORT, safe=safe)
        order = {"pump": {"serial": "0417"}, "guarantee": GUARANTEE | guarantee}
        (tmp_path / "o.yaml").write_text(yaml.safe_dump(order))
        return ["run", bench, "--out", tmp_path / "r.db", "--simulate", "model"]

    return build


def test_an_order_that_is_killed_in_its_npsh_test_resumes_to_a_certificate(command, tmp_path):
    with started(*command(), "--order", tmp_path / "o.yaml", "--start") as process:
        shown = [process.stdout.readline() for _ in range(6 + 3 + 2)]
        process.kill()
        process.communicate()
    assert all(line.startswith("point ") for line in shown)
    arguments = command()
    (tmp_path / "o.yaml").unlink()  # the run keeps its order
    pumpdaq(*arguments, "--resume")
    points = daq.export(tmp_path / "r.db")
    assert sorted(set(points["step"])) == list(range(1, 6 + 3 + 1 + 1 + 1))
    (drop,) = rows(pumpdaq("npsh3", tmp_path / "r.db").stdout)
    assert float(drop["npsh3 [m]"]) == pytest.approx(3.0, abs=0.2)  # the model's, at its best point
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert "0417" in (tmp_path / "r.html").read_text("utf-8")


def test_a_guarantee_that_is_not_met_exits_with_1(command, tmp_path):
    pumpdaq(*command(head="19 m", npsh=None), "--order", tmp_path / "o.yaml", "--no-report", expect=1)


def test_a_bad_order_is_refused_before_anything_moves(command, tmp_path):
    assert "9Z" in pumpdaq(*command(grade="9Z"), "--order", tmp_path / "o.yaml", expect=2).stderr
    assert not list(tmp_path.glob("r.*"))


@pytest.mark.skipif(sys.platform != "linux", reason="uses a pseudo-terminal")
def test_an_enter_that_was_typed_ahead_does_not_start_the_motor(command, tmp_path):
    keys, terminal = os.openpty()
    os.write(keys, b"\n\n")
    own = {"start_new_session": True, "preexec_fn": lambda: open(os.ttyname(0)).close()}  # noqa: PTH123
    arguments = [*PUMPDAQ, *map(str, command()), "--no-report"]
    with subprocess.Popen(arguments, stdin=terminal, stderr=subprocess.PIPE, **own) as process:
        said = b""
        while b"Press Enter" not in said:
            said += (more := process.stderr.read1())
            assert more, said
        time.sleep(1)
        process.terminate()
        process.communicate()
    os.close(keys), os.close(terminal)
    assert "motor" not in set(daq.export(tmp_path / "r.db", "events")["kind"])


@pytest.mark.parametrize(("order", "standard"), [("api-order", "API 610"), ("fire-order", "NFPA 20")])
def test_other_models_run_on_the_same_bench_by_other_standards(tmp_path, order, standard):
    """.ci/rehearse runs the ISO order. A slower clock keeps a stall from passing for a silent instrument."""
    out, run = tmp_path / "r.db", ["run", "factory", "--simulate", "model", "--start", "--time-scale", "12"]
    assert f"ACCEPTED to {standard}" in pumpdaq(*run, "--out", out, "--order", order, "--no-report").stdout
    if order == "fire-order":
        daq.amend(out, "Air in the line", exclude=3)  # the only point at shut-off
        assert "no point at 0 gpm" in pumpdaq("accept", out, expect=2).stderr
        assert "revision 1.1" in pumpdaq(*run, "--out", out, "--resume", "--no-report").stdout
