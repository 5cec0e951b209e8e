"""Runs of a pump whose figures are known, and ways to read a report."""

import html
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from daq.bench.order import load_order
from daq.reduction.statistics import Summary
from daq.reporting.fonts import Fonts
from daq.storage.recorder import Claim, Recorder, create_run_file
from daq.storage.schema import Mean, Point

RPM = np.pi / 30
HOSTILE = "<script>alert(1)</script> $\\nope{$"

# Equal bores and level gauges, so that H = Δp/ρg with ρg = 10 kN/m³. The bore is too wide for a velocity
# head, so that NPSH = 10 m + p/ρg.
BENCH = """version: 1
name: Bay 2
gravity: 10 m/s^2
atmosphere: 102 kPa
fluid: {density: 1000 kg/m^3, vapour_pressure: 2 kPa}
suction: {bore: 3 m}
discharge: {bore: 3 m}
instruments:
  meter: {driver: manual, unit: L/s, certificate: 00417, due: 2026-01-02}
  inlet: {driver: manual, unit: kPa, certificate: P-1, due: 2030-01-01}
  outlet: {driver: manual, unit: kPa}
  shaft: {driver: manual, unit: kW}
  mains: {driver: manual, unit: kW}
  tacho: {driver: manual, unit: rpm}
channels:
  flow: {from: meter, accuracy: 0.5 %}
  suction_pressure: {from: inlet, accuracy: 0.1 kPa}
  discharge_pressure: {from: outlet, accuracy: 0.5 kPa}
  shaft_power: {from: shaft, accuracy: 0.5 %}
  electric_power: {from: mains, accuracy: 0.5 %}
  speed: {from: tacho, accuracy: 0.1 %}
"""

ORDER = """version: 1
pump: {maker: Acme, model: N 100-250, serial: 00123}
customer: City waterworks
operator: First shift
witness: The buyer's inspector
guarantee: {flow: 50 L/s, head: 23.75 m, efficiency: 74 %, npsh: 3.5 m, speed: 1500 rpm, grade: 2B}
"""


def settings(speeds=(1500, 1200), npsh_flows=(40, 50, 60)):
    """Test, flow in L/s, rpm, NPSH and the share of the head that is left.

    At 1500 rpm, H = 30 − Q²/400 m and P = 6 + Q/5 kW. NPSH3 is 0.06·Q m.
    """
    for rpm in speeds:
        yield from (("sweep", q * rpm / 1500, rpm, 9, 1) for q in (0, 15, 30, 40, 48, 52, 60, 70, 80))
    for q in npsh_flows:
        steps = zip((5, 4, 3, 1, 0.1, -0.1, -0.3), (1, 1, 1, 1, 0.98, 0.96, 0.9), strict=True)
        yield from (("npsh", q, 1500, 0.06 * q + above, left) for above, left in steps)


def point_at(number, test, flow, rpm, npsh, left):
    ratio, suction = rpm / 1500, 1e4 * (npsh - 10)
    power = 1000 * (6 + flow / ratio / 5) * ratio**3
    values = {
        "flow": flow / 1000,
        "suction_pressure": suction,
        "discharge_pressure": suction + 1e4 * left * (30 * ratio**2 - flow**2 / 400),
        "shaft_power": power,
        "electric_power": power / 0.9,
        "speed": rpm * RPM,
    }
    means = {name: Mean(0, 0, (), Summary(1, value)) for name, value in values.items()}
    targets = {"flow": flow / 1000, "speed": rpm * RPM}
    return Point(number, number, 10.0 * number, 10.0 * number + 2, (), None, means, test, targets)


def known_run(path, taken=None, order=None, bench=BENCH, rows=(), events=(), **info):
    """`rows` are readings: second, stream and value. Streams 1 to 3 are the flow and the two pressures."""
    kept = {"bench": bench, "bench_file": "bay.yaml", "started": "2026-01-02T20:00:00+00:00"}
    kept |= {"mode": "sweep", "plan": "[]", "source": "", "time_scale": "1", "status": "done"} | info
    if order:
        path.with_suffix(".yaml").write_text(order, encoding="utf-8")
        kept |= load_order(path.with_suffix(".yaml")).kept()
    claim = Claim(path)
    create_run_file(path, kept)
    recorder = Recorder(path, claim)
    units = {"flow": "m^3/s", "suction_pressure": "Pa", "discharge_pressure": "Pa"}
    recorder.add("streams", [(n, name, "", u, False, u) for n, (name, u) in enumerate(units.items(), 1)])
    recorder.add("readings", [(None, time, time, n, value, "", value, "") for time, n, value in rows])
    recorder.add("events", [(None, *event) for event in events])
    for number, setting in enumerate(settings() if taken is None else taken, 1):
        recorder.add_point(point_at(number, *setting))
    recorder.close()
    assert not recorder.error
    return path


def words(path):
    """What a reader of the HTML sees."""
    page = re.sub(r"<style.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def require(present, what):
    """CI must run every test, so there it fails in place of skipping."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def require_thai():
    require(len(Fonts().families("ก")) > 1, "a Thai font, such as Debian's fonts-tlwg-garuda")


def poppler(tool, *arguments):
    require(shutil.which(tool), f"{tool}, from poppler-utils")
    return subprocess.run([tool, *map(str, arguments)], capture_output=True, check=True).stdout


def pages(path):
    """The words on each page of a PDF."""
    text = poppler("pdftotext", "-layout", "-enc", "UTF-8", path, "-").decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]
