"""OPC UA in bench files and on the simulator, which needs no Node.js."""

import math
import os
import socket
import threading
from contextlib import ExitStack

import pytest
import yaml
from asyncua import ua

import daq
import drivers
from daq.safety.claim import outputs_of
from drivers.links.address import Address
from drivers.links.ports import open_port
from drivers.opcua.security import choose
from drivers.opcua.settings import Login
from tests.cli.commands import pumpdaq, started, write_bench

PLC = daq.load_bench("template-plc").document.data
ADDRESS = "opc.tcp://127.0.0.1:9"  # never opened


def with_settings(**settings):
    return PLC | {"instruments": {"plc": PLC["instruments"]["plc"] | {"address": ADDRESS} | settings}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"password": "hunter2"}, "put it in the variable PUMPDAQ_OPCUA_PASSWORD"),
        ({"address": "opc.tcp://tester:hunter2@127.0.0.1:4840"}, "no user and no password"),
        ({"address": "opc.tcp://tester:hun/ter2@127.0.0.1"}, "no user and no password"),
        ({"address": "tester:hunter2@127.0.0.1:4840"}, "write it like opc.tcp://"),
        ({"address": "tcp://127.0.0.1:4840"}, "write it like opc.tcp://"),
        ({"address": "opc.tcp://127.0.0.1:70000"}, "not an address"),
        ({"password_variable": "hunter2"}, "begins with PUMPDAQ_OPCUA_PASSWORD"),
        ({"heartbeat": "i=2258"}, "is the server's own"),
        ({"security": "none", "server_certificate": "plc.der"}, "proves nothing"),
        ({"client_key": "ours.pem"}, "give both"),
        ({"node": "i=1"}, "cannot stand beside signals"),
        ({"signals": {"flow": {"unit": "L/s"}}}, "signal 'flow': the setting 'node' is needed"),
        ({"signals": {"flow": {"node": "Flow"}}}, "signals.flow.node: 'Flow' is not a node"),
        ({"signals": {"flow": {"node": "ns=70000;i=1"}}}, "is not a node"),
        ({"signals": {"flow": {"node": "i=1", "write_nod": "i=2"}}}, "did you mean 'write_node'"),
    ],
)
def test_a_mistake_is_named_and_no_password_is_repeated(tmp_path, settings, message):
    with pytest.raises(daq.InputError, match=f"(?s)b.yaml, line .*{message}") as refusal:
        daq.load_bench(write_bench(tmp_path / "b.yaml", with_settings(**settings)))
    assert "ter2" not in str(refusal.value)


def test_what_cannot_share_a_server():
    with drivers.Links() as links:
        links.attach("opcua", ADDRESS, {"node": "i=1"})
        for driver, settings, message in [
            ("opcua", {"node": "i=2", "user": "tester"}, "differ in user"),
            ("opcua", {"node": "i=1"}, "cannot share"),
            ("modbus", {"register": 0}, "use the driver opcua"),
        ]:
            with pytest.raises(drivers.SettingError, match=message):
                links.attach(driver, ADDRESS, settings)


def test_a_setpoint_that_is_read_back_is_no_sign_that_the_motor_turns(tmp_path):
    def drive(**nodes):
        signals = PLC["instruments"]["plc"]["signals"] | {"drive": nodes | {"unit": "rpm"}}
        bench = daq.load_bench(
            write_bench(
                tmp_path / "b.yaml", with_settings(signals=signals), safe=None, sweep=None, outputs=None
            )
        )
        return bench.outputs["drive"].driven, bench.outputs["drive"].feedback

    assert drive(node="i=1", write_node="i=2") == (True, True)
    assert drive(node="i=1", write_node="i=1") == (True, False)
    assert drive(node="i=1") == (False, False)


def test_two_spellings_of_one_server_are_one_bench(tmp_path):
    claims = [
        outputs_of(daq.load_bench(write_bench(tmp_path / "b.yaml", with_settings(address=address))), {})
        for address in ("opc.tcp://127.0.0.1", "OPC.TCP://localhost:4840/bay", "opc.tcp://127.0.0.1:4841")
    ]
    assert (len(claims[0]), claims[0] == claims[1], claims[0] == claims[2]) == (3, True, False)


def test_a_guarded_bench_is_simulated_with_no_certificate_and_each_instrument_has_its_own_faults(
    tmp_path, simulated_bench
):
    login = {"server_certificate": "absent.der", "user": "tester", "timeout": 10}
    data = with_settings(**login)
    meter = {"driver": "opcua", "address": ADDRESS, "node": "nsu=urn:meter;i=7"} | login
    data["instruments"]["meter"] = meter
    data |= {"channels": PLC["channels"] | {"flow": {"from": "meter"}}, "model": {}}
    path = write_bench(tmp_path / "b.yaml", data)
    plant = simulated_bench(path, "model")
    assert daq.check(path, simulate=plant)["flow"] == pytest.approx(plant.truth()["flow"], rel=0.03)
    plant.inject("meter:overload")
    with pytest.raises(daq.BenchError, match=r"^flow: no value \(over_range\); check its sensor$"):
        daq.check(path, simulate=plant)


