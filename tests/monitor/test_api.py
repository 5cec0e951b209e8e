import csv
import io
import json
import logging

import pytest

import daq
from tests.monitor.served import BY_HAND, READINGS, serving, until, updates


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("api")) as served:
        yield served


def test_a_point_is_taken_retaken_and_downloaded(serve):
    served = serve()

    def state():
        return json.loads(served.ask("/api/state").text)

    assert state()["results"] == dict.fromkeys(["flow", "head", "water_power", "shaft_power", "efficiency"])
    for channel, value in READINGS.items():
        assert served.ask("/api/enter", {"channel": channel, "value": value}).status == 200
    until(lambda: state()["results"]["efficiency"])
    expected = {"flow": 0.05, "head": 20, "water_power": 10, "shaft_power": 12.5, "efficiency": 80}
    assert state()["results"] == pytest.approx(expected)

    assert served.ask("/api/take_point", b"").status == 200
    until(lambda: state()["points"])
    assert served.ask("/api/retake", {"number": 1}).status == 200
    until(lambda: len(state()["prompts"]) == len(READINGS))
    for channel, value in (READINGS | {"flow": 25}).items():
        served.ask("/api/enter", {"channel": channel, "value": value})
    until(lambda: len(state()["points"]) == 2)
    rows = list(csv.DictReader(io.StringIO(served.ask("/api/points.csv").text)))
    assert [(float(row["flow [m^3/s]"]), row["flags"]) for row in rows] == [
        (pytest.approx(0.05), "superseded"),
        (pytest.approx(0.025), ""),
    ]

    assert served.ask("/api/stop", {}).status == 200
    until(lambda: state()["finished"])
    assert state()["status"] == "stopped"
    assert served.ask("/api/stop", {}).status == served.ask("/api/note", {"text": "late"}).status == 409
    served.leave()
    assert list(rows[0]) == list(daq.export(served.run).columns)


def test_with_no_points_the_csv_is_its_heading(served):
    (heading,) = served.ask("/api/points.csv").text.splitlines()
    assert "efficiency [%]" in heading


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/api/note", b"{", 400, "not valid JSON"),
        ("/api/note", b"\xff\xfe\xfd", 400, "not valid JSON"),
        pytest.param("/api/note", b"[" * 20_000, 400, "not valid JSON", id="deep"),
        pytest.param("/api/note", b" " * 40_000, 413, "at most", id="large"),
        ("/api/note", ["text"], 400, "'text' (text)"),
        ("/api/note", {"text": " "}, 409, "1 to 2000 characters"),
        ("/api/stop", {"really": False}, 400, "nothing in it"),
        ("/api/retake", {"number": True}, 400, "a whole number"),
        ("/api/retake", {"number": 1.5}, 400, "a whole number"),
        ("/api/retake", {"number": 7}, 409, "no point 7"),
        ("/api/pause", {"paused": "no"}, 400, "true or false"),
        ("/api/pause", {"paused": True}, 409, "only a sweep"),
        ("/api/confirm", {"prompt": 1}, 409, "no longer open"),
        ("/api/enter", {"channel": "flow"}, 400, "'value' (a number)"),
        ("/api/enter", {"channel": "flow", "value": "5"}, 400, "a number"),
        ("/api/enter", {"channel": "flow", "value": 10**400}, 400, "a number"),
        ("/api/enter", {"channel": "flow", "value": float("nan")}, 409, "not a reading"),
        ("/api/enter", {"channel": "flw", "value": 5}, 409, "did you mean 'flow'"),
        ("/api/enter", {"channel": "\ud800", "value": 5}, 409, "not a manual channel"),
        ("/api/stop", None, 405, "Not Allowed"),
        ("/api/state", {}, 405, "Not Allowed"),
        ("/api/tick", {}, 404, "Not Found"),
        ("/static/../server.py", None, 404, "Not Found"),
    ],
)
def test_a_bad_request_is_told_why(served, path, body, status, words):
    answer = served.ask(path, body)
    assert answer.status == status
    assert words in json.loads(answer.text)["error"]
    assert served.job.session.status == "running"


def test_the_longest_note_fits_in_a_request(served):
    assert served.ask("/api/note", {"text": "💧" * 2000}).status == 200


def test_plotly_comes_from_its_package_and_only_once(served):
    answer = served.ask("/static/plotly.js")
    assert answer.headers["content-type"].startswith("text/javascript")
    assert "plotly.js v" in answer.text[:100]
    assert served.ask("/static/plotly.js", If_None_Match=answer.headers["etag"]).status == 304


def reference_of(served):
    with served.subscribe() as stream:
        return next(u["extras"]["reference"] for u in updates(stream) if "reference" in u.get("extras", ()))


def test_a_reference_beside_the_bench_file_wins_over_a_shipped_one(serve):
    bench = BY_HAND | {"reference": "ebara-150x125.csv"}
    own = {"ebara-150x125.csv": "flow [L/s],head [m]\n20,8\n10,9\n"}
    assert reference_of(serve(bench))["curve"]["head"][0] == 22
    assert reference_of(serve(bench, files=own))["curve"]["flow"] == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize("files", [{}, {"maker.csv": "no table at all"}])
def test_a_bad_reference_is_a_note_and_the_run_goes_on(serve, files, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pumpdaq"), "handlers", [caplog.handler])
    served = serve(BY_HAND | {"reference": "maker.csv"}, files=files)
    assert "maker.csv" in reference_of(served)["problem"]
    assert "the reference curve is not shown" in caplog.text
    assert served.job.session.status == "running"
