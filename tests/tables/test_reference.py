import pytest
from pytest import approx

import daq
from daq.tables.dataset import Options, read
from daq.tables.reference import reference_curve, reference_of, reference_text
from tests.analysis.helpers import parabola, write
from tests.tables.runs import BENCH, drop_curve, sweep, write_run


def bench_naming(folder, name, more=""):
    return daq.load_bench(write(folder / "b.yaml", f"{BENCH}reference: {name}\n{more}"))


def test_a_reference_curve_is_ordered_and_has_no_nan(tmp_path):
    table = parabola(tmp_path / "p.csv", flows=(40, 0))
    write(table, table.read_text() + "20,29,\n")
    found = reference_curve(bench_naming(tmp_path, "p.csv"))
    assert (found["name"], found["speed"]) == ("p.csv", None)
    assert found["curve"]["flow"] == approx([0, 0.02, 0.04])
    assert found["curve"]["shaft_power"] == [6, None, 14]


def test_an_earlier_run_gives_its_sweep_at_the_benchs_speed(tmp_path):
    write_run(tmp_path / "old.db", [*sweep(1160), *sweep(1450), *drop_curve()])
    found = reference_curve(bench_naming(tmp_path, "old.db", "shaft: {speed: 1480 rpm}"))
    assert found["speed"] == approx(1450)
    assert found["curve"]["head"] == approx([30 - q * q / 400 for q in (0, 15, 30, 45, 50, 55, 70)])


def test_a_run_keeps_its_reference_wherever_the_file_goes(tmp_path):
    table = parabola(tmp_path / "p.csv", flows=(40, 0, 20))
    bench = bench_naming(tmp_path, "p.csv")
    run = write_run(tmp_path / "r.db", sweep(), bench.text, reference=reference_text(bench))
    parabola(table, flows=(1, 2))
    kept = reference_of(read(run, None, Options()))
    assert kept.name == "p.csv"
    assert kept.results["head"] == approx([30, 29, 26])
    assert kept.results["efficiency"][2] == approx(998.2 * 9.80665 * 0.04 * 26 / 14e3, rel=1e-4)
    parabola(tmp_path / "other.csv", flows=(10,))
    assert len(reference_of(read(run, bench_naming(tmp_path, "other.csv"), Options()))) == 1


def test_a_run_with_no_copy_finds_the_file_beside_it(tmp_path):
    parabola(tmp_path / "p.csv")
    run = write_run(tmp_path / "r.db", sweep(), BENCH + "reference: p.csv\n")
    assert len(reference_of(read(run, None, Options()))) == 6


def test_a_lost_reference_is_named_but_does_not_stop_a_run(tmp_path):
    bench = bench_naming(tmp_path, "nowhere.csv")
    assert reference_text(bench) is None
    with pytest.raises(daq.InputError, match=r"nowhere\.csv: no such file"):
        reference_curve(bench)
