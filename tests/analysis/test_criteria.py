"""API 610, NFPA 20, further points and `checks`.

The API and vibration figures are the examples of eu-cristofer/CentrifugalPump, a public program.
"""

import json

import pytest
from pytest import approx

import daq
from daq.analysis.tolerances import SHIPPED
from tests.analysis.helpers import parabola, pumpdaq, refused, write

API = """flow [m^3/h],head [m],shaft_power [kW]
0,111.66,187.86
464.95,113.25,254.92
639.05,112.63,291.60
834.56,110.36,354.51
1056.81,104.62,361.63
1251.24,99.66,396.88
1501.70,94.18,451.16
"""
RATED = "flow: 850 m^3/h, head: 110.5 m, grade: api-610"
DUTY = "flow: 50 L/s, head: 23.75 m, grade: 2B"  # on the parabola
FIRE = {"flow": "1000 gpm", "head": "100 psi", "grade": "nfpa-20"}


@pytest.fixture
def judge(tmp_path):
    def verdict(table, guarantee, checks=""):
        """True, False, or why there is no verdict. The verdict itself is kept as `last`."""
        order = write(
            tmp_path / "o.yaml", f"guarantee: {{{guarantee}}}\n" * bool(guarantee) + f"checks: [{checks}]"
        )
        try:
            verdict.last = daq.accept(write(tmp_path / "t.csv", table) if table else pump, order=order)
        except daq.InputError as error:
            return str(error)
        return verdict.last.accepted

    pump = parabola(tmp_path / "p.csv")
    return verdict


def with_column(header, cells, flows=(0, 20, 40, 50, 60, 80)):
    rows = (f"{q},{30 - q * q / 400},{6 + q / 5},{cell}\n" for q, cell in zip(flows, cells, strict=True))
    return f"flow [L/s],head [m],shaft_power [kW],{header}\n" + "".join(rows)


def fire_pump(path, *points, rpm=1780):
    return write(path, "flow [gpm],head [psi],speed [rpm]\n" + "".join(f"{q},{p},{rpm}\n" for q, p in points))


@pytest.mark.parametrize(("degree", "head"), [(2, 109.4), (3, 109.1), (4, 109.8)])
def test_the_api_example_is_read_at_the_rated_flow(tmp_path, degree, head):
    table = write(tmp_path / "t.csv", API)
    verdict = daq.accept(table, flow="850 m^3/h", head="110.5 m", grade="api-610", degree=degree)
    (check,) = verdict.checks.values()
    assert verdict and check.measured == approx(head, abs=0.05)
    assert [110.5 * (1 + limit) for limit in (check.low, check.high)] == approx([107.19, 113.81], abs=0.006)


def test_the_api_example_droops_and_is_no_pump_for_parallel_duty(judge):
    assert judge(API, RATED + ", shut_off_head: 115 m") is True
    assert judge(API, RATED + ", rising: true") is False
    assert judge.last.checks["rising"].deviation == approx(113.25 / 111.66 - 1)
    assert judge(API, RATED, "{watch: head, flow: 0 %, at_least: 110 %}") is False
    assert judge.last.checks["head_at_least"].measured / 110.5 == approx(1.01, abs=0.001)


def test_api_has_no_bar_in_flow(judge):
    """At 60 L/s the head is 4.5 % under 22 m, which the curve has 5.7 % to the left of that."""
    assert judge("", "flow: 60 L/s, head: 22 m, grade: 1B") is False
    assert judge("", "flow: 59 L/s, head: 22 m, grade: 1B") is True
    assert judge("", "flow: 59 L/s, head: 22 m, grade: api-610") is False


def test_api_judges_the_power_at_the_rated_flow_and_only_shows_the_efficiency(judge):
    duty = "flow: 50 L/s, head: 24.3 m, grade: api-610"
    assert judge("", duty + ", efficiency: 95 %, power: 15.4 kW") is True
    assert judge.last.checks["shaft_power"].measured == approx(16_000)
    assert "for information" in str(judge.last)
    assert judge("", duty + ", power: 15.3 kW") is False


