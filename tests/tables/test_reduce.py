import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import daq
from daq.storage.runfile import RunFile
from daq.tables.dataset import points_csv
from tests.analysis.helpers import (
    MAKER,
    PLAIN_BENCH,
    PUBLISHED,
    READINGS,
    RESULTS,
    pumpdaq,
    refused,
    thesis_run,
    write,
)

FLOW, HEAD, WATER, SHAFT, EFFICIENCY = RESULTS
DOUBTS = [f"u_{name}" for name in RESULTS]
RAW = "flow [L/s],suction_pressure [kPa],discharge_pressure [kPa]"


@pytest.fixture(scope="module")
def thesis():
    return pumpdaq("reduce", READINGS, "--bench", "thesis")


@pytest.fixture
def plain(tmp_path):
    def reduce(table, bench="", *options):
        files = write(tmp_path / "t.csv", table), write(tmp_path / "b.yaml", PLAIN_BENCH + bench)
        return pumpdaq("reduce", files[0], "--bench", files[1], *options)

    return reduce


def assert_published(ours, published):
    assert ours[FLOW].to_numpy() == approx(published[FLOW].to_numpy(), abs=1e-5)
    assert ours[HEAD].to_numpy() == approx(published[HEAD].to_numpy(), abs=2e-5)
    assert ours[WATER].to_numpy() == approx(published[WATER].to_numpy(), abs=2e-5)
    assert ours[SHAFT].to_numpy() == approx(published[SHAFT].to_numpy(), rel=0.016)
    assert ours[EFFICIENCY].to_numpy() == approx(published[EFFICIENCY].to_numpy(), abs=0.5)


def test_all_131_points_match_the_thesis(thesis):
    published = pd.read_csv(PUBLISHED)
    assert len(published) == 131
    assert thesis.table[["run", "point"]].equals(published[["run", "point"]])
    assert_published(thesis.table, published)


@pytest.mark.parametrize(
    ("flag", "count"), [("power_balance", 77), ("weir_overtopped", 9), ("overcurrent", 18)]
)
def test_the_faults_in_the_thesis_are_flagged(thesis, flag, count):
    assert sum(flag in words.split(";") for words in thesis.table["flags"]) == count


def test_doubts_and_unstated_accuracies_are_noted(thesis):
    assert "full-width weir" in thesis.err
    assert "no accuracy for suction_vacuum" in thesis.err
    assert list(thesis.table.columns[-11:]) == [*RESULTS, *DOUBTS, "flags"]


def test_a_dataframe_gives_what_its_file_gives_and_is_left_alone(thesis):
    frame = pd.read_csv(READINGS)
    reduced = daq.reduce(frame, "thesis")
    pd.testing.assert_frame_equal(reduced[RESULTS], thesis.table[RESULTS], rtol=1e-12)
    assert frame.equals(pd.read_csv(READINGS))
    assert daq.reduce(READINGS, "thesis")["point"].tolist() == frame["point"].tolist()


def test_a_finished_curve_needs_no_bench():
    outcome = pumpdaq("reduce", MAKER)
    assert "water at 20 °C" in outcome.err
    assert outcome.table[EFFICIENCY].tolist() == approx([0, 58.4, 80.0, 79.3, 75.2], abs=0.2)
    assert outcome.table["given_efficiency [%]"].tolist() == [0, 58.4, 80.0, 79.3, 75.2]
    assert "u_flow [m^3/s]" not in outcome.table


def test_a_result_that_disagrees_with_its_inputs_is_noted(tmp_path):
    table = write(tmp_path / "t.csv", "flow [L/s],head [m],shaft_power [kW],efficiency [%]\n10,10,2,60\n")
    assert "own efficiency differs" in pumpdaq("reduce", table).err


def test_an_empty_cell_blanks_only_what_needs_it(plain):
    table = plain(f"{RAW},shaft_power [kW]\n10,-20,180,\n10,,180,4\n,-20,180,4\n").table
    expected = [[0.01, 20, 2, None, None], [0.01, None, None, 4, None], [None, 20, None, 4, None]]
    np.testing.assert_allclose(table[RESULTS], np.array(expected, dtype=float))
    assert table["flags"].tolist() == ["shaft_power_missing", "suction_pressure_missing", "flow_missing"]


def test_with_no_power_there_are_still_flow_and_head(plain):
    outcome = plain(f"{RAW}\n10,-20,180\n")
    assert outcome.table.loc[0, [FLOW, HEAD]].tolist() == approx([0.01, 20])
    assert "shaft_power needs a reading" in outcome.err


