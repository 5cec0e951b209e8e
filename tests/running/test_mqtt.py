"""The publisher against mosquitto, judged by what a subscriber hears."""

import contextlib
import itertools
import logging
import os
import signal
import subprocess
import sys
import time

import pytest

import daq
from daq.running import mqtt
from daq.running.mqtt import Publisher
from tests.cli.commands import write_bench
from tests.running.mosquitto import PROGRAM, Mosquitto, subscribed, until

pytestmark = pytest.mark.skipif(not PROGRAM and not os.environ.get("CI"), reason="mosquitto is not installed")

SECRET = "s3cret/ปั๊ม"


def state(count, status="running", **more):
    points = [{"number": n, "results": {"head": 20 - n / 8}, "flags": []} for n in range(1, count + 1)]
    finished = status not in ("running", "paused")
    return {"status": status, "finished": finished, "recording": "run.db", "points": points} | more


@pytest.fixture(autouse=True)
def brisk(monkeypatch, caplog):
    monkeypatch.setattr(mqtt, "RETRY_EVERY", 0.05)
    monkeypatch.setattr(mqtt, "FAREWELL", 60)  # a busy machine must not make it give up
    monkeypatch.setattr(logging.getLogger("pumpdaq"), "propagate", True)
    monkeypatch.delenv("PUMPDAQ_MQTT_PASSWORD", raising=False)
    monkeypatch.delenv("PUMPDAQ_MQTT_CA", raising=False)
    caplog.set_level(logging.DEBUG, "pumpdaq")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def heard(broker):
    with subscribed(broker) as heard:
        yield heard


def retained(broker):
    with subscribed(broker, "latecomer") as heard:
        until(heard.statuses)
        return [(message.topic, message.text) for message in heard if message.retained]


def test_every_point_arrives_once_though_states_were_skipped(broker, heard, caplog):
    with Publisher(broker.url()) as publisher:
        publisher(state(1))
        until(heard.statuses)
        publisher(last := state(150, "done"))
    until(lambda: heard.statuses() == ["running", "done"])
    assert heard.points() == last["points"]
    assert {message.qos for message in heard.on("hall/one/point")} == {1}
    assert heard.states()[-1] == last | {"points": last["points"][50:]}
    assert heard[-1].text == "done"
    assert retained(broker) == [("hall/one/status", "done")]
    assert not caplog.text
    assert broker.log.read_text().count("Received SUBSCRIBE") == 2  # both are the test's own


def test_states_come_a_second_apart_however_many_are_made(broker, heard):
    with Publisher(broker.url()) as publisher:
        until(lambda: publisher(state(0, made=time.monotonic())) or len(heard.states()) >= 3)
        now = time.monotonic()
    assert now - heard.states()[0]["made"] >= 2


def test_a_replaced_point_goes_again_with_its_flag(broker, heard):
    with Publisher(broker.url()) as publisher:
        publisher(state(2))
        until(lambda: len(heard.points()) == 2)
        retaken = state(3, "done")
        retaken["points"][0] |= {"flags": [{"flag": "superseded"}], "superseded": True}
        publisher(retaken)
    until(lambda: "done" in heard.statuses())
    assert [point["number"] for point in heard.points()] == [1, 2, 1, 3]
    assert heard.points()[2]["superseded"]


def test_points_made_while_the_broker_is_away_arrive_when_it_returns(broker, heard, caplog):
    broker.stop()
    with Publisher(broker.url()) as publisher:
        publisher(state(2))
        until(lambda: "refused" in caplog.text)
        broker.start()
        until(lambda: len(heard.points()) == 2)
        broker.stop()
        until(lambda: "was lost" in caplog.text)
        publisher(state(4, "paused"))
        publisher(state(5, "tripped"))
        broker.start()
    until(lambda: "tripped" in heard.statuses())
    assert {point["number"] for point in heard.points()} == {1, 2, 3, 4, 5}
    assert "paused" not in heard.statuses()  # it was over before it could be told
    assert "did not confirm" not in caplog.text


@pytest.mark.skipif(sys.platform == "win32", reason="freezes a process")
def test_what_a_frozen_broker_never_confirmed_goes_to_the_next(broker, heard):
    broker.stop()  # it saves the subscriber's session
    broker.start()
    with Publisher(broker.url()) as publisher:
        publisher(state(1))
        until(heard.points)
        broker.process.send_signal(signal.SIGSTOP)
        publisher(state(3))
        time.sleep(0.3)  # for them to be written to the socket
        broker.process.kill()
        broker.process.wait()
        broker.start()
        publisher(state(3, "done"))
    until(lambda: "done" in heard.statuses())
    assert {point["number"] for point in heard.points()} == {1, 2, 3}


