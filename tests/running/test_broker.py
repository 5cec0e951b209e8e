"""MQTT URLs. Nothing here connects."""

import re
import traceback

import pytest

from daq.errors import InputError
from daq.running.broker import parse_broker


@pytest.fixture(autouse=True)
def bare_environment(monkeypatch):
    monkeypatch.delenv("PUMPDAQ_MQTT_PASSWORD", raising=False)
    monkeypatch.delenv("PUMPDAQ_MQTT_CA", raising=False)


@pytest.mark.parametrize(
    ("url", "address", "topic", "user"),
    [
        ("mqtt://localhost/hall/bench1/", "localhost:1883", "hall/bench1", ""),
        ("MQTTS://a%40b@127.0.0.1/bay%202", "127.0.0.1:8883", "bay 2", "a@b"),
        ("mqtt://[::1]:99/ปั๊ม", "[::1]:99", "ปั๊ม", ""),
    ],
)
def test_urls(url, address, topic, user):
    broker = parse_broker(url)
    assert (str(broker), broker.topic, broker.user) == (address, topic, user)
    assert bool(broker.tls) == url.startswith("MQTTS")


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("", "must begin with"),
        ("localhost:1883/t", "must begin with"),
        ("http://me:hunter2@localhost/t", "must begin with"),
        ("mqtt://me:hunter2@localhost/t", "PUMPDAQ_MQTT_PASSWORD"),
        ("mqtt://me:12/hunter2@localhost/t", "PUMPDAQ_MQTT_PASSWORD"),
        ("mqtt://localhost/t?password=hunter2", "PUMPDAQ_MQTT_PASSWORD"),
        ("mqtt://me:hunter2/t", "port"),
        ("mqtt://localhost:0/t", "port"),
        ("mqtt://localhost:65536/t", "port"),
        ("mqtt:///t", "host"),
        ("mqtt://local..host/t", "host"),
        ("mqtt://[hunter2/t", "cannot be read"),
        ("mqtt://localhost", "no topic"),
        ("mqtt://localhost/hall/#", "reserves"),
        ("mqtt://localhost/hall/%2B", "reserves"),
        ("mqtt://localhost/$SYS", "reserves"),
        ("mqtt://localhost/a%00b", "one line"),
        ("mqtt://localhost/" + "t" * 1000, "at most 1000"),
    ],
)
def test_a_bad_url_is_refused_and_never_quoted(url, words):
    with pytest.raises(InputError, match=words) as refused:
        parse_broker(url)
    assert "hunter2" not in "".join(traceback.format_exception(refused.value))


def test_a_password_needs_a_user_and_is_not_shown(monkeypatch):
    monkeypatch.setenv("PUMPDAQ_MQTT_PASSWORD", "hunter2")
    with pytest.raises(InputError, match="names no user"):
        parse_broker("mqtt://localhost/t")
    assert "hunter2" not in repr(parse_broker("mqtt://me@localhost/t"))


def test_a_bad_ca_file_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PUMPDAQ_MQTT_CA", str(path := tmp_path / "ca.pem"))
    with pytest.raises(InputError, match=r"ca\.pem: No such file"):
        parse_broker("mqtts://localhost/t")
    path.write_text("not one")
    with pytest.raises(InputError, match=r"ca\.pem: it holds no certificate"):
        parse_broker("mqtts://localhost/t")


def test_the_client_id_belongs_to_the_pc_and_the_topic(monkeypatch):
    first, again, other = (parse_broker(f"mqtt://localhost/{topic}").client_id for topic in "aab")
    monkeypatch.setattr("socket.gethostname", lambda: "another-pc")
    assert first == again
    assert len({first, other, parse_broker("mqtt://localhost/a").client_id}) == 3
    assert re.fullmatch(r"[0-9a-zA-Z]{1,23}", first)  # MQTT 3.1.1, section 3.1.3.1