def test_neither_flow_nor_head_is_an_error():
    assert "needs a `weir` in the bench file" in (message := refused("reduce", READINGS))
    assert "--bench" in message


@pytest.mark.parametrize("header", ["torqe [N*m]", "Torque", "shaft_pwer [kW]", "torque [kg]"])
def test_a_column_that_was_plainly_meant_is_an_error(plain, header):
    outcome = plain(f"{RAW},{header}\n10,-20,180,30\n", "shaft: {speed: 1450 rpm}")
    assert outcome.code == 2
    assert f"column '{header}'" in outcome.err


@pytest.mark.parametrize(("header", "meant"), [("Motor [rpm]", "speed"), ("curent [A]", "current")])
def test_a_column_that_may_have_been_meant_is_noted(plain, header, meant):
    outcome = plain(f"{RAW},torque [N*m],{header}\n10,-20,180,30,1400\n", "shaft: {speed: 1450 rpm}")
    assert outcome.code == 0
    assert f"'{header}' is passed through unread. If it is {meant}" in outcome.err


def test_absolute_pressures_need_the_atmosphere(plain):
    table = "flow [L/s],suction_pressure [bar(a)],discharge_pressure [barg]{}\n10,0.8,1.8{}\n"
    assert "needs the atmosphere" in plain(table.format("", "")).err
    assert plain(table.format("", ""), "atmosphere: 100 kPa").table[HEAD][0] == approx(20)
    assert plain(table.format(",atmosphere [hPa]", ",900"), "atmosphere: 100 kPa").table[HEAD][0] == approx(
        19
    )


def test_npsh_available(plain):
    table = plain(f"{RAW}\n10,-20,180\n", "atmosphere: 100 kPa").table
    velocity = 0.01 / (math.pi * 0.05**2)
    assert table["npsh_available [m]"][0] == approx((100 - 20 - 2) / 10 + velocity**2 / 20)
    assert "npsh_available [m]" not in plain(f"{RAW}\n10,-20,180\n").table


def test_translation_follows_the_affinity_laws(plain):
    readings = f"{RAW},shaft_power [kW],speed [rpm]\n10,-20,180,4,1000\n10,-20,180,4,\n"
    table = plain(readings, "", "--speed", "2000 rpm", "--density", "500 kg/m3").table
    assert table.loc[0, RESULTS].tolist() == approx([0.02, 80, 8, 16, 50])
    assert table.loc[0, ["test_speed [rpm]", "rated_speed [rpm]"]].tolist() == [1000, 2000]
    assert table.loc[1, RESULTS[:4]].isna().all()
    assert table["flags"][1] == "speed_missing"


def test_translation_brings_in_the_uncertainty_of_the_speed(plain):
    accuracies = "channels: {speed: {accuracy: 1 %}, flow: {accuracy: 1 %}, torque: {accuracy: 1 %}}"
    readings = f"{RAW},torque [N*m],speed [rpm]\n10,-20,180,40,1000\n"
    row = plain(readings, accuracies, "--speed", "1100 rpm").table.iloc[0]
    assert row[f"u_{FLOW}"] / row[FLOW] == approx(math.hypot(0.01, 0.01))  # Q/n
    assert row[f"u_{SHAFT}"] / row[SHAFT] == approx(math.hypot(0.01, 0.02))  # T/n²


def test_translation_needs_the_speed_of_the_test():
    assert "needs the speed of the test" in refused("reduce", MAKER, "--speed", "1450 rpm")
    assert "--speed: 1450 has no unit" in refused("reduce", MAKER, "--speed", "1450")


@pytest.mark.parametrize("bench", [[], ["--bench", "thesis"]])
@pytest.mark.parametrize("first", [[], ["--speed", "2900 rpm"], ["--density", "1200 kg/m^3"]])
def test_our_own_output_reduces_to_itself(tmp_path, first, bench):
    once = pumpdaq("reduce", READINGS, "--bench", "thesis", *first)
    twice = pumpdaq("reduce", write(tmp_path / "once.csv", once.out), *bench).table
    assert list(twice.columns) == list(once.table.columns)
    np.testing.assert_allclose(twice[RESULTS + DOUBTS], once.table[RESULTS + DOUBTS], rtol=1e-4, atol=1e-12)
    assert [set(words.split(";")) for words in twice["flags"]] == [
        set(w.split(";")) for w in once.table["flags"]
    ]


def test_translating_twice_is_translating_once(tmp_path):
    fast = write(
        tmp_path / "fast.csv", pumpdaq("reduce", READINGS, "--bench", "thesis", "--speed", "2910 rpm").out
    )
    assert_published(pumpdaq("reduce", fast, "--speed", "1455 rpm").table, pd.read_csv(PUBLISHED))