@pytest.mark.slow
def test_scaled_whole_numbers_and_a_setpoint_in_hertz(tmp_path, simulated_bench):
    data = with_settings()
    signals = data["instruments"]["plc"]["signals"]
    data["instruments"]["plc"]["signals"] = signals | {
        "drive": signals["drive"] | {"write_scale": 50 / 1500},
        "valve": {"node": "ns=2;s=In", "write_node": "ns=2;s=Out"},
    }
    valve = {"from": "plc.valve", "calibration": {"linear": [["0 count", "0 %"], ["27648 count", "100 %"]]}}
    path = write_bench(tmp_path / "b.yaml", data, channels=PLC["channels"] | {"valve": valve})
    plant = simulated_bench(path, "model", time_scale=20)
    with daq.connect(path, simulate=plant, start=True) as bench:
        bench.set(drive="1200 rpm", valve="75 %")
        assert (plant.truth()["drive"] * 30 / math.pi, plant.truth()["valve"]) == pytest.approx(
            (1200, 75), rel=0.03
        )


def test_no_password_is_given_to_a_server_that_would_take_it_in_the_clear(monkeypatch):
    monkeypatch.setenv("PUMPDAQ_OPCUA_PASSWORD", "hunter2")
    endpoint = ua.EndpointDescription(
        SecurityMode=ua.MessageSecurityMode.None_,
        SecurityPolicyUri="http://opcfoundation.org/UA/SecurityPolicy#None",
        UserIdentityTokens=[ua.UserTokenPolicy("plain", ua.UserTokenType.UserName)],
    )
    with pytest.raises(drivers.PortError, match="unencrypted"):
        choose([endpoint], Login(user="tester"))


def test_what_is_unsent_when_a_connection_is_closed_never_arrives():
    """Here the far end does not read, so that bytes wait on our side, as they do behind a broken cable."""
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as held:
        port = open_port(held, Address.parse(f"opc.tcp://127.0.0.1:{listener.getsockname()[1]}"), None, 0.2)
        with listener.accept()[0] as far:
            with pytest.raises(TimeoutError):
                port.send(bytes(50_000_000))
            port.close()
            with pytest.raises(ConnectionResetError):
                while far.recv(1_000_000):
                    pass


def test_something_else_on_the_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def answer():
            with listener.accept()[0] as client:
                client.recv(4096)
                client.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(daq.BenchError, match="no OPC UA server"):
            daq.browse(f"opc.tcp://127.0.0.1:{listener.getsockname()[1]}", timeout=10)


@pytest.mark.parametrize("limits", [{"depth": 31}, {"count": 0}, {"count": 10_001}, {"node": "Flow"}])
def test_browse_refuses_quickly_past_its_limits(limits):
    with pytest.raises(daq.InputError, match=r"must be from 1 to|is not a node"):
        daq.browse(ADDRESS, **limits)


@pytest.mark.slow
def test_the_simulator_can_be_browsed_and_its_copy_needs_no_login(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", with_settings(server_certificate="absent.der", user="tester"))
    with started("simulate", bench, "model", "--out", tmp_path / "copy.yaml") as process:
        try:
            signals = yaml.safe_load(pumpdaq("browse", process.stdout.readline().split()[-1]).stdout)[
                "signals"
            ]
            assert signals["flow"] == {"node": "ns=2;s=Flow", "unit": "m^3/h"}
            assert "Simulated PLC" in pumpdaq("check", tmp_path / "copy.yaml").stdout
        finally:
            process.terminate()


@pytest.mark.slow
def test_without_asyncua_it_says_what_to_install_and_old_runs_still_open(tmp_path):
    bench = write_bench(tmp_path / "b.yaml", with_settings(), model={}, sweep={"points": 2}, npsh=None)
    daq.run(bench, tmp_path / "r.db", simulate="model", start=True, report=False)
    (tmp_path / "asyncua.py").write_text("raise ModuleNotFoundError(\"No module named 'asyncua'\")")

    without = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    for code, *arguments in [
        (3, "browse", ADDRESS),
        (3, "read", "opcua", ADDRESS, "--set", "node=i=1"),
        (3, "check", "b.yaml"),
        (2, "check", "b.yaml", "--simulate", "model"),
    ]:
        assert 'pip install ".[opcua]"' in pumpdaq(*arguments, expect=code, **without).stderr
    assert len(pumpdaq("reduce", "r.db", "--bench", "b.yaml", **without).stdout.splitlines()) == 3