@pytest.mark.parametrize(("rated", "allowed"), [(75, 0.1), (75.1, 0.08), (300, 0.08), (333.8, 0.05)])
def test_the_rated_head_picks_the_band_at_shut_off(judge, rated, allowed):
    table = "flow [L/s],head [m]\n" + "".join(
        f"{q},{rated * (1.25 - q * q / 1e4)}\n" for q in range(0, 71, 10)
    )
    for off, accepted in ((allowed - 0.002, True), (allowed + 0.002, False), (-allowed - 0.002, False)):
        promised = 1.25 * rated / (1 + off)
        assert (
            judge(table, f"flow: 50 L/s, head: {rated} m, grade: api-610, shut_off_head: {promised} m")
            is accepted
        )


def test_another_edition_is_a_file(tmp_path):
    """The 8th allows -2 to +5 % up to 150 m, and ±2 % above 300 m. 339.5 m against 333.8 m is +1.71 %."""
    eighth = write(
        tmp_path / "8.yaml",
        """grades:
  eighth:
    {flow: none, head: [-2 %, 5 %], power: 4 %, efficiency: none,
     by_head: [{above: 300 m, head: [-2 %, 2 %]}, {above: 150 m, head: [-2 %, 3 %]}]}""",
    )
    table = write(
        tmp_path / "t.csv",
        "flow [L/s],head [m]\n" + "".join(f"{q},{364.5 - q * q / 100}\n" for q in range(0, 71, 10)),
    )
    for grade, file, high in (("eighth", eighth, 0.02), ("api-610", None, 0.03), ("API-610", SHIPPED, 0.03)):
        verdict = daq.accept(table, flow="50 L/s", head="333.8 m", grade=grade, tolerances=file)
        assert verdict and (verdict.checks["head"].deviation, verdict.checks["head"].high) == approx(
            (0.0171, high), abs=5e-5
        )


def test_a_tolerance_cannot_be_lost_by_leaving_it_out(tmp_path):
    file = write(tmp_path / "own.yaml", "grades: {own: {head: [-2 %, 2 %], power: 4 %, efficiency: 0 %}}")
    with pytest.raises(daq.InputError, match=r"grades.own.flow: missing"):
        daq.accept(parabola(tmp_path / "p.csv"), flow="50 L/s", head="23.75 m", grade="own", tolerances=file)


@pytest.mark.parametrize(
    ("pressures", "accepted"),
    [
        ((139, 101, 66), True),
        ((140, 100, 65), True),
        ((141, 101, 66), False),
        ((120, 99, 70), False),
        ((120, 105, 64), False),
    ],
)
def test_three_points_are_a_whole_fire_pump_test(tmp_path, pressures, accepted):
    table = fire_pump(tmp_path / "t.csv", *zip((0, 1000, 1500), pressures, strict=True))
    assert daq.accept(table, **FIRE).accepted is accepted


def test_a_fire_pump_is_judged_at_its_rated_speed(tmp_path):
    """1000 gpm and 97 psi at 1750 rpm are 1017.1 gpm and 100.35 psi at 1780."""
    table = fire_pump(tmp_path / "t.csv", (0, 118), (1000, 97), (1520, 70), rpm=1750)
    assert not daq.accept(table, **FIRE)
    verdict = daq.accept(table, **FIRE | {"flow": "1017.14 gpm"}, speed="1780 rpm")
    assert verdict and verdict.checks["head"].deviation == approx(0.0035, abs=1e-4)


def test_a_fire_pump_test_that_stops_short_can_fail_but_not_pass(tmp_path):
    assert not daq.accept(fire_pump(tmp_path / "t.csv", (0, 120), (1000, 101), (1400, 60)), **FIRE)
    for points, said in (
        ([(0, 120), (1000, 105), (1400, 90)], "1500 gpm"),
        ([(500, 115), (1000, 105), (1500, 90)], "at 0 gpm"),
    ):
        with pytest.raises(daq.InputError, match=f"no verdict.*{said}"):
            daq.accept(fire_pump(tmp_path / "t.csv", *points), **FIRE)


def test_each_further_point_has_its_own_cross_and_grade(judge):
    """At 20 L/s the curve is level at 29 m, which is 6.5 % under 31 m."""
    assert judge("", DUTY + ", also: [{flow: 20 L/s, head: 31 m}]") is True  # grade 3B, if none is stated
    assert judge.last.checks["head_2"].measured == approx(29)
    assert (
        judge("", DUTY + ", also: [{flow: 60 L/s, head: 21 m}, {flow: 20 L/s, head: 31 m, grade: 2B}]")
        is False
    )
    assert [judge.last.checks[name].passed for name in ("head", "head_2", "head_3")] == [True, True, False]
    assert judge("", DUTY + ", also: [{flow: 60 L/s, head: 21 m, power: 16 kW}]") is False
    assert "for the point at 95.00 L/s" in judge("", DUTY + ", also: [{flow: 95 L/s, head: 8 m}]")


