"""What a channel's settings make of a run's results."""

import math

import pytest

import daq
from daq.points.means import average
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.schema import Point, Row
from tests.stepped import make_bench

RIG = {"version": 1, "atmosphere": "100 kPa", "suction": {"bore": "50 mm"}, "discharge": {"bore": "50 mm"}}
OIL = {"density": "800 kg/m^3", "vapour_pressure": "0 kPa"}


def wired(units, fluid=OIL, more=None, **sections):
    """A channel for each of `units`, on a meter of its own."""
    meters = {name: {"driver": "text", "address": name, "query": "?", "unit": u} for name, u in units.items()}
    channels = {name: {"from": name} | (more or {}).get(name, {}) for name in units}
    return make_bench(RIG, fluid=fluid, instruments=meters, channels=channels, **sections)


def record(path, bench, absolute=(), **readings):
    """A run of one point. The sensors of the channels in `absolute` say that they are."""
    claim = Claim(path)
    info = {
        "bench_file": "b.yaml",
        "started": "2026-01-02T00:00",
        "mode": "sweep",
        "plan": "[]",
        "source": "",
    }
    create_run_file(path, info | {"bench": bench.text, "status": "done"})
    recorder, means = Recorder(path, claim), {}
    for n, (name, raw) in enumerate(readings.items(), 1):
        channel, says = bench.channels[name], name in absolute
        unit = bench.instruments[name].signals["value"]
        recorder.add("streams", [(n, name, channel.source, unit, says, channel.unit)])
        row = Row(n, 0.0, 1, n, raw, "", *channel.convert(raw, unit, says, bench.rig.atmosphere))
        recorder.add("readings", [row])
        means[name] = average(name, [row])
    recorder.add_point(Point(1, 1, 0.0, 1.0, (), None, means))
    recorder.close()
    return path


GAUGES = {"flow": "L/s", "suction_pressure": "bar", "discharge_pressure": "bar"}
IN_HEAD = GAUGES | {"suction_pressure": "m", "discharge_pressure": "ft"}


def test_a_gauge_in_metres_reads_head_of_the_pumped_liquid(tmp_path):
    bench = wired(IN_HEAD, more={"discharge_pressure": {"range": ["0 m", "20 m"], "accuracy": "0.1 m"}})
    run = record(tmp_path / "r.db", bench, flow=3, suction_pressure=-2.5, discharge_pressure=50)
    point = daq.reduce(run).iloc[0]
    assert point[["head [m]", "u_head [m]", "discharge_pressure [ft]"]].tolist() == pytest.approx(
        [17.74, 0.1, 50]
    )


@pytest.mark.parametrize(("stated", "absolute_head"), [({}, 1e5 / 7000 - 2.5), ({"absolute": True}, 8)])
def test_it_does_so_whatever_the_density_turns_out_to_be(tmp_path, stated, absolute_head):
    bench = wired(IN_HEAD | {"density": "kg/L"}, more={"suction_pressure": stated}, gravity="10 m/s^2")
    suction = 8 if stated else -2.5
    run = record(
        tmp_path / "r.db", bench, flow=0, suction_pressure=suction, discharge_pressure=50, density=0.7
    )
    point = daq.reduce(run).iloc[0]
    assert point["head [m]"] == pytest.approx(15.24 + 1e5 / 7000 - absolute_head)
    assert point["npsh_available [m]"] == pytest.approx(absolute_head)


@pytest.mark.parametrize(
    ("calibration", "pascals"),
    [
        ({"linear": [["4 mA", "0 m"], ["20 mA", "40 m"]]}, 20 * 800 * 9.80665),
        ({"gain": "2.5 m/mA", "offset": "-10 m"}, 20 * 800 * 9.80665),
        ({"linear": [["4 mA", "0 mH2O"], ["20 mA", "40 mH2O"]]}, 20 * 9806.65),
    ],
)
def test_a_transmitter_calibrated_in_metres(calibration, pascals):
    bench = wired({"discharge_pressure": "mA"}, more={"discharge_pressure": {"calibration": calibration}})
    assert bench.channels["discharge_pressure"].convert(12, "mA")[0] == pytest.approx(pascals)


def test_a_sensor_that_wrongly_called_itself_absolute_is_overruled_afterwards(tmp_path):
    readings = {"flow": 3, "suction_pressure": 0, "discharge_pressure": 1.5}
    run = record(tmp_path / "r.db", wired(GAUGES), ["discharge_pressure"], **readings)
    corrected = wired(GAUGES, more={"discharge_pressure": {"absolute": False}})
    assert daq.reduce(run)["discharge_pressure [kPa]"][0] == pytest.approx(50)
    assert daq.reduce(run, corrected)["discharge_pressure [kPa]"][0] == pytest.approx(150)


def test_channels_that_only_share_a_known_name_change_no_result(tmp_path):
    others = {
        "density": "mA",
        "drive": "Hz",
        "overall_efficiency": "%",
        "torque": "N*m",
        "electric_power": "kW",
    }
    bench = wired(GAUGES | others, shaft={"speed": "1500 rpm"}, display={"density": "A"})
    readings = dict(zip(GAUGES | others, (3, 0, 1.5, 500, 50, 61, 10, 2), strict=True))
    point = daq.reduce(record(tmp_path / "r.db", bench, **readings)).iloc[0]
    assert point["head [m]"] == pytest.approx(1.5e5 / 800 / 9.80665)
    assert point["shaft_power [kW]"] == pytest.approx(math.pi / 2)
    assert point[["density [A]", "drive [Hz]", "overall_efficiency [%]"]].tolist() == pytest.approx(
        [0.5, 50, 61]
    )
    assert all(
        f"'{name}'" in " ".join(bench.rig.notes) for name in ("density", "drive", "overall_efficiency")
    )
