"""One owner for a bench."""

import pytest

import daq
from daq.running.assembly import running
from daq.running.request import RunRequest
from daq.safety.claim import BenchClaim, Taken, outputs_of
from tests.benches import DRIVEN, METERED, register, with_output, without
from tests.cli.commands import served
from tests.monitor.served import until
from tests.stepped import make_bench


def valve_at(address, **settings):
    instrument = register("%", write_register=1) | {"address": address} | settings
    return outputs_of(make_bench(with_output(without(METERED, "valve"), "valve", instrument)), {})


@pytest.mark.parametrize(
    ("address", "settings", "same"),
    [
        ("tcp://localhost:1", {"register": 7}, True),
        ("tcp://127.0.0.1:1", {"register": 1, "write_register": None}, True),
        ("tcp://127.0.0.1:1", {"write_register": 2}, False),
        ("tcp://127.0.0.1:1", {"device_id": 2}, False),
        ("tcp://127.0.0.1:2", {}, False),
    ],
)
def test_an_output_is_known_by_where_it_is_written(address, settings, same):
    assert (valve_at(address, **settings) == valve_at("tcp://127.0.0.1:1")) == same


def test_a_claim_names_its_owner_and_ends_with_it(tmp_path):
    first, second = str(tmp_path / "a"), str(tmp_path / "b")
    with BenchClaim([second], "ปั๊ม's run"):
        with pytest.raises(Taken, match="ปั๊ม's run has the bench"), BenchClaim([first, second], "another"):
            pass
        with BenchClaim([first], "a third"):  # the one that was refused has kept nothing
            pass
    with BenchClaim([first, second], "another"):
        pass


def test_a_second_run_is_refused_and_told_who_has_the_bench(tmp_path, simulated_bench):
    served(simulated_bench, bench := tmp_path / "b.yaml", DRIVEN)
    (copy := tmp_path / "copy.yaml").write_text("name: Another\n" + bench.read_text())
    with (
        running(RunRequest(bench, "monitor", tmp_path / "first.db", guardian=False), attended=True),
        pytest.raises(daq.BenchError, match=r"a monitor on b.yaml \(process \d+, .*first.db\) has the bench"),
    ):
        daq.run(copy, tmp_path / "second.db")
    assert not list(tmp_path.glob("second*"))


def test_a_second_monitor_commands_nothing(tmp_path, simulated_bench):
    sections = {"limits": [{"watch": "current", "above": "1 A"}], "safe": {"drive": "0 rpm"}}
    plant = served(simulated_bench, bench := tmp_path / "b.yaml", DRIVEN, **sections)
    with (
        BenchClaim(outputs_of(daq.load_bench(bench), {}), "a test"),
        running(RunRequest(bench, "monitor"), attended=True) as run,
    ):
        until(lambda: run.state["alarms"])
        with pytest.raises(daq.InputError, match="a test has the bench"):
            run.session.set_output("drive", 0)
        assert (run.state["status"], run.state["outputs"]) == ("running", {})
    assert (run.state["status"], plant.truth()["drive"] > 100) == ("stopped", True)