def test_the_shut_off_head_is_measured_and_never_extrapolated(judge, tmp_path):
    assert judge("", DUTY + ", shut_off_head: 31.5 m") is True
    assert judge("", DUTY + ", shut_off_head: 31.7 m") is False
    open_only = with_column("note", "abcde", flows=(10, 20, 40, 50, 60))
    assert "no point at shut-off" in judge(open_only, DUTY + ", shut_off_head: 30 m")
    twice = with_column("note", "abcdef").replace("\n0,30.0", "\n0,29.8,6,a\n0,30.2")
    assert "different answers" in judge(twice, DUTY + ", shut_off_head: 31.5 m")
    options = ("--flow", "50 L/s", "--head", "23.75 m", "--grade", "2B", "--shut-off-head", "28 m", "--json")
    said = pumpdaq("accept", tmp_path / "p.csv", *options)
    assert (said.code, json.loads(said.out)["checks"]["shut_off_head"]["measured"]) == (1, 30)


def test_a_curve_is_shown_to_rise_only_by_points_below_the_duty(judge):
    assert judge("", DUTY + ", rising: true") is True
    assert "no sound point at shut-off" in judge(
        with_column("n", "abcde", (10, 20, 40, 50, 60)), DUTY + ", rising: true"
    )
    assert "too few points below" in judge(
        with_column("n", "abcde", (0, 40, 50, 60, 80)), DUTY + ", rising: true"
    )


def test_overall_efficiency_is_of_the_electric_power(judge):
    """ρgQH is 11.62 kW at the duty, and the motor draws 20 kW."""
    table = with_column("electric_power [kW]", [(6 + q / 5) / 0.8 for q in (0, 20, 40, 50, 60, 80)])
    assert judge(table, DUTY + ", efficiency: 72 %, overall_efficiency: 61 %") is True
    assert judge.last.checks["overall_efficiency"].measured == approx(0.581, abs=0.001)
    assert judge(table, DUTY + ", overall_efficiency: 62 %") is False
    assert "no overall efficiency" in judge("", DUTY + ", overall_efficiency: 50 %")


def test_the_vibration_example_takes_the_worst_point_of_each_region(judge):
    rows = ((0, 9), (5, 2.8), (9.9, 2.1), (11, 2.6), (12.5, 3.4))
    table = "flow [L/s],head [m],Vibration [mm/s]\n" + "".join(
        f"{q},{30 - q * q / 16},{v}\n" for q, v in rows
    )
    duty, check = (
        "flow: 10 L/s, head: 23.75 m, grade: api-610",
        "{{watch: vibration, at_most: {}, flow: {}}}".format,
    )
    assert (
        judge(table, duty, check("3 mm/s", "[70 %, 120 %]") + "," + check("3.9 mm/s", "[30 %, 130 %]"))
        is True
    )
    assert [each.measured for name, each in judge.last.checks.items() if name != "head"] == [2.6, 3.4]
    assert judge(table, duty, check("0.1 in/s", "[70 %, 120 %]")) is False  # 2.54 mm/s
    assert judge(table, duty, check("3 mm/s", "[4 L/s, 13 L/s]")) is False
    assert "no point at 7.000 to 9.000 L/s" in judge(table, duty, check("3 mm/s", "[70 %, 90 %]"))


@pytest.mark.parametrize(
    ("cells", "limit", "answer"),
    [
        ((60, 70, 81, 75, 70, 60), "at_most: 82 degC", True),
        ((83, 70, 81, 75, 70, 60), "at_most: 82 degC", False),
        ((60, 70, 81, 75, 70, 60), "at_most: 176 degF", False),  # 80 °C
        ((-5, 0, 5, 5, 5, 5), "at_least: -10 degC", True),
        ((-5, 0, 5, 5, 5, 5), "at_least: 0 degC", False),
        ((60, 70, "", 75, 70, 60), "at_most: 82 degC", "no sound reading of the bearing at row 3"),
        ((60, 90, "", 75, 70, 60), "at_most: 82 degC", False),
        ((60,) * 6, "at_most: 3 mm/s", "checks[1]: bearing is in degC"),
    ],
)
def test_a_check_needs_no_guarantee_and_passes_only_on_every_reading(judge, cells, limit, answer):
    found = judge(with_column("bearing [degC]", cells), "", f"{{watch: bearing, {limit}}}")
    assert found is answer if isinstance(answer, bool) else answer in found


