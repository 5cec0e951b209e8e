"""What the tests of tables, exports and analysis share."""

import contextlib
import io
import logging
import math
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd

import daq.cli
from daq.bench.model import load_bench
from daq.points.means import average
from daq.procedures.plan import make_plan
from daq.running.recording import describe_run, stamp
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.schema import Point, Row

ROOT = Path(__file__).parents[2]
READINGS = ROOT / "simulators/data/readings.csv"
MAKER = ROOT / "simulators/data/maker-curve.csv"
PUBLISHED = ROOT / "tests/data/published.csv"
RESULTS = ["flow [m^3/s]", "head [m]", "water_power [kW]", "shaft_power [kW]", "efficiency [%]"]

# Equal bores and level gauges, so that H = Δp/ρg and ρg = 10 kN/m³.
PLAIN_BENCH = """version: 1
gravity: 10 m/s^2
fluid: {density: 1000 kg/m^3, vapour_pressure: 2 kPa}
suction: {bore: 100 mm}
discharge: {bore: 100 mm}
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        exact = {"float_precision": "round_trip"} if pd.__version__ < "3" else {}
        table = pd.read_csv(io.StringIO(self.out), **exact)
        return table.assign(flags=table["flags"].astype(object).fillna("")) if "flags" in table else table


def pumpdaq(*arguments, terminal=False):
    """Runs the command in this process."""
    out, err, log = io.StringIO(), io.StringIO(), logging.getLogger("pumpdaq")
    out.isatty = lambda: terminal
    with (
        mock.patch.object(sys, "argv", ["pumpdaq", *map(str, arguments)]),
        mock.patch.multiple(log, handlers=[], propagate=log.propagate, level=log.level),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            daq.cli.main()
            code = 0
        except SystemExit as end:
            code = end.code or 0
    return Outcome(code, out.getvalue(), err.getvalue())


def refused(*arguments):
    """The message of a command that must fail as bad input."""
    outcome = pumpdaq(*arguments)
    assert (outcome.code, outcome.out) == (2, ""), outcome
    return outcome.err


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def parabola(path, flows=(0, 20, 40, 50, 60, 80), extra=""):
    """A pump with H = 30 − Q²/400 and P = 6 + Q/5, for Q in L/s. At 50 L/s that is 23.75 m and 16 kW."""
    rows = "".join(
        f"{q},{30 - q * q / 400},{6 + q / 5}{',' + extra.split(':')[1] if extra else ''}\n" for q in flows
    )
    return write(
        path, f"flow [L/s],head [m],shaft_power [kW]{',' + extra.split(':')[0] if extra else ''}\n{rows}"
    )


def thesis_run(path, points=20, info=None, events=(), retake=None, blank=None):
    """A run file of the thesis's run b15-t00, with three readings of each channel in a point.

    Point `retake` is first taken with a wrong pressure. The channel `blank` never gives a reading.
    """
    bench = load_bench("thesis")
    described = describe_run(bench, "sweep", make_plan(bench, ["sweep"]), "", 1)
    described |= stamp(datetime(2026, 1, 2, tzinfo=UTC))
    claim = Claim(path)
    create_run_file(path, described | {"status": "done"} | (info or {}))
    recorder = Recorder(path, claim)
    raw_units = {"weir_head": "mm", "suction_pressure": "bar", "discharge_pressure": "bar"}
    raw_units |= {"deflection": "mm", "speed": "rpm", "current": "V"}
    for stream, (name, unit) in enumerate(raw_units.items(), 1):
        channel = bench.channels[name]
        recorder.add("streams", [(stream, name, channel.source, unit, False, channel.unit)])
    recorder.add("instruments", [(0.0, "outlet", "keller-30", "loop", "serial 4711")])
    recorder.add("events", [(None, float(time), *event) for time, event in enumerate(events)])
    table = pd.read_csv(READINGS).head(points).to_numpy().tolist()
    steps = [*range(1, points + 1), *([retake] if retake else [])]
    last = 0
    for number, step in enumerate(steps, 1):
        _, _, current, level, vacuum, pressure, deflection = table[step - 1]
        pressure += 5 * (number == retake)
        truths = [level, -vacuum * 0.03386389, pressure * 0.981, deflection, 1455, current / 100]
        means = {}
        for stream, ((name, unit), truth) in enumerate(zip(raw_units.items(), truths, strict=True), 1):
            rows = []
            for scan, wobble in enumerate((-1e-3, 0, 1e-3)):
                raw = math.nan if name == blank else truth * (1 + wobble)
                value, flag = (raw, "") if name == blank else bench.channels[name].convert(raw, unit)
                last += 1
                said = "timeout" if name == blank else ""
                rows.append(
                    Row(last, 10.0 * number + scan, 3 * number + scan, stream, raw, said, value, flag)
                )
            recorder.add("readings", rows)
            means[name] = average(name, rows)
        replaces = retake if number > points else None
        recorder.add_point(Point(number, step, 10.0 * number, 10.0 * number + 2, (), replaces, means))
    recorder.close()
    assert not recorder.error
    return path
