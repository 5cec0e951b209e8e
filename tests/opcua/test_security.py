"""Signing, encryption, certificates and users, against node-opcua."""

import contextlib
import logging
import re
import socket
import subprocess
import threading

import pytest

import drivers
from tests.opcua.plc import SECURE, Plc, needs_node, node

pytestmark = [pytest.mark.slow, needs_node]

WORD = "correct-hørse"
POLICIES = ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PUMPDAQ_OPCUA_PASSWORD", WORD)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Plc(tmp_path_factory.mktemp("guarded"), security=SECURE, password=WORD) as server:
        yield server


def warmth(address, **settings):
    with drivers.open("opcua", address, node=node("WaterTemperature"), timeout=10, **settings) as server:
        return server.read()["value"].value


def openssl(*arguments):
    return subprocess.run(["openssl", *arguments], capture_output=True, text=True, check=True).stdout


def fingerprint(file, digest):
    return openssl("x509", "-in", file, "-noout", "-fingerprint", digest).strip().partition("=")[2]


def make_pair(folder, name):
    files = {"client_certificate": str(folder / f"{name}.pem"), "client_key": str(folder / f"{name}.key")}
    uses = "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"
    openssl(
        *("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"),
        *("-addext", f"subjectAltName=URI:urn:{name}", "-addext", uses),
        *("-out", files["client_certificate"], "-keyout", files["client_key"]),
    )
    return files


@contextlib.contextmanager
def tapped(plc):
    """An address that leads to the server, and all the bytes that have passed it."""
    seen = bytearray()

    def pour(source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                seen.extend(data)
                target.sendall(data)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with contextlib.suppress(OSError):
            while True:
                near = ends.enter_context(listener.accept()[0])
                far = ends.enter_context(socket.create_connection(("127.0.0.1", plc.port)))
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=pour, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener, contextlib.ExitStack() as ends:
        threading.Thread(target=serve, daemon=True).start()
        yield f"opc.tcp://127.0.0.1:{listener.getsockname()[1]}", seen


@pytest.mark.parametrize(("security", "readable"), [("sign", True), ("encrypt", False), (None, False)])
def test_what_the_wire_and_the_log_show(guarded, security, readable, caplog):
    caplog.set_level(logging.DEBUG)
    with tapped(guarded) as (address, seen):
        assert (
            warmth(address, security=security, server_certificate=guarded("certificate"), user="tester") == 20
        )
    assert (b"WaterTemperature" in seen) == readable
    assert WORD.encode() not in seen
    assert "correct-h" not in caplog.text


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_and_the_renewal_of_its_keys(tmp_path, policy, monkeypatch):
    monkeypatch.setattr("drivers.opcua.session._RENEW_AT", 0)
    with Plc(tmp_path / "plc", security={"modes": ["SignAndEncrypt"], "policies": [policy]}) as plc:
        assert warmth(plc.address, server_certificate=plc("certificate")) == 20
        assert plc("logins") == 1


@pytest.mark.parametrize("digest", ["-sha256", "-sha1"])
def test_a_fingerprint_pins_it_too(guarded, digest):
    pin = fingerprint(guarded("certificate"), digest)
    assert warmth(guarded.address, server_certificate=pin, user="tester") == 20


@pytest.mark.parametrize("pin", [None, "00" * 32, "00" * 20, "other"])
def test_another_certificate_gets_no_password_and_its_fingerprint_is_shown(guarded, tmp_path, pin):
    pin = make_pair(tmp_path, "other")["client_certificate"] if pin == "other" else pin
    before = guarded("logins")
    with pytest.raises(drivers.PortError, match=fingerprint(guarded("certificate"), "-sha256")):
        warmth(guarded.address, security="encrypt", server_certificate=pin, user="tester")
    assert guarded("logins") == before


def test_logins_that_fail_say_why_and_hold_no_session(guarded, monkeypatch):
    pinned = {"server_certificate": guarded("certificate")}
    monkeypatch.setenv("PUMPDAQ_OPCUA_PASSWORD_2", "wrong-horse")
    for settings, message in [
        ({}, "give `security: encrypt` or `security: sign`"),
        (pinned, "asks for a user"),
        (
            pinned | {"user": "tester", "password_variable": "PUMPDAQ_OPCUA_PASSWORD_2"},
            "check `user` and its",
        ),
        (pinned | {"user": "tester", "password_variable": "PUMPDAQ_OPCUA_PASSWORD_3"}, "PASSWORD_3"),
        ({"server_certificate": "absent.der"}, "absent.der: No such file"),
        ({"server_certificate": __file__}, "cannot be read; give a certificate"),
    ]:
        with pytest.raises(drivers.PortError, match=message) as refusal:
            warmth(guarded.address, **settings)
        assert "horse" not in str(refusal.value)
    assert guarded("sessions") == 0


def test_this_pcs_certificate_is_made_once_and_must_be_trusted(tmp_path):
    with Plc(tmp_path / "plc", security=SECURE, trusting=False) as plc:
        pinned = {"server_certificate": plc("certificate")}
        own = tmp_path / ".pumpdaq" / "opcua" / "pumpdaq.der"
        with pytest.raises(drivers.PortError, match=f"must trust {re.escape(str(own))}"):
            warmth(plc.address, **pinned)
        plc("trust", str(own))
        assert (warmth(plc.address, **pinned), own.parent.stat().st_mode & 0o077) == (20, 0)


def test_a_certificate_of_the_users_own(guarded, tmp_path):
    settings = {"server_certificate": guarded("certificate"), "user": "tester"} | make_pair(tmp_path, "ours")
    assert warmth(guarded.address, **settings) == 20
    with pytest.raises(drivers.PortError, match="is not the key of"):
        warmth(guarded.address, **settings | {"client_key": make_pair(tmp_path, "other")["client_key"]})
    assert not (tmp_path / ".pumpdaq").exists()


def test_a_password_is_encrypted_even_with_no_security(tmp_path):
    both = {"modes": ["None", "Sign"], "policies": ["None", "Basic256Sha256"]}
    with Plc(tmp_path / "plc", password=WORD, security=both) as plc, tapped(plc) as (address, seen):
        assert warmth(address, user="tester") == 20
        assert WORD.encode() not in seen
