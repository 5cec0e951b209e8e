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