def test_an_earlier_shaft_power_that_hides_the_deflection_is_noted(tmp_path, thesis):
    again = pumpdaq("reduce", write(tmp_path / "once.csv", thesis.out), "--bench", "thesis-jis")
    assert "not from deflection" in again.err
    worked = again.table.set_index(["run", "point"]).loc["b15-t10", 9]
    assert worked[FLOW] == approx(0.04972, abs=1e-5)


def test_a_flag_goes_only_when_its_check_is_made_again(thesis):
    earlier = thesis.table.assign(flags="unsteady;power_balance").drop(columns=SHAFT).head(1)
    assert daq.reduce(earlier, "thesis")["flags"][0] == "unsteady"
    assert daq.reduce(earlier)["flags"][0] == "unsteady;power_balance"


def test_a_blank_earlier_result_does_not_hide_its_readings(plain):
    once = plain(f"{RAW},torque [N*m]\n10,-20,180,40\n")
    assert once.table[SHAFT].isna().all()
    assert plain(once.out, "shaft: {speed: 100 rad/s}").table[SHAFT][0] == approx(4)


def test_a_run_is_reduced_under_its_own_bench_or_another(tmp_path):
    run = thesis_run(tmp_path / "r.db")
    own, jis = pumpdaq("reduce", run).table, pumpdaq("reduce", run, "--bench", "thesis-jis").table
    assert_published(own, pd.read_csv(PUBLISHED).head(20))
    # The fitted spring is a line through 2 mm.
    assert jis[SHAFT].to_numpy() == approx((own[SHAFT] * (1 - 2 / own["deflection [mm]"])).to_numpy())
    assert (jis[FLOW] < own[FLOW])[:15].all()


def test_an_exported_run_keeps_its_flags_and_uncertainty_when_read_again(tmp_path):
    exported = pumpdaq("export", thesis_run(tmp_path / "r.db", retake=3))
    again = pumpdaq("reduce", write(tmp_path / "points.csv", exported.out))
    pd.testing.assert_frame_equal(again.table, exported.table, rtol=1e-9)
    assert again.table["flags"][2].endswith("superseded")
    assert "unread" not in again.err


def test_a_terminal_gets_a_rounded_table():
    lines = pumpdaq("reduce", READINGS, "--bench", "thesis", terminal=True).out.splitlines()
    assert lines[2].split() == ["b15-t00", "1", "65.45", "5.58", "3.59", "11.25", "31.9"]


def test_the_page_gets_the_same_csv_as_export(tmp_path):
    path = thesis_run(tmp_path / "r.db", points=3)
    with RunFile(path) as run:
        units = {stream.channel: stream.unit for stream in run.streams().values()}
        assert points_csv(run.bench(), run.points(), units) == pumpdaq("export", path).out


def test_a_flow_just_below_zero_is_noise_where_its_accuracy_says_so(plain):
    table = f"{RAW}\n-0.05,-20,180\n-1,-20,180\n"
    assert plain(table).table["flags"].tolist() == ["negative_flow"] * 2
    stated = plain(table, "channels: {flow: {accuracy: 0.1 L/s}}")
    assert stated.table["flags"].tolist() == ["", "negative_flow"]


@pytest.mark.parametrize(
    ("accuracies", "head", "npsh"),
    [
        ("suction_pressure: {accuracy: 0.5 %}", [0.0485, 0.0153], [0.0485, 0.0153]),  # of 95 and of 30 kPa
        ("suction_pressure: {accuracy: 0.1 kPa}, atmosphere: {accuracy: 1 kPa}", [0.1027] * 2, [0.0102] * 2),
    ],
)
def test_an_absolute_sensor_is_propagated_from_its_own_reading(tmp_path, accuracies, head, npsh):
    rig = "version: 1\nfluid: {water: 20 degC}\nsuction: {bore: 100 mm}\ndischarge: {bore: 100 mm}\n"
    (tmp_path / "b.yaml").write_text(f"{rig}channels: {{{accuracies}}}\n", "utf-8")
    table = {"flow [L/s]": 15, "suction_pressure [kPa abs]": [95, 30], "discharge_pressure [kPa]": 50}
    points = daq.reduce(pd.DataFrame(table | {"atmosphere [kPa]": 100}), tmp_path / "b.yaml")
    assert points["u_head [m]"].tolist() == pytest.approx(head, abs=1e-4)
    assert points["u_npsh_available [m]"].tolist() == pytest.approx(npsh, abs=1e-4)
