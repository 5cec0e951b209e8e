import math
import tracemalloc

import numpy as np
import pytest

import daq
from daq.reporting.blocks import Plot
from daq.reporting.history import read_traces
from daq.reporting.timeline import timeline
from daq.storage.runfile import RunFile
from daq.tables.from_run import load_run
from tests.reporting.helpers import known_run, words


def monitor(path, seconds, flow=lambda time: 0.05, **more):
    """A scan a second, at a head of 25 m."""
    rows = [(t, n, value) for t in range(seconds) for n, value in enumerate((flow(t), -2e4, 23e4), 1)]
    return known_run(path, [], rows=rows, mode="monitor", **more)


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
    with RunFile(path) as run:
        plot = next(block for block in timeline(run, load_run(path).display()) if isinstance(block, Plot))
    lines = {axes.get_title("left"): axes.lines[0].get_xydata() for axes in plot.drawing.figure().axes}
    for name, value in (("Flow", 50), ("Water power", 12.5)):
        time, found = lines[name].T
        assert found[(time < 38) | (time > 62)] == pytest.approx(value)
        assert np.isnan(found[(time > 42) & (time < 58)]).tolist() == [True] * 8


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
