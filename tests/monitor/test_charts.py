import pytest

from daq.bench.order import load_order
from daq.monitor import charts

UNITS = {"flow": "L/s", "head": "m", "water_power": "kW", "shaft_power": "kW", "efficiency": "%"}


def layout(**units):
    display = {name: {"unit": unit} for name, unit in (UNITS | units).items()}
    return [(chart["across"], *chart["up"]) for chart in charts.layout(display)]


def test_results_of_one_kind_share_a_chart_and_npsh_is_not_taken_for_a_head():
    assert layout(npsh_available="m", overall_efficiency="%") == [
        ("flow", "head"),
        ("flow", "water_power", "shaft_power"),
        ("flow", "efficiency", "overall_efficiency"),
        ("npsh_available", "head"),
    ]


def test_powers_in_different_units_share_no_axis():
    assert layout(shaft_power="hp")[1:3] == [("flow", "water_power"), ("flow", "shaft_power")]


def order(tmp_path, text):
    (tmp_path / "order.yaml").write_text(text)
    return load_order(tmp_path / "order.yaml")


def test_the_cross_has_the_grades_tolerances(tmp_path):
    promised = order(tmp_path, "guarantee: {flow: 180 m^3/h, head: 20 m, speed: 1450 rpm, grade: 2B}")
    cross = charts.guarantee(promised)
    assert (cross["grade"], cross["speed"]) == ("2B", pytest.approx(1450))
    assert cross["results"] == {  # ISO 9906 grade 2B: flow ±8 %, head ±5 %
        "flow": pytest.approx({"value": 0.05, "low": 0.046, "high": 0.054}),
        "head": pytest.approx({"value": 20, "low": 19, "high": 21}),
    }


def test_without_a_guaranteed_head_there_is_no_cross(tmp_path):
    assert charts.guarantee(None) is None
    assert charts.guarantee(order(tmp_path, "customer: Waterworks")) is None
    assert charts.guarantee(order(tmp_path, "guarantee: {flow: 50 L/s, npsh: 3 m}")) is None
