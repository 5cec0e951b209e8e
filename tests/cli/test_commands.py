import json
import subprocess
import sys
from importlib.metadata import version

import pytest

import daq
import drivers
from tests.cli.commands import pumpdaq, rows, started, write_bench
from tests.stepped import THESIS

MANUAL = daq.load_bench("thesis-manual").document.data


def test_init_writes_a_bench_that_can_be_rehearsed(tmp_path):
    pumpdaq("init", cwd=tmp_path)
    assert "exists" in pumpdaq("init", cwd=tmp_path, expect=2).stderr
    shown = pumpdaq("check", "bench.yaml", "--simulate", "thesis:b15-t00", cwd=tmp_path).stdout
    assert "178.4" in shown  # mm, the run's first level
    assert shown.count(" ok ") == 7


def test_a_missing_port_is_named_before_anything_moves_or_is_written(tmp_path, simulated_bench):
    simulation = simulated_bench("thesis", time_scale=50)
    addresses = simulation.addresses | {"hook": str(tmp_path / "gone")}
    instruments = {
        name: given | {"address": addresses[name]} for name, given in THESIS["instruments"].items()
    }
    bench = write_bench(tmp_path / "b.yaml", instruments=instruments, sweep={"valve": ["10 %"]})
    error = pumpdaq("run", bench, "--out", tmp_path / "r.db", expect=3).stderr
    assert f"hook: {tmp_path / 'gone'}" in error
    assert simulation.truth()["valve"] == 100
    assert [path.name for path in tmp_path.iterdir()] == ["b.yaml"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"simulate": "thesis:b99"}, "b15-t00"),
        ({"simulate": "nothing"}, "thesis:RUN"),
        ({"simulate": "model", "faults": ["hook:soggy"]}, "soggy"),
        ({"simulate": "model", "faults": ["hok:late"]}, "hok"),
        ({"simulate": "model", "time_scale": 0}, "time scale"),
        ({"simulate": "model", "rate": 1e9}, "rate"),
        ({"simulate": "model", "duration": -1}, "duration"),
        ({"faults": ["hook:late"]}, "--simulate"),
        ({"out": "/no/such/folder/r.db"}, "cannot write"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(daq.InputError, match=words):
        daq.watch("thesis", **{"duration": 1} | options)


def test_bad_input_exits_with_2(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", gravity=9.81)
    assert "gravity: 9.81 has no unit" in pumpdaq("run", bench, "--out", tmp_path / "r.db", expect=2).stderr


def test_monitor_logs_every_scan_of_a_bench_with_no_rig(tmp_path):
    instruments = {
        "outlet": {"driver": "keller-30", "address": "A", "device_id": 2},
        "meter": {"driver": "text", "address": "B", "query": "MEAS?", "unit": "bar"},
        "dead": {"driver": "digimatic", "address": "C", "timeout": 0.05},
    }
    channels = {"suction_pressure": {"from": "meter.value"}, "casing": {"from": "outlet.temperature"}}
    bench = write_bench(
        tmp_path / "b.yaml",
        {"version": 1},
        instruments=instruments,
        channels=channels | {"x": {"from": "dead"}},
    )
    options = ["--simulate", "thesis", "--fault", "dead:missing", "--rate", "20", "--duration", "1"]
    assert "casing 27.000 degC" in pumpdaq("monitor", bench, "--out", tmp_path / "r.db", *options).stdout
    readings = rows(pumpdaq("export", tmp_path / "r.db", "--what", "readings").stdout)
    suction = [row for row in readings if row["channel"] == "suction_pressure"]
    assert 3 <= len({row["scan"] for row in suction}) == len(suction) <= 30
    assert [float(row["raw"]) for row in suction] == pytest.approx([-9 * 0.03386389] * len(suction), abs=1e-5)
    assert {row["value"] for row in readings if row["channel"] == "x"} == {""}


def test_calibrated_and_absolute_instruments_are_rehearsed_through_their_calibrations(tmp_path):
    instruments = {
        "gauge": {"driver": "px409", "address": "A"},
        "inlet": {"driver": "keller-30", "address": "B", "absolute": True},
        "loops": {"driver": "waveshare-ai", "address": "C"},
        "hook": {"driver": "digimatic", "address": "D"},
    }
    channels = {
        "discharge_pressure": {"from": "gauge.pressure"},
        "suction_pressure": {"from": "inlet.pressure"},
        "weir_head": {"from": "hook", "datum": "21 mm"},
        "current": {
            "from": "loops.ch1",
            "calibration": {"polynomial": [-10, 2.4, 0.02], "input": "mA", "output": "A"},
        },
        "deflection": {
            "from": "loops.ch2",
            "calibration": {"table": [["4 mA", "0 mm"], ["8 mA", "20 mm"], ["20 mA", "140 mm"]]},
        },
    }
    sections = {"instruments": instruments, "channels": channels, "limits": None, "safe": None}
    found = daq.check(
        write_bench(tmp_path / "b.yaml", **sections, atmosphere="99 kPa"), simulate="thesis:b15-t10"
    )
    expected = [0.05 * 98100, -9.5 * 3386.39, 0.17751, 19, 0.040]  # the run's first row
    assert [found[name] for name in channels] == pytest.approx(expected, rel=0.003)


def test_readings_can_be_piped_into_a_manual_sweep(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", MANUAL, sweep={"valve": ["30 %", "0 %"]})
    typed = "\n154.635\n8.3\n0.45\n40\n1455\n19\n"  # the thesis's worked example, and then no more
    done = pumpdaq("run", bench, "--out", tmp_path / "r.db", "--no-report", typed=typed, expect=3)
    assert "Q 52.35 L/s  H 9.155 m  L_w 4.702 kW  L_p 9.780 kW" in done.stdout
    assert "no one is there to answer 'Turn the hand valve to 0 %'" in done.stderr


def test_simulate_serves_other_clients(tmp_path):
    with started("simulate", "thesis", "thesis:b30-t00", "--tcp", "--out", tmp_path / "live.yaml") as process:
        try:
            served = {
                line.split()[0]: line.split()[2] for line in (process.stdout.readline() for _ in range(7))
            }
            reply = pumpdaq("read", "keller-30", served["outlet"], "--set", "device_id=2", "--json").stdout
            assert json.loads(reply)["pressure"]["value"] == pytest.approx(0.6 * 0.981)
            assert daq.check(tmp_path / "live.yaml")["current"] == pytest.approx(29)
        finally:
            process.terminate()
        assert "Traceback" not in process.communicate()[1]


def test_the_fixture_injects_and_clears_faults(simulated_bench):
    bench = simulated_bench("thesis", "thesis:b15-t00", faults=["hook:missing"])
    with (
        drivers.open("digimatic", bench.addresses["hook"], timeout=0.2) as hook,
        pytest.raises(drivers.NoReply),
    ):
        hook.read()
    bench.clear()
    with drivers.open("digimatic", bench.addresses["hook"]) as hook:
        assert hook.read()["position"].value == pytest.approx(178.425, abs=0.006)


def test_help_imports_nothing_heavy():
    code = "import sys, daq.cli, daq.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "pint", "pydantic", "pyvisa", "matplotlib"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["factory", "hand", "small", "plc"])
def test_init_starts_from_other_benches_too(tmp_path, kind):
    pumpdaq("init", "--from", kind, cwd=tmp_path)
    checked = pumpdaq("check", "bench.yaml", "--simulate", "model", cwd=tmp_path)
    assert "will be blank" not in checked.stderr
    assert ("nothing here can stop it" in checked.stdout) == (kind in ("hand", "small"))


def test_version():
    assert pumpdaq("--version").stdout == f"pumpdaq {version('pumpdaq')}\n"