def test_a_flagged_or_absent_channel_passes_no_pump(judge):
    check = "{watch: vibration, at_most: 3 mm/s}"
    frozen = with_column("vibration [mm/s],flags", ["1,"] * 5 + ["1,vibration_frozen"])
    assert "no sound reading" in judge(frozen, DUTY, check)
    assert "add a column `vibration [mm/s]`" in judge("", DUTY, check)


@pytest.mark.parametrize(
    ("guarantee", "checks", "said"),
    [
        (DUTY + ", also: [{flow: 5 L/s}]", "", "guarantee.also[1].head: missing"),
        (DUTY + ", also: [{flow: 5 L/s, head: 9 m, grade: 9}]", "", "also[1].grade: there is no grade"),
        (DUTY + ", shut_off_head: 9 kg", "", "guarantee.shut_off_head: 'kg' has the wrong dimension"),
        (RATED + ", small_pump: true", "", "api-610 has no wider tolerances"),
        (DUTY, "{watch: vibration}", "line 2: checks[1]: give `at_least` or `at_most`"),
        (DUTY, "{watch: shaft_power, at_most: 110 %}", "guarantee it, or give a figure"),
        (DUTY, "{watch: head, at_least: 9 m, at_most: 8 m}", "swap them"),
        ("", "{watch: head, at_most: 9 m, flow: 50 %}", "add a `guarantee`"),
    ],
)
def test_bad_criteria_are_refused_with_their_place(judge, guarantee, checks, said):
    assert said in judge("", guarantee, checks)


def test_an_efficiency_over_100_is_refused(tmp_path):
    options = ("--flow", "50 L/s", "--head", "23.75 m", "--grade", "2B", "--overall-efficiency", "170 %")
    assert "--overall-efficiency: '170 %' is above" in refused(
        "accept", parabola(tmp_path / "p.csv"), *options
    )


def test_the_planned_points_of_a_run_are_one_sweep(judge):
    """Those that an order adds after shut-off would by their flows alone pass for a second sweep."""
    flows = (80, 70, 60, 50, 40, 30, 20, 10, 0, 48, 50, 52, 80)
    table = with_column("point,step", [f"{n},{n}" for n in range(1, 14)], flows)
    assert judge(table, "flow: 50 L/s, head: 20 m, grade: 2B") is False


def test_a_result_must_hold_at_the_ends_of_its_range(judge):
    """The points at 40 to 60 L/s have 21 m or more, but at 75 L/s the curve has 15.94 m."""
    assert judge("", DUTY, "{watch: head, at_least: 17 m, flow: [70 %, 150 %]}") is False
    assert judge.last.checks["head_at_least"].measured == approx(30 - 75**2 / 400)
    assert "does not reach both ends" in judge("", DUTY, "{watch: head, at_least: 1 m, flow: [70 %, 200 %]}")


def test_a_channel_is_certified_only_for_the_flows_at_which_it_was_read(judge):
    table = with_column("vibration [mm/s]", (2,) * 6)
    assert judge(table, DUTY, "{watch: vibration, at_most: 3 mm/s, flow: [70 %, 150 %]}") is True
    assert "Vibration at 40.00 to 60.00 L/s" in str(judge.last)
    assert any("measured only at 40.00 to 60.00 L/s" in caution for caution in judge.last.cautions)


def test_a_second_column_of_the_same_name_must_be_checked_too(judge):
    table, check = with_column("v [mm/s],v [mm/s]", ("2,9",) * 6), "{watch: v, at_most: 3 mm/s}"
    assert "add a check with `watch: v_2`" in judge(table, DUTY, check)
    assert judge(table, DUTY, f"{check}, {check.replace('v', 'v_2')}") is False


