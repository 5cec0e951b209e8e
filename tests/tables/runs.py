"""A run file of a pump with H = 30 − Q²/400 at 1450 rpm, for Q in L/s, tested at two speeds and for NPSH."""

import math
from datetime import UTC, datetime

from daq.points.means import average
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.schema import Point, Row
from tests.analysis.helpers import PLAIN_BENCH

RPM = math.tau / 60
BENCH = (
    PLAIN_BENCH
    + """atmosphere: 100 kPa
instruments:
  meter: {driver: manual, unit: L/s}
  inlet: {driver: manual, unit: kPa}
  outlet: {driver: manual, unit: kPa}
  strobe: {driver: manual, unit: rpm}
  shaft: {driver: manual, unit: kW}
channels:
  flow: {from: meter, accuracy: 1 %}
  suction_pressure: {from: inlet, accuracy: 0.2 kPa}
  discharge_pressure: {from: outlet, accuracy: 0.5 %}
  speed: {from: strobe}
  shaft_power: {from: shaft}
"""
)
UNITS = {"flow": "m^3/s", "suction_pressure": "Pa", "discharge_pressure": "Pa", "speed": "rad/s"}
UNITS |= {"shaft_power": "W"}


def sweep(rpm=1450, aimed=True):
    ratio = rpm / 1450
    for flow in (0, 15, 30, 45, 50, 55, 70):
        targets = {"flow": flow * ratio / 1000} | ({"speed": rpm * RPM} if aimed else {})
        yield (
            "sweep",
            targets,
            flow * ratio,
            -10,
            (30 - flow**2 / 400) * ratio**2,
            rpm,
            (6 + flow / 5) * ratio**3,
        )


def drop_curve():
    for valve, suction, share in ((100, -10, 1), (60, -40, 1), (50, -60, 1), (45, -70, 0.98), (40, -75, 0.9)):
        yield "npsh", {"flow": 0.05, "suction_valve": valve}, 50, suction, 23.75 * share, 1450, 16


def write_run(path, points, bench=BENCH, **info):
    started = datetime(2026, 1, 2, tzinfo=UTC).isoformat()
    described = {"bench": bench, "bench_file": "b.yaml", "started": started, "mode": "sweep", "plan": "[]"}
    claim = Claim(path)
    create_run_file(path, described | {"source": "", "status": "done"} | info)
    recorder = Recorder(path, claim)
    recorder.add(
        "streams", [(n, name, name, unit, False, unit) for n, (name, unit) in enumerate(UNITS.items())]
    )
    recorder.add("events", [(None, 0.0, "note", "begun")])
    for number, (test, targets, flow, suction, head, rpm, power) in enumerate(points, 1):
        values = flow / 1e3, suction * 1e3, suction * 1e3 + head * 1e4, rpm * RPM, power * 1e3
        rows = [
            Row(10 * number + n, number, number, n, value, "", value, "") for n, value in enumerate(values)
        ]
        recorder.add("readings", rows)
        means = {name: average(name, [row]) for name, row in zip(UNITS, rows, strict=True)}
        recorder.add_point(Point(number, number, number, number, (), None, means, test, targets))
    recorder.close()
    assert not recorder.error
    return path
