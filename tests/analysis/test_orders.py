import math

import pytest
from pytest import approx

import daq
from daq.analysis.guarantee import guarantee_of
from daq.analysis.orders import judge_order
from daq.bench.order import load_order
from tests.analysis.helpers import MAKER, PLAIN_BENCH, parabola, pumpdaq, refused, thesis_run, write


@pytest.fixture
def order(tmp_path):
    return lambda guarantee: write(tmp_path / "order.yaml", f"version: 1\nguarantee: {{{guarantee}}}\n")


def words(verdict):
    return " ".join(str(verdict).split())


def test_an_order_is_judged_and_options_win(order):
    path = order("flow: 4.3 m^3/min, head: 16 m, efficiency: 82 %, speed: 1450 rpm, grade: 2B")
    said = pumpdaq("accept", MAKER, "--order", path)
    assert said.code == 0 and "4.300 m³/min" in said.out and "gives no speed" in said.out
    assert pumpdaq("accept", MAKER, "--order", path, "--efficiency", "90 %").code == 1
    assert daq.accept(MAKER, order=path, grade="1B").grade == "1B"


def test_the_orders_speed_is_used_unless_another_is_given(tmp_path, order):
    table = parabola(tmp_path / "p.csv", extra="speed [rpm]:1000")
    path = order("flow: 55 L/s, head: 28.7375 m, speed: 1100 rpm, grade: 1B")
    assert daq.accept(table, order=path).checks["head"].deviation == approx(0, abs=1e-9)
    assert not daq.accept(table, order=path, speed="1000 rpm")


def test_a_run_that_keeps_an_order_needs_none(tmp_path, order):
    plain = thesis_run(tmp_path / "plain.db")
    head = daq.curves(plain).at("45 L/s").head
    kept = load_order(order(f"flow: 45 L/s, head: {head} m, power: 1 kW, grade: 2B")).kept()
    run = thesis_run(tmp_path / "kept.db", info=kept)
    assert judge_order(plain) is None and "keeps no guarantee" in refused("accept", plain)
    assert judge_order(run).checks["head"].passed and not judge_order(run)
    assert daq.accept(run, power="30 kW")
    assert list(daq.accept(run, flow="45 L/s", head=f"{head} m", grade="2B").checks) == ["head", "flow"]


@pytest.mark.parametrize(
    ("guarantee", "said"),
    [
        ("flow: 5 L/s, head: 9 m", "line 2: guarantee.grade: missing"),
        ("flow: 5 L/s, efficiency: 70 %, grade: 2B", "guarantee.head: missing"),
        ("flow: 5 L/s, head: 9 m, grade: 4B", "guarantee.grade: there is no grade '4B'"),
    ],
)
def test_an_order_that_can_give_no_verdict_is_refused_before_the_test(order, guarantee, said):
    with pytest.raises(daq.InputError, match=said):
        guarantee_of(load_order(order(guarantee)))


def test_the_wider_tolerances_are_a_choice(tmp_path, order):
    rows = "".join(f"{q},{30 - q * q / 25},{2.6 + q * 0.12}\n" for q in range(0, 21, 4))  # up to 5 kW
    table = write(tmp_path / "p.csv", "flow [L/s],head [m],shaft_power [kW]\n" + rows)
    duty = "flow: 8 L/s, head: 29.5 m, efficiency: 60 %, power: 4 kW, grade: 2B"  # it is 7 % short
    narrow = daq.accept(table, order=order(duty))
    assert not narrow and "--small-pump" in words(narrow)
    wide = daq.accept(table, order=order(duty + ", small_pump: true"))
    assert wide and "a pump under 10 kW" in words(wide)
    bands = [x for check in wide.checks.values() for x in (check.low, check.high)]
    assert bands == approx([-0.08, 0.08, -0.1, 0.1, -0.12, math.inf, -math.inf, 0.139], abs=1e-3)
    assert pumpdaq("accept", table, "--order", tmp_path / "order.yaml", "--no-small-pump").code == 1
    with pytest.raises(daq.InputError, match="are for pumps under 10 kW"):
        daq.accept(MAKER, flow="4.3 m^3/min", head="16 m", grade="2B", small_pump=True)


def test_instruments_that_are_too_coarse_for_the_grade_are_named(tmp_path):
    channels = "instruments: {q: {driver: manual, unit: L/s}, n: {driver: manual, unit: rpm}}\nchannels:\n"
    channels += "  flow: {from: q, accuracy: 2 %}\n  speed: {from: n, accuracy: 5 rpm}\n"
    bench = write(tmp_path / "b.yaml", PLAIN_BENCH + channels)
    table = parabola(tmp_path / "p.csv", extra="speed [rpm]:1000")
    fine, coarse = (daq.accept(table, bench, flow="50 L/s", head="23.75 m", grade=g) for g in ("2B", "1B"))
    assert fine and coarse and "accuracy," not in words(fine)
    assert "Flow: the instruments' accuracy, ±2 % at the guarantee, is outside the ±1.5 %" in words(coarse)
    assert "Speed: the instruments' accuracy, ±0.5 %" in words(coarse)
