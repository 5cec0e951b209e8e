"""A station on a hand-read bench, through its routes."""

import gc
import json
import shutil
import sqlite3
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

import daq
from daq.archive import worker
from daq.archive.index import Listing
from daq.bay import records
from daq.bay.last_ending import LastEnding
from daq.bay.order_form import add_order
from daq.bay.orders import Orders
from daq.bay.station import Station
from daq.bench.model import load_bench
from daq.bench.order import order_of
from daq.errors import FieldError, InputError
from daq.storage.runfile import RunFile
from tests.history.runs import WORN, pump_run
from tests.monitor.served import elsewhere, until
from tests.station.served import GUARANTEE, HAND, ORDERS, station_in

MARKUP = "<img src=x>/../..\\ 007"


@pytest.fixture(scope="module", autouse=True)
def no_other_process():
    """One takes seconds to start. The tests in Chromium have it, and the reports beside each run."""

    def refuse():
        raise OSError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker, "_start", refuse)
        patch.setattr(records.Records, "write_reports", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def shared(tmp_path_factory, no_other_process):
    """On another address, with a test of its own and one of another station. No test ever begins on it."""
    parent = tmp_path_factory.mktemp("shared")
    pump_run(parent / "bay/own.db", MARKUP, 1)
    pump_run(parent / "other/theirs.db", "2", 2, status="stopped")
    pump_run(parent / "private.db", "3", 3)
    (parent / "bay/link.db").symlink_to(parent / "private.db")
    with station_in(parent, host=elsewhere(), history=[parent / "other"]) as station:
        yield station
        assert station.state()["status"] == "idle"


def kept_order(run):
    with RunFile(run) as file:
        return order_of(file.info)


def test_pump_after_pump_with_the_verdict_in_the_first_state_that_is_finished(open_station):
    station = open_station()
    assert (station.state()["status"], station.state()["verdict"]) == ("idle", None)
    station.begin("judged", MARKUP, operator="1e3", witness="nULL")
    assert station.operate()["verdict"] == "accepted"
    station.begin("judged", "20417", customer="A farm")
    assert (station.state()["verdict"], station.state()["points"]) == (None, [])
    state = station.operate(WORN)
    assert (state["status"], state["verdict"]) == ("done", "rejected")
    assert state["judgement"]["table"][1][1:4] == ["23.75 m", "20.19 m", "-15.00 %"]
    station.begin("plain", "3")
    assert station.operate()["verdict"] == "none"

    first, second, _ = map(kept_order, station.runs())
    assert (first.pump.serial, first.customer, first.operator, first.witness) == (
        MARKUP,
        "Waterworks",
        "1e3",
        "nULL",
    )
    assert (second.pump.model, second.customer, second.operator) == ("M 1", "A farm", "")
    assert all(run.stem.replace("-", "").replace("_", "").isdigit() for run in station.runs())
    assert [bool(daq.accept(run)) for run in station.runs()[:2]] == [True, False]
    assert daq.history(station.folder)["verdict"].tolist() == ["none", "rejected", "accepted"]
    daq.amend(
        station.runs()[1], "The wrong order", order="fire-order"
    )  # which has a serial number of its own
    assert kept_order(station.runs()[1]).pump.serial == "20417"


def test_an_earlier_test_is_freed_without_waiting_for_pythons_own_collector(open_station, mocker):
    runs, follow = [], Station._follow_test
    mocker.patch.object(
        Station,
        "_follow_test",
        lambda self, run, *rest: (runs.append(weakref.ref(run.session)), follow(self, run, *rest)),
    )
    station = open_station()
    gc.disable()
    try:
        for serial in "12":
            station.begin(serial=serial)
            station.operate()
        until(lambda: runs[0]() is None)
    finally:
        gc.enable()


def test_of_two_clicks_one_begins_and_an_old_answer_confirms_nothing(open_station):
    station = open_station()
    with ThreadPoolExecutor() as pool:
        answers = pool.map(lambda n: station.ask("/api/begin", {"order": "plain", "serial": n}), "1234")
    assert sorted(answer.status for answer in answers) == [200, 409, 409, 409]
    old = until(lambda: station.state()["prompts"])[0]["id"]
    station.call("stop", {})
    assert until(lambda: (state := station.state())["finished"] and state)["verdict"] is None
    station.begin()
    until(lambda: station.state()["prompts"])
    station.call("confirm", {"prompt": old}, 409)
    assert len(station.runs()) == 2


@pytest.mark.parametrize(
    ("held", "status"),
    [("daq.bay.station.require_testable", "idle"), ("daq.acquisition.contact.require_ready", "stopped")],
)
def test_a_stop_while_a_test_is_being_prepared_is_not_lost(open_station, mocker, held, status):
    waiting, go_on = threading.Event(), threading.Event()
    station = open_station()
    mocker.patch(held, lambda *_: waiting.set() or go_on.wait(60))
    with ThreadPoolExecutor() as pool:
        pool.submit(station.begin)
        assert waiting.wait(60)
        station.call("stop", {})
        go_on.set()
    assert until(lambda: (state := station.state())["station"]["ready"] and state)["status"] == status


def test_after_an_ending_that_is_not_safe_nothing_begins_until_it_is_acknowledged(open_station):
    station = open_station()
    station.call("acknowledge", {}, 409)
    station.begin("shut")
    assert "against a shut valve" in station.operate()["unsafe"]
    assert "against a shut valve" in station.begin(expect=409)["error"]
    name = station.state()["station"]["file"]
    station.leave()

    station = open_station()
    assert "against a shut valve" in station.state()["unsafe"]
    station.begin(expect=409)
    station.call("resume", {"file": name}, 409)
    station.call("acknowledge", {})
    until(lambda: not station.state()["unsafe"])
    station.leave()
    open_station().begin()


@pytest.mark.parametrize(
    ("events", "asks"),
    [
        ([("start", "")], True),  # as after a power cut
        ([("start", ""), ("guardian", "the run died; making the bench safe")], True),
        ([("start", ""), ("guardian", "the bench is safe")], False),
        ([("start", ""), ("unsafe", "A: b"), ("end", "failed")], True),
        ([("start", ""), ("end", "stopped"), ("resume", "")], True),
        ([("start", ""), ("unsafe", "A: b"), ("resume", ""), ("end", "done")], False),
        (None, True),
    ],
)
def test_after_a_kill_only_a_recorded_safe_ending_counts(tmp_path, events, asks):
    run = tmp_path / "r.db"
    if events:
        with sqlite3.connect(pump_run(run, "1", 1)) as db:
            db.executemany("INSERT INTO events VALUES (NULL, 0, ?, ?)", events)
        db.close()
    LastEnding(tmp_path).expect(run)
    assert bool(LastEnding(tmp_path).warning) == asks


@pytest.mark.slow
def test_a_stopped_test_is_resumed_and_then_amended(open_station):
    station = open_station(orders=ORDERS | {"lower": {"guarantee": GUARANTEE | {"head": "20.2 m"}}})
    station.begin("judged", "12", operator="The day shift")
    station.operate(WORN, points=2)
    station.call("stop", {})
    name = until(lambda: (state := station.state())["finished"] and state)["station"]["file"]
    station.call("resume", {"file": name})
    state = station.operate(WORN)
    assert (state["verdict"], [point["step"] for point in state["points"]]) == ("rejected", [*range(1, 10)])
    (listed,) = until(lambda: (found := station.call("history"))["reading"] is None and found["tests"])
    assert listed["measured"] > listed["time"]

    until(lambda: not station.state()["station"]["connecting"])
    assert "why" in station.call("amend", {"file": name, "why": " ", "serial": "21"}, 400)["fields"]
    station.call("amend", {"file": name, "why": "Nothing", "serial": "12", "operator": "The day shift"}, 409)
    changes = {"serial": "21", "order": "lower", "exclude": [5], "operator": "The day shift"}
    station.call("amend", {"file": name, "why": "The wrong order", **changes})
    until(lambda: station.state()["verdict"] is None)  # the old one must not stay on the screen
    test = station.call(f"test?file={name}")
    assert (test["serial"], test["verdict"], test["operator"]) == ("21", "accepted", "The day shift")
    assert ([point["number"] for point in test["points"] if point["struck"]], test["resumable"]) == (
        [5],
        True,
    )
    assert "Accepted" in station.ask(f"/api/certificate?file={name}").text


@pytest.mark.slow
def test_a_rejected_test_stays_the_first_when_it_is_resumed_after_its_retest(open_station):
    def history():
        found = station.call("history")
        tests = [(test["retest"], test["verdict"], test["resumable"]) for test in found["tests"]]
        rates = [(rate["passed_first"], rate["passed_last"]) for rate in found["rates"]]
        return not found["reading"] and (tests, rates)

    station = open_station()
    station.begin("judged")
    name = station.operate(WORN)["station"]["file"]
    station.begin("judged")
    station.operate()
    station.call("amend", {"file": name, "why": "Misread", "exclude": [1]})
    station.call("resume", {"file": name})
    station.call("stop", {})
    until(lambda: station.state()["finished"])
    until(lambda: history() == ([(True, "accepted", False), (False, "rejected", True)], [(0, 1)]))
    assert station.call(f"test?file={name}")["judgement"]["table"]
    station.call("resume", {"file": name})
    station.operate(WORN)
    until(lambda: history() == ([(True, "accepted", False), (False, "rejected", False)], [(0, 1)]))


def test_a_certificate_does_not_wait_for_a_long_first_listing(open_station, mocker):
    listed = threading.Event()
    mocker.patch("daq.archive.index.Index.list", lambda *_: listed.wait(60) and Listing([], []))
    station = open_station()
    station.begin()
    name = station.operate()["station"]["file"]
    assert station.call("history")["reading"] == [0, 0]
    assert station.ask(f"/api/certificate?file={name}").status == 200
    listed.set()


def test_an_edited_bench_file_is_not_passed_over_and_a_folder_has_one_station(open_station, tmp_path):
    station = open_station()
    with pytest.raises(InputError, match="another station is open"):
        open_station()
    (tmp_path / "bench.yaml").write_text(json.dumps(HAND | {"atmosphere": "99 kPa"}))
    assert "has changed" in station.begin(expect=409)["error"]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"order": "plain"}, 400, "'serial'"),
        ({"order": "plain", "serial": 7}, 400, "'serial' (text)"),
        ({"order": "plain", "serial": "1", "out": "x"}, 400, "'witness'"),
        ({"order": "plain", "serial": " \n"}, 400, "type or scan"),
        ({"order": "plain", "serial": "1", "witness": "x" * 201}, 400, "witness: is longer than 200"),
        ({"order": "plain", "serial": "x" * 40_000}, 413, "at most"),
        *(
            ({"order": name, "serial": "1"}, 400, "there is no order")
            for name in ("../../bench", "fire-order", "")
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_begin_is_refused(shared, body, status, words):
    assert words in shared.call("begin", body, status)["error"]


@pytest.mark.parametrize("route", ["begin", "resume", "acknowledge", "amend", "new_order"])
def test_the_token_origin_and_size_rules_cover_each_command(shared, route):
    path = f"/api/{route}?token={shared.token}"
    assert shared.ask(f"/api/{route}", {}).status == 401
    assert shared.ask(path, {}, Origin="http://elsewhere.example").status == 403
    assert shared.ask(path, {}, Content_Type="text/plain").status == 415
    assert shared.ask(path, b" " * 40_000).status == 413


@pytest.mark.parametrize(
    "path",
    ["/history", "/order", *(f"/api/{x}" for x in ("orders", "history", "test", "overlay", "certificate"))],
)
def test_and_each_page_and_record(shared, path):
    assert shared.ask(path + "?file=own.db").status == 401
    path += f"?file=own.db&token={shared.token}"
    assert shared.ask(path, Origin="http://elsewhere.example").status == 403
    assert (answer := shared.ask(path)).status == 200
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    assert "<img src=x>" not in answer.text or "json" in answer.headers["content-type"]


def test_a_browser_with_no_token_is_told_so_in_a_sentence(shared):
    answer = shared.ask("/", Accept="text/html,application/xhtml+xml")
    assert (answer.status, answer.headers["content-type"]) == (401, "text/plain; charset=utf-8")
    assert answer.text.startswith("The token is missing")
    assert "token" in json.loads(shared.ask("/").text)["error"]


def test_only_the_folders_own_records_are_served_and_another_stations_are_not_changed(shared):
    private, theirs = shared.folder.parent / "private.db", shared.folder.parent / "other/theirs.db"
    for name in ("../private.db", private, "link.db", "orders/plain.yaml", "", "own.db\0"):
        for route in ("test", "certificate", "overlay"):
            shared.call(f"{route}?file={quote(str(name))}", expect=404)
        shared.call("resume", {"file": str(name)}, 404)
    assert [test["own"] for test in shared.call("history")["tests"]] == [False, True]
    assert shared.call(f"test?file={quote(str(theirs))}")["serial"] == "2"
    for route, more in (("resume", {}), ("amend", {"why": "x", "serial": "9"})):
        assert "another station" in shared.call(route, {"file": str(theirs), **more}, 409)["error"]


def test_nothing_can_be_commanded_before_a_test(shared):
    for route, body in (("stop", {}), ("set", {"output": "valve", "value": 1}), ("take_point", {})):
        shared.call(route, body, 409)


def test_the_form_writes_an_order_and_never_another_file(shared):
    form = {"name": "ปั๊ม 7", "model": "007", "flow": "50 L/s", "head": "23.75 m", "grade": "2B", "points": "6"}
    assert shared.call("new_order", form) == {"name": "ปั๊ม 7"}
    run = shutil.copy(shared.folder.parent / "private.db", shared.folder.parent / "copy.db")
    assert daq.accept(run, order=shared.folder / "orders/ปั๊ม 7.yaml").checks["head"].guaranteed == 23.75
    assert {order["name"]: order["pump"] for order in shared.call("orders")["orders"]}["ปั๊ม 7"] == "007"
    before = {path: path.read_bytes() for path in shared.folder.parent.rglob("*.yaml")}
    for name in ("PLAIN", "plain", "../x", "a/b", "a\\b", "x.y", "NUL", "com1", "", "x" * 61):
        assert list(shared.call("new_order", {"name": name}, 400)["fields"]) == ["name"]
    assert {path: path.read_bytes() for path in shared.folder.parent.rglob("*.yaml")} == before


@pytest.mark.parametrize(
    ("form", "fields"),
    [
        (
            {"flow": "60", "head": "16 kg", "points": "x"},
            {"flow": "no unit", "head": "dimension", "points": "whole"},
        ),
        ({"flow": "60 L/s", "head": "16 m"}, {"grade": "missing"}),
        ({"head": "16 m", "grade": "2B"}, {"flow": "missing"}),
        ({"npsh_flow": "40 L/s; 5"}, {"npsh_flow": "no unit"}),
        ({"npsh_flow": "40 L/s"}, {"npsh_flow": "NPSH needs"}),
        (
            GUARANTEE | {"speed": "50 Hz", "efficiency": "0.75 %"},
            {"speed": "in rpm", "efficiency": "too low"},
        ),
        (GUARANTEE | {"efficiency": "120 %"}, {"efficiency": "'120 %' is above 100 %"}),
        (GUARANTEE | {"power": "11 kW"}, {"power": "water power of 11.9 kW"}),  # 10 kPa/m × 23.75 m × 50 L/s
        ({"stages": "0", "speed": "fast"}, {"stages": "greater", "speed": "not a number"}),
    ],
)
def test_each_error_of_the_form_goes_to_its_field(shared, form, fields):
    found = shared.call("new_order", {"name": "wrong"} | form, 400)["fields"]
    assert found.keys() == fields.keys()
    assert all(words in found[field] for field, words in fields.items())
    assert not (shared.folder / "orders/wrong.yaml").exists()


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"speed": "14500 rpm"}, "speed", "far above"),  # its tachometer ends at 3600 rpm
        ({"flow": "900 m^3/h"}, "flow", "a test point at 868.5 m^3/h is outside"),
        ({"flow": "150"}, "flow", "like '150 m^3/h'"),
    ],
)
def test_the_form_goes_by_the_benchs_ranges_and_units(tmp_path, typed, field, words):
    with pytest.raises(FieldError) as refused:
        add_order(Orders(tmp_path), load_bench("template-hand"), {"name": "wrong", **GUARANTEE, **typed})
    assert words in refused.value.fields[field]


def test_a_flow_that_the_bench_file_lists_is_not_blamed_on_the_order(tmp_path):
    data = load_bench("template-hand").document.data | {"sweep": {"flow": ["900 m^3/h"]}}
    (file := tmp_path / "bench.yaml").write_text(json.dumps(data))
    with pytest.raises(FieldError) as refused:
        add_order(Orders(tmp_path), load_bench(file), {"name": "right", **GUARANTEE})
    assert list(refused.value.fields) == [""]
    assert "bench.yaml" in refused.value.fields[""]
