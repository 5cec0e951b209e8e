"""A small bench rehearses cleanly: its pump suits its motor and bores, and its counts fit their pattern."""

import math

import pytest

import daq
import drivers
from daq.simulation.layout import describe_rig
from simulators.devices.text import Text
from simulators.model import Model
from simulators.rig import Rig
from simulators.server import Server
from tests.cli.commands import pumpdaq, rows, write_bench
from tests.stepped import make_bench

SMALL = daq.load_bench("template-small").document.data


class Fixed(dict):
    def sense(self, signal, unit):
        return self[signal]


def pump(bore, power, **sections):
    taps = {key: {"bore": bore and f"{bore} mm"} for key in ("suction", "discharge")}
    bench = make_bench(SMALL, motor={"rated_power": power and f"{power} W"}, **taps, **sections)
    return Model(Rig(**describe_rig(bench))).pump


@pytest.mark.parametrize(
    ("bore", "power"), [(21.2, 370), (10, 60), (50, 4e3), (150, 370), (400, 250e3), (None, 750), (None, 90e3)]
)
def test_the_pump_loads_its_motor_and_does_not_overload_it(bore, power):
    found = pump(bore, power)
    assert 0.8 * power < max(found.power(found.last_flow * i / 20) for i in range(21)) < power
    assert 4.9 < found.head(found.best_flow) < 100


@pytest.mark.parametrize(("bore", "power"), [(21.2, 370), (21.2, None), (21.2, 15e3), (600, None)])
def test_the_flow_suits_the_bore(bore, power):
    found = pump(bore, power)
    assert 2 < found.best_flow / (math.pi / 4 * (bore / 1000) ** 2) < 4
    assert found.head(found.best_flow) < 101


def test_a_stated_pump_wins():
    assert pump(21.2, 370, model={"flow": "9 L/s", "head": "9 m"}).best_flow == pytest.approx(0.009, rel=0.01)


@pytest.mark.parametrize(
    "name", ["thesis", "thesis-jis", "thesis-manual", "factory", "template", "template-hand"]
)
def test_the_other_shipped_benches_keep_ebaras_pump(name):
    assert Rig(**describe_rig(daq.load_bench(name))).stock_pump


@pytest.mark.parametrize(
    ("value", "line", "notes"),
    [(7.6, b"397,8\n", 0), (-0.3, b"397,0\n", 0), (-55.2, b"397,0\n", 1), (12345, b"397,999\n", 1)],
)
def test_a_count_is_rounded_and_stops_at_the_end_of_its_field(caplog, value, line, notes):
    settings = {"pattern": r"(?P<a>\d+),(?P<b>\d{1,3})", "signals": {"a": {}, "b": {}}}
    device = Text(settings, Fixed(a=397.027, b=value), False)
    assert [device.answer(b""), device.answer(b"")] == [line, line]
    assert caplog.text.count("signal 'b'") == len(caplog.records) == notes


def test_a_simulator_that_cannot_answer_says_so_once_and_in_one_line(caplog):
    settings = {"query": "P?", "pattern": r"([1-9]\d*)"}
    with Server(transport="tcp") as server:
        server.add("a", "uno", "text", settings, Fixed(value=-4))
        with drivers.open("text", server.start()["uno"], timeout=0.1, **settings) as device:
            for _ in range(2):
                with pytest.raises(drivers.InstrumentError):
                    device.read()
    assert [(record.getMessage()[:37], record.exc_info) for record in caplog.records] == [
        ("note: the simulated uno cannot answer", None)
    ]


@pytest.mark.slow
def test_a_pump_that_is_too_large_for_its_sensors_gives_one_line(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", SMALL, model={"flow": "70 L/s", "head": "16 m"})
    said = pumpdaq("check", bench, "--simulate", "model").stderr
    assert said.count("'outlet'") == 1
    assert "`model`" in said


@pytest.mark.slow
def test_the_template_rehearses_with_no_warning(tmp_path):
    pumpdaq("init", "--from", "small", cwd=tmp_path)
    assert pumpdaq("check", "bench.yaml", "--simulate", "model", cwd=tmp_path).stderr == ""
    said = pumpdaq("run", "bench.yaml", "--simulate", "model", "--out", "r.db", "--no-report", cwd=tmp_path)
    lines = [line.split(" s  ")[-1] for line in said.stderr.splitlines() if "waiting for" not in line]
    assert lines == ["simulated: model at 20× real time", "Done. r.db holds 8 points."]
    reduced = pumpdaq("reduce", "r.db", cwd=tmp_path)
    assert reduced.stderr == "note: r.db is a simulated run (model), not a measurement.\n"
    points = rows(reduced.stdout)
    assert {point["flags"] for point in points} == {""}
    assert all(0.1 < float(point["shaft_power [kW]"]) < 0.37 for point in points)
    assert all(10 < float(point["head [m]"]) < 30 for point in points)
