import math
import tracemalloc

import numpy as np
import pytest

import daq
from daq.reporting.blocks import Plot
from daq.reporting.history import read_traces
from daq.reporting.timeline import timeline
from daq.storage.runfile import RunFile
from daq.tables.dataset import Options, read
from daq.tables.from_run import load_run
from tests.reporting.helpers import known_run, words
from tests.tables.logs import logged


def monitor(path, seconds, flow=lambda time: 0.05, **more):
    """A scan a second, at a head of 25 m."""
    rows = [(t, n, value) for t in range(seconds) for n, value in enumerate((flow(t), -2e4, 23e4), 1)]
    return known_run(path, [], rows=rows, mode="monitor", **more)


def panels(points):
    plots = [block for block in timeline(points, points.display()) if isinstance(block, Plot)]
    return {axes.get_title("left"): axes for plot in plots[::-1] for axes in plot.drawing.figure().axes}


def test_a_monitor_is_plotted_against_time(tmp_path):
    flows = {100: 0.08, 200: math.nan}
    run = monitor(tmp_path / "m.db", 1000, lambda t: flows.get(t, 0.05), events=[(900, "trip", "too hot")])
    text = words(daq.report(run, tmp_path / "m.html"))
    assert "Discharge pressure kPa 1000 0 230.0 230.0 230.0" in text
    assert "L/s 1000 1 50.00 50.03 80.00" in text  # the one spike is kept, and the one blank counted
    assert "Time [min]" in text
    assert "Trip or warning" in text


def test_results_are_traced_and_no_line_crosses_an_outage(tmp_path):
    path = monitor(tmp_path / "m.db", 100, lambda time: math.nan if 40 <= time < 60 else 0.05)
    lines = {name: axes.lines[0].get_xydata() for name, axes in panels(load_run(path)).items()}
    for name, value in (("Flow", 50), ("Water power", 12.5)):
        time, found = lines[name].T
        assert found[(time < 38) | (time > 62)] == pytest.approx(value)
        assert np.isnan(found[(time > 42) & (time < 58)]).tolist() == [True] * 8


def test_the_stretches_are_marked_and_an_impossible_efficiency_sets_no_axis():
    log = logged([40, 20])
    log.loc[len(log) - 1, "shaft_power [kW]"] = -0.01  # as the pump runs down
    axes = panels(read(log, None, Options(steady=True)))
    spans = np.array([(patch.get_x(), patch.get_x() + patch.get_width()) for patch in axes["Flow"].patches])
    assert spans == pytest.approx(np.array([(0, 30), (34, 64)]), abs=6)
    assert [text.get_text() for text in axes["Flow"].texts] == ["1", "2"]
    assert 0 < axes["Efficiency"].get_ylim()[0] < axes["Efficiency"].get_ylim()[1] < 100


@pytest.mark.slow
def test_a_longer_run_takes_no_more_memory(tmp_path):
    peaks = []
    for seconds in (10_000, 50_000):
        with RunFile(monitor(tmp_path / f"{seconds}.db", seconds)) as run:
            tracemalloc.start()
            assert read_traces(run)["flow"].good.sum() == seconds
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
