"""A calibration's pair that is far from its line is named, and the file still loads."""

import re

import numpy as np
import pytest
import yaml
from scipy import stats

import daq
from daq.bench.pairs import Line
from tests.cli.commands import pumpdaq, write_bench
from tests.stepped import make_bench

# On one line, 6.19 mbar a count, but the third should be 1.405 bar.
SLIP = {181: 0.5, 259: 0.989, 327: 1.045, 377: 1.713}
NAMED = "pair 3 [327 counts, 1.045 bar] is 0.36 bar from the line through the others, which gives 1.405 bar"
SMALL = daq.load_bench("template-small").document.data


def channel(values, accuracy="0.05 bar", form="linear", unit="bar"):
    """A list of values has 100 counts between them."""
    values = values.items() if isinstance(values, dict) else zip(range(100, 9999, 100), values, strict=False)
    pairs = [[f"{raw} counts", f"{value} {unit}"] for raw, value in values]
    return {"from": "arduino.outlet", "calibration": {form: pairs}, "accuracy": accuracy}


def channels(*given, **options):
    return SMALL["channels"] | {"discharge_pressure": channel(*given, **options)}


def caution(*given, **options):
    return " ".join(make_bench(SMALL, channels=channels(*given, **options)).cautions())


def numbers(text):
    return [int(number) for number in re.findall(r"pair (\d+)", text)]


def test_a_swapped_digit_is_named_with_the_value_that_the_others_give():
    assert NAMED in caution(SLIP)
    assert numbers(caution(SLIP)) == [3]
    assert caution(SLIP | {327: 1.405}) == ""


@pytest.mark.parametrize(
    ("values", "options", "named"),
    [
        ([0, 1, 2, 3.9], {}, [4]),  # it pulls the line so far that the third has the largest residual
        ([0, 1, 2, 3.15], {}, [4]),  # its own residual is only 0.045 bar
        ([0, 1.03, 1.97, 3.04, 3.98], {}, []),
        ([0, 10, 2, 3, 4, 5.5, 6], {}, [2, 6]),
        ([0, 5], {}, []),
        ([0, 1, 2.2, 3, 4], {"accuracy": None}, [3]),
        ([0, 1, 2.05, 3, 4], {"accuracy": None}, []),
        ([0, 1.002, 1.995, 3.01, 3.99], {"accuracy": "1 %"}, []),  # 1 % of nothing is no limit
        ([0, 1, 2.1, 3, 4], {"accuracy": "1 %"}, [3]),
        ([0, 0.1, 0.2, 0.3], {"accuracy": "0 bar"}, []),
        ([0, 10, 20.4, 30, 40], {"unit": "m"}, []),  # 0.05 bar is 0.51 m
        ([0, 10, 21, 30, 40], {"unit": "m"}, [3]),
        ([0, 1, 4, 9, 16], {"form": "table"}, []),
        ([4, 3, 3, 1], {"form": "table"}, []),
        ([0, 1.2, 1.02, 3], {"form": "table"}, [2, 3]),
        ([4, 3, 2, 10], {"form": "table"}, [3, 4]),
    ],
)
def test_which_pairs_are_named(values, options, named):
    assert numbers(caution(values, **options)) == named


def test_pairs_that_cannot_tell_say_so():
    assert "three pairs cannot tell which" in caution([0, 1.5, 2])
    repeated = caution({100: 0, 101: 0.01, 500: 4, 501: 4.4})
    assert "cannot tell which" in repeated
    assert numbers(repeated) == [3, 4]


def test_a_level_whose_pairs_are_a_column_of_water():
    level = channel([0, 100, 230, 300], "2 mm", unit="mmH2O")
    bench = make_bench(SMALL, channels=SMALL["channels"] | {"weir_head": level})
    assert "is 30 mmH2O from the line through the others, which gives 200 mmH2O" in bench.pair_cautions[0]


def test_a_bent_sensor_is_not_blamed_on_one_pair():
    assert "write `table`" in caution([0, 1, 4, 9, 16, 25])


@pytest.mark.parametrize(("accuracy", "named"), [("2 %", [3]), (None, [3]), ("15 %", [])])
def test_a_springs_pairs(accuracy, named):
    torques = {6: 6.419, 10: 12.838, 14: 17.259, 18: 25.676, 22: 32.095}  # the third is 19.257
    spring = {"linear": [[f"{mm} mm", f"{torque} N*m"] for mm, torque in torques.items()]}
    found = make_bench(shaft={"spring": spring, "accuracy": accuracy}).cautions()
    assert numbers(" ".join(text for text in found if "shaft.spring" in text)) == named


def test_the_scatter_is_the_textbooks_prediction_interval():
    x, y = np.array([1.0, 2, 3, 4, 7]), np.array([1.1, 1.9, 3.05, 4.1, 6.9])
    squares = ((x - x.mean()) ** 2).sum()
    s = stats.linregress(x, y).stderr * squares**0.5
    expected = stats.t.ppf(0.975, 3) * s * (1 + 1 / 5 + (7 - x.mean()) ** 2 / squares) ** 0.5
    assert Line(x, y).scatter() == pytest.approx(expected)


def test_no_pair_is_named_by_the_accuracy_that_the_pairs_support():
    chance, x = np.random.default_rng(1), np.arange(30.0)
    lines = [Line(x, x + chance.normal(size=30)) for _ in range(50)]
    assert [line.worst(np.full(30, 1.000001 * line.scatter())) for line in lines] == [None] * 50


@pytest.mark.slow
def test_every_command_names_it_also_from_the_runs_own_copy(tmp_path):
    bench, run = write_bench(tmp_path / "b.yaml", SMALL, channels=channels(SLIP)), tmp_path / "r.db"
    assert NAMED in pumpdaq("check", bench, "--simulate", "model").stderr
    assert NAMED in " ".join(daq.watch(bench, simulate="model", duration=0.2)["doubts"])
    assert NAMED in pumpdaq("run", bench, "--simulate", "model", "--out", run, "--no-report").stderr
    (table := tmp_path / "t.csv").write_text("pulse_rate [Hz],discharge_pressure [bar]\n200,1.5\n")
    assert NAMED in pumpdaq("reduce", table, "--bench", bench).stderr
    bench.unlink()
    assert NAMED in pumpdaq("reduce", run).stderr
    guarantee = {"flow": "58 L/min", "head": "19.3 m", "grade": "3B"}
    assert NAMED in " ".join(daq.accept(run, **guarantee).cautions)
    (order := tmp_path / "o.yaml").write_text(yaml.safe_dump({"version": 1, "guarantee": guarantee}))
    pumpdaq("report", run, "--order", order, "--out", tmp_path / "c.html")
    assert NAMED in (tmp_path / "c.html").read_text("utf-8").partition("Witness")[0]
