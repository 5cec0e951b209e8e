import math
import re

import pytest
from pytest import approx

import daq
from tests.analysis.helpers import MAKER, parabola, pumpdaq, refused, thesis_run, write

OWN = """source: Agreed in the order.
cross: both
grades: {site: {flow: [-2 %, 2 %], head: [-5 %, 5 %], power: 1 %, efficiency: 0 %}}
"""


@pytest.fixture
def pump(tmp_path):
    return parabola(tmp_path / "pump.csv")


def accept(table, flow, head, grade="2B", **more):
    return daq.accept(table, flow=f"{flow} L/s", head=f"{head} m", grade=grade, **more)


def test_exit_codes_and_what_is_printed():
    guarantee = ["accept", MAKER, "--flow", "3330 L/min", "--grade", "2b", "--head"]
    passed, failed = pumpdaq(*guarantee, "19 m"), pumpdaq(*guarantee, "25 m")
    assert (passed.code, failed.code) == (0, 1)
    assert passed.out.startswith("ACCEPTED to grade 2B")
    assert failed.out.startswith("NOT ACCEPTED to grade 2B")
    words = " ".join(passed.out.split())
    assert "flow ±8 %, head ±5 %, power +8 %, efficiency -5 %" in words
    assert "not checked against the standard's own text" in words


def test_each_margin(pump):
    verdict = accept(pump, 50, 23, efficiency="75 %", power="15 kW")
    line = 200 * (math.sqrt(0.46**2 + 0.3) - 0.46)  # where 30 − Q²/400 = 0.46·Q
    power = 6 + line / 5
    efficiency = 998.2 * 9.80665e-6 * line * 0.46 * line / power
    margins = {name: check.margin for name, check in verdict.checks.items()}
    assert margins == approx(
        {
            "head": 0.05 - (23.75 / 23 - 1),
            "flow": 0.08 - (math.sqrt(2800) / 50 - 1),
            "efficiency": efficiency / 0.75 - 0.95,
            "shaft_power": 1.08 - power / 15,
        },
        abs=1e-4,
    )
    assert [check.passed for check in verdict.checks.values()] == [True, True, True, False]
    assert not verdict


# At 20 L/s the curve is so flat (29 m) that only the upright bar can reach it.
@pytest.mark.parametrize(
    ("grade", "low", "high"),
    [("1U", 0, 6), ("1E", -3, 3), ("1B", -3, 3), ("2B", -5, 5), ("2U", 0, 10), ("3B", -7, 7)],
)
def test_the_head_band_of_each_grade(pump, grade, low, high):
    verdicts = [accept(pump, 20, 29 / (1 + off / 100), grade) for off in (low - 0.05, low, high, high + 0.05)]
    assert [verdict.accepted for verdict in verdicts] == [False, True, True, False]


# At 90 L/s it is so steep that only the level bar can.
@pytest.mark.parametrize(
    ("grade", "low", "high"),
    [("1U", 0, 10), ("1E", -5, 5), ("1B", -5, 5), ("2B", -8, 8), ("2U", 0, 16), ("3B", -9, 9)],
)
def test_the_flow_band_of_each_grade(tmp_path, grade, low, high):
    steep = parabola(tmp_path / "steep.csv", flows=(60, 70, 80, 90, 100, 109))
    verdicts = [
        accept(steep, 90 / (1 + off / 100), 9.75, grade) for off in (low - 0.05, low, high, high + 0.05)
    ]
    assert [verdict.accepted for verdict in verdicts] == [False, True, True, False]


def test_the_efficiency_tolerance_is_relative_and_power_has_only_a_ceiling(pump):
    efficiency = 998.2 * 9.80665 * 0.05 * 23.75 / 160  # in %
    assert accept(pump, 50, 23.75, efficiency=f"{efficiency / 0.951} %")
    assert not accept(pump, 50, 23.75, efficiency=f"{efficiency / 0.949} %")  # yet under 5 points short
    assert accept(pump, 50, 23.75, power="30 kW")
    assert not accept(pump, 50, 23.75, power="14.8 kW")


@pytest.mark.parametrize(
    ("flows", "guarantee", "reason"),
    [
        ((0, 30, 50, 80), ("50", "23.75"), "4 different flows, and 5 are needed"),
        ((0, 50, 50.01, 50.02, 80), ("50", "23.75"), "3 different flows"),
        ((0, 20, 40, 60, 80), ("81", "13.6"), "the guaranteed flow is outside"),
        ((0, 65, 70, 75, 80), ("30", "27.75"), "the guaranteed flow is outside"),
        ((0, 20, 40, 60, 80), ("79", "13"), "reaches beyond it"),
    ],
)
def test_no_verdict(tmp_path, flows, guarantee, reason):
    table = parabola(tmp_path / "p.csv", flows)
    message = refused(
        "accept", table, "--flow", f"{guarantee[0]} L/s", "--head", f"{guarantee[1]} m", "--grade", "2B"
    )
    assert "no verdict" in message
    assert reason in message


def test_a_guaranteed_efficiency_that_was_not_measured_cannot_pass(tmp_path):
    table = write(tmp_path / "p.csv", "flow [L/s],head [m]\n0,30\n20,29\n40,26\n60,21\n80,14\n")
    with pytest.raises(daq.InputError, match=r"no verdict.*measure the shaft power"):
        accept(table, 40, 26, efficiency="70 %")
    assert not accept(table, 40, 35, efficiency="70 %")  # the head alone settles it


def test_the_rated_speed_is_used(tmp_path):
    table = parabola(tmp_path / "p.csv", extra="speed [rpm]:1000")
    assert not accept(table, 75, 23.75 * 1.5**2)
    assert accept(table, 75, 23.75 * 1.5**2, speed="1500 rpm").checks["head"].deviation == approx(0, abs=1e-9)
    assert any("test speed is outside" in line for line in accept(table, 125, 148, speed="2500 rpm").cautions)


def test_what_bears_on_a_verdict_is_disclosed(tmp_path):
    flagged = accept(parabola(tmp_path / "p.csv", extra="flags:unsteady"), 50, 27.5)
    assert re.search(r"unsteady on (\d+) of the \1 points used", str(flagged))
    run = thesis_run(tmp_path / "r.db", info={"source": "model", "status": "tripped"})
    words = " ".join(str(accept(run, 45, 13)).split())
    assert "is a simulated run (model)" in words
    assert "ended early (tripped)" in words


def test_a_users_own_tolerances(tmp_path, pump):
    own = write(tmp_path / "own.yaml", OWN)
    assert accept(pump, 50, 23.7, "site", tolerances=own)
    verdict = accept(pump, 50, 23, "site", tolerances=own)
    assert verdict.checks["head"].passed and not verdict
    assert "Agreed in the order." in " ".join(str(verdict).split())
    with pytest.raises(daq.InputError, match=r"own.yaml, line 3: grades.site.flow\[1\]"):
        accept(pump, 50, 23, "site", tolerances=write(own, OWN.replace("-2 %", "2 %")))


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--flow", "50", "has no unit"),
        ("--flow", "50 m", "wrong dimension"),
        ("--head", "0 m", "above zero"),
        ("--efficiency", "80", "has no unit"),
        ("--efficiency", "120 %", "above 100 %"),
        ("--grade", "4B", "1U, 1E, 1B, 2B, 2U, 3B"),
    ],
)
def test_a_bad_guarantee_names_its_option(pump, option, value, words):
    options = {"--flow": "50 L/s", "--head": "23 m", "--grade": "2B", option: value}
    message = refused("accept", pump, *(word for pair in options.items() for word in pair))
    assert option in message
    assert words in message