@pytest.mark.parametrize(
    ("name", "unit", "limit"),
    [("warming", "K", "40 degC"), ("warming", "degC", "40 K"), ("rise", "degF", "30 degC")],
)
def test_a_rise_in_temperature_is_not_converted_as_a_temperature(judge, name, unit, limit):
    table = with_column(f"{name} [{unit}]", (78,) * 6)
    assert f"give the limit in {unit}" in judge(table, DUTY, f"{{watch: {name}, at_most: {limit}}}")


def test_a_fire_pumps_measured_points_decide(tmp_path):
    """No parabola passes through these, and the one that fits best has under 100 psi at the rated flow."""
    points = (0, 120), (500, 115), (750, 109), (1000, 101), (1250, 86), (1490, 70)
    verdict = daq.accept(table := fire_pump(tmp_path / "t.csv", *points), **FIRE)
    assert verdict and verdict.checks["head"].deviation == approx(0.01) and "101.0 psi" in str(verdict)
    assert not daq.accept(table, **FIRE, shut_off_head="110 psi")


def test_three_falling_points_make_a_falling_curve(tmp_path):
    curve = daq.export(fire_pump(tmp_path / "t.csv", (0, 120), (1000, 101), (1500, 70)), "curve")
    assert curve["head [m]"].is_monotonic_decreasing


def test_a_suspect_at_shut_off_is_not_dropped_to_fail_the_pump(judge):
    twice = with_column("note", "abcdef").replace("\n0,30.0", "\n0,40,6,a\n0,30.0")
    for promised in (30, 35, 40):
        assert not isinstance(judge(twice, f"{DUTY}, shut_off_head: {promised} m"), bool)


def test_a_last_point_that_translation_moves_just_short_still_counts(tmp_path):
    table = fire_pump(tmp_path / "t.csv", (0, 120), (1000, 106), (1500, 85), rpm=1782)
    assert daq.accept(table, **FIRE, speed="1770 rpm")


def test_a_curve_does_not_rise_by_dropping_a_suspect(judge):
    table = with_column("n", "abcdefghi", range(0, 81, 10)).replace("\n10,29.75", "\n10,36")
    assert "whether the curve rises rests on row 2" in judge(table, DUTY + ", rising: true")


@pytest.mark.parametrize(
    ("flag", "flagged", "promise"),
    [
        ("power_balance", (0,), "shut_off_head: 30 m"),
        ("electric_power_frozen", (40, 50, 60), "overall_efficiency: 55 %"),
    ],
)
def test_an_impossible_reading_behind_a_figure_passes_no_pump(judge, flag, flagged, promise):
    cells = [f"{(6 + q / 5) / 0.8},{flag * (q in flagged)}" for q in (0, 20, 40, 50, 60, 80)]
    assert "no verdict" in judge(with_column("electric_power [kW],flags", cells), f"{DUTY}, {promise}")


def test_a_point_that_translation_moves_just_past_a_range_still_counts(judge):
    table = with_column("vibration [mm/s],speed [rpm]", [f"{v},1450" for v in (6, 4, 2, 2, 8, 9)])
    check = "{watch: vibration, at_most: 3 mm/s, flow: [70 %, 120 %]}"
    assert judge(table, DUTY + ", speed: 1465 rpm", check) is False


@pytest.mark.parametrize("second", ["v [in/s]", "v (mm/s)", "v"])
def test_a_second_column_in_another_unit_is_not_passed_over(judge, second):
    table = with_column(f"v [mm/s],{second}", ("2,9",) * 6)
    assert "more than one column of v" in judge(table, DUTY, "{watch: v, at_most: 3 mm/s}")


def test_a_range_that_ends_just_past_the_last_point_is_read_at_its_end(judge):
    """P = 6 + Q/5 is 22 kW at the last point, and 22.3 kW at 81.5 L/s."""
    assert judge("", DUTY, "{watch: shaft_power, at_most: 22.1 kW, flow: [50 L/s, 81.5 L/s]}") is False
    assert judge.last.checks["shaft_power_at_most"].measured == approx(22_300)


@pytest.mark.parametrize(
    "repeats", [[(1000, 103), (1000, 97.5), (1500, 70)], [(1000, 103), (1500, 66), (1500, 64.5)]]
)
def test_a_fire_pump_does_not_pass_on_the_mean_of_repeats_that_disagree(tmp_path, repeats):
    with pytest.raises(daq.InputError, match="give different answers"):
        daq.accept(fire_pump(tmp_path / "t.csv", (0, 120), *repeats), **FIRE)
