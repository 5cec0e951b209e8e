"""The same drivers through the operating system: pseudo-terminals and loopback TCP."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

import drivers
from drivers.links import ports
from simulators.devices import DEVICES
from simulators.faults import Fault
from simulators.server import Server
from tests.drivers.rig import CASES, STATES, Counting, needs_pty

TRANSPORTS = [pytest.param("pty", marks=needs_pty), "tcp"]


class Steady(Counting):
    def sense(self, signal, unit):
        return (STATES | {"speed": 1455}).get(signal, 12.5)


def eventually(instrument):
    deadline = time.monotonic() + 30
    while True:
        try:
            return instrument.read()
        except drivers.InstrumentError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def serve(server, driver, **settings):
    server.add("link", "it", driver, settings, Steady())
    return server.start()["it"]


@pytest.mark.parametrize("transport", TRANSPORTS)
@pytest.mark.parametrize("case", CASES)
def test_reads_then_survives_being_unplugged(case, transport):
    driver, settings = CASES[case]
    with Server(100, transport) as server, drivers.Links() as links:
        instrument = links.attach(driver, serve(server, driver, **settings), settings | {"timeout": 0.15})
        before = eventually(instrument)
        assert before == {
            name: (Steady().sense(name, ""), each.unit, "", False) for name, each in before.items()
        }
        connection = instrument.link.connect()
        server.inject(Fault("it", "unplug", count=1, seconds=0.05))
        while instrument.link.is_open and instrument.link.connect() == connection:
            assert eventually(instrument) == before
        assert server.fired("it")["unplug"] == 1


@pytest.mark.parametrize("case", ["abb-drive", "modbus-tcp", "px409"])
def test_a_stand_in_has_its_drivers_signals_and_outputs(case, monkeypatch):
    driver, settings = CASES[case]
    monkeypatch.delitem(DEVICES, driver)
    bench = Steady()
    bench.unit_of = lambda signal: "kPa"
    with Server() as server, drivers.Links() as links:
        server.add("tcp://plc.example:502", "it", driver, settings, bench)
        stand_in = links.attach(driver, server.start()["it"], settings | {"timeout": 10})
        ((signal, reading),) = stand_in.read().items()
        assert reading[:2] == {"abb-drive": (1455, "rpm"), "px409": (12.5, "kPa")}.get(case, (12.5, ""))
        assert stand_in.motors(stand_in.settings) == ({"speed"} if case == "abb-drive" else set())
        if case != "px409":
            stand_in.write(signal, 40)
            assert bench.driven[-1] == (signal, 40)


@needs_pty
@pytest.mark.parametrize("driver", ["keller-30", "scpi-dmm"])
def test_a_second_process_cannot_take_a_port_in_use(driver):
    with Server(100, "pty") as server:
        address = serve(server, driver)
        code = f"import drivers\nwith drivers.open({driver!r}, {address!r}) as it: it.read()"
        with drivers.open(driver, address, timeout=10) as first:
            before = first.read()
            second = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
            assert f"PortError: {address}" in second.stderr
            assert "in use" in second.stderr
            assert first.read() == before
        with drivers.open(driver, address, timeout=10) as third:
            assert third.read() == before


@needs_pty
@pytest.mark.parametrize("driver", ["keller-30", "scpi-dmm"])
@pytest.mark.parametrize("form", ["ASRL{}::INSTR", "spy://{}?file=" + os.devnull])
def test_other_forms_of_address_and_parity_on_a_pty(driver, form):
    with Server(100, "pty") as server:
        address = form.format(serve(server, driver))
        line = {"parity": "even", "data_bits": 7} if form.startswith("ASRL") else {}
        with drivers.open(driver, address, timeout=10, **line) as instrument:
            assert next(iter(instrument.read().values())).value == 12.5


@needs_pty
def test_a_usb_identity_is_found_under_its_new_name(mocker):
    with Server(100, "pty") as one, Server(100, "pty") as other:
        adapter = SimpleNamespace(
            device=serve(one, "sdm630"), vid=0x403, pid=0x6001, serial_number="A1", description=""
        )
        mocker.patch("serial.tools.list_ports.comports", return_value=[adapter])
        with drivers.open("sdm630", "usb:0403:6001:A1", timeout=10) as meter:
            before = meter.read()
            one.close()
            with pytest.raises(drivers.PortError):
                meter.read()
            adapter.device = serve(other, "sdm630")
            assert meter.read() == before


@needs_pty
def test_a_real_uart_gets_its_line_settings_and_the_gap_between_frames(mocker):
    mocker.patch("drivers.links.ports.has_uart", return_value=True)
    opened = mocker.spy(ports.serial, "serial_for_url")
    sleep = mocker.patch("drivers.links.link.sleep")
    mocker.patch("drivers.links.link.perf_counter", return_value=0.0)
    mocker.patch("drivers.links.link.SETTLE", 0)
    with (
        Server(100, "pty") as server,
        drivers.open("belimo", serve(server, "belimo"), baud=9600, timeout=10) as valve,
    ):
        valve.identify()
    assert (opened.spy_return.baudrate, opened.spy_return.stopbits) == (9600, 2)
    assert sleep.call_args.args[0] == pytest.approx(0.00401, abs=1e-5)  # 3.5 characters of 11 bits


@pytest.mark.parametrize("driver", ["keller-30", "scpi-dmm", "ut61e"])
def test_a_port_that_is_not_there_is_named(driver, tmp_path):
    Path(tmp_path, "file").touch()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"{tmp_path}/tty", f"{tmp_path}/file", f"socket://127.0.0.1:{deaf.getsockname()[1]}"):
            with drivers.open(driver, address) as instrument, pytest.raises(drivers.PortError) as caught:
                instrument.identify()
            assert address in str(caught.value)


@needs_pty
def test_a_write_that_a_busy_pc_reports_as_timed_out_loses_no_reading(mocker):
    write = serial.Serial.write

    def held_up(port, data):
        write(port, data)
        raise serial.SerialTimeoutException

    with Server(100, "pty") as server, drivers.open("scpi-dmm", serve(server, "scpi-dmm")) as meter:
        mocker.patch("serial.Serial.write", held_up)
        assert meter.read()["voltage"].value == 12.5