@pytest.mark.skipif(sys.platform == "win32", reason="freezes a process")
def test_leaving_gives_up_on_a_frozen_broker_and_says_what_is_missing(broker, heard, caplog, monkeypatch):
    monkeypatch.setattr(mqtt, "FAREWELL", 0.2)
    with Publisher(broker.url()) as publisher:
        publisher(state(2))
        until(heard.statuses)
        broker.process.send_signal(signal.SIGSTOP)
        publisher(state(5, "done", padding="x" * 20_000_000))  # more than the socket holds
    assert "5 and the final status within 0.2 s: it is not answering. run.db holds" in caplog.text


def test_a_run_that_never_began_publishes_nothing_and_one_left_running_is_offline(broker, heard):
    with Publisher(broker.url("hall/refused")):
        pass
    with Publisher(broker.url()) as publisher:
        publisher(state(0))
        until(heard.statuses)
    assert retained(broker) == [("hall/one/status", "offline")]
    assert "hall/refused" not in broker.log.read_text()


def test_a_killed_run_is_offline_and_its_resume_sends_every_point_again(broker, heard):
    script = f"from daq.running.mqtt import Publisher; Publisher({broker.url()!r})({state(2)}); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as process:
        try:
            until(heard.statuses)
        finally:
            process.kill()
    until(lambda: heard.statuses() == ["running", "offline"])
    assert retained(broker) == [("hall/one/status", "offline")]
    with Publisher(broker.url()) as publisher:
        publisher(state(3, "done"))
    until(lambda: "done" in heard.statuses())
    assert [point["number"] for point in heard.points()] == [1, 2, 1, 2, 3]


def test_benches_on_one_pc_do_not_displace_each_other(broker, heard, caplog):
    benches = ["hall/one", "hall/two", "ห้อง/สาม"]
    with contextlib.ExitStack() as stack:
        publishers = [stack.enter_context(Publisher(broker.url(bench))) for bench in benches]
        for publisher in publishers:
            publisher(state(1))
        until(lambda: all(heard.statuses(bench) for bench in benches))
        for publisher in publishers:
            publisher(state(1, "done"))
    until(lambda: all(heard.statuses(bench) == ["running", "done"] for bench in benches))
    assert not caplog.text


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """A broker that wants TLS and a password, with both set right."""
    key, certificate, passwords = (tmp_path / name for name in ("key.pem", "ca.pem", "passwords"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hall -days 2"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *names], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "bench", SECRET], check=True)
    monkeypatch.setenv("PUMPDAQ_MQTT_PASSWORD", SECRET)
    monkeypatch.setenv("PUMPDAQ_MQTT_CA", str(certificate))
    settings = f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}"
    with Mosquitto(tmp_path, *settings) as broker:
        yield broker


def test_tls_with_a_password(guarded):
    url = f"mqtts://bench@127.0.0.1:{guarded.guarded_port}/hall/one"
    with subscribed(guarded) as heard:
        with Publisher(url) as publisher:
            publisher(state(2, "done"))
        until(lambda: len(heard.points()) == 2)


@pytest.mark.parametrize(
    ("place", "environment", "words"),
    [
        ("mqtts://bench@127.0.0.1", {"PUMPDAQ_MQTT_PASSWORD": f"not {SECRET}"}, "it refused us"),
        ("mqtts://bench@127.0.0.1", {"PUMPDAQ_MQTT_CA": ""}, "certificate is not trusted"),
        ("mqtts://bench@localhost", {}, "not valid for 'localhost'"),
        ("mqtt://bench@127.0.0.1", {}, "whether it needs mqtts://"),
    ],
)
def test_a_refusal_is_explained_without_the_password(guarded, monkeypatch, caplog, place, environment, words):
    monkeypatch.setattr(mqtt, "FAREWELL", 0.2)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with Publisher(f"{place}:{guarded.guarded_port}/hall/one") as publisher:
        publisher(state(3, "done"))
        until(lambda: words in caplog.text)
    assert all(first != second for first, second in itertools.pairwise(caplog.messages))  # not at each try
    assert "did not confirm points 1-3 and the final status" in caplog.text
    assert "s3cret" not in caplog.text
    assert "Received PUBLISH" not in guarded.log.read_text()


@pytest.mark.slow
def test_a_real_sweep_is_heard_as_its_state_lists_it(guarded, tmp_path):
    states, out = [], tmp_path / "run.db"
    bench = write_bench(tmp_path / "bench.yaml", sweep={"points": 3})
    url = f"mqtts://bench@127.0.0.1:{guarded.guarded_port}/hall/one"
    with subscribed(guarded) as heard:
        daq.run(bench, out, simulate="model", report=False, mqtt=url, on_state=states.append)
        until(lambda: "done" in heard.statuses())
    assert len(heard.points()) == 3
    # The last digit of a result may depend on how many points were reduced together.
    for came, listed in zip(heard.points(), states[-1]["points"], strict=True):
        assert came | {"results": None, "uncertainty": None} == listed | {
            "results": None,
            "uncertainty": None,
        }
        assert came["results"] == pytest.approx(listed["results"], rel=1e-9)
    assert b"s3cret" not in out.read_bytes()
    assert not any("s3cret" in message.text for message in heard)
