"""Clients that share no code with us read the simulators: Debian's mbpoll, and plain pyvisa."""

import os
import re
import shutil
import subprocess

import pytest
import pyvisa

from simulators.server import Server
from tests.drivers.rig import Counting, Motor, needs_pty

needs_mbpoll = pytest.mark.skipif(
    not shutil.which("mbpoll") and not os.environ.get("CI"), reason="mbpoll is not installed"
)


class Bench(Counting):
    def sense(self, signal, unit):
        values = {"pressure": 0.96875, "temperature": 22.5, "power": 11500, "position": 42.5, "ch2": 12.345}
        return (values | {"voltage": 0.019, "speed": 1455, "flow": 0.0625, "ain1": 2.5, "value": -3.25}).get(
            signal, 0
        )


def mbpoll(address, options, *values):
    if address.startswith("tcp://"):
        wire = ["-m", "tcp", "-p", address.rpartition(":")[2], "127.0.0.1"]
    else:
        wire = ["-m", "rtu", "-b", "9600", "-P", "none", address]
    command = ["mbpoll", "-0", "-1", "-o", "10", *options.split(), *wire, *values]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


@needs_pty
@needs_mbpoll
def test_mbpoll_reads_and_writes_four_units_on_one_bus():
    bench = Bench()
    with Server(transport="pty") as server:
        for unit, driver in enumerate(["keller-30", "sdm630", "waveshare-ai", "belimo"], 1):
            server.add("bus", driver, driver, {"device_id": unit}, bench)
        (address,) = set(server.start().values())
        assert mbpoll(address, "-a 1 -t 4:float -B -r 2") == [0.96875]
        assert mbpoll(address, "-a 1 -t 4:float -B -r 256 -c 2") == [0.96875, 22.5]
        assert mbpoll(address, "-a 2 -t 3:float -B -r 52") == [11500]
        assert mbpoll(address, "-a 3 -t 3 -r 0 -c 2") == [0, 12345]
        assert mbpoll(address, "-a 4 -t 4 -r 4") == [4250]
        mbpoll(address, "-a 4 -t 4 -r 0", "5000")
        with pytest.raises(subprocess.CalledProcessError) as refused:
            mbpoll(address, "-a 1 -t 4 -r 999")
    assert bench.driven == [("position", 50)]
    assert "Illegal data address" in refused.value.stderr


@needs_mbpoll
def test_mbpoll_over_tcp():
    bench = Bench()
    with Server() as server:
        server.add(
            "tcp://plc:502",
            "flow",
            "modbus",
            {"register": 7, "type": "float32", "word_order": "little"},
            bench,
        )
        server.add(
            "tcp://plc:502", "relay", "modbus", {"register": 3, "table": "coil", "device_id": 2}, bench
        )
        address = server.start()["flow"]
        assert mbpoll(address, "-a 1 -t 4:float -r 7") == [-3.25]
        mbpoll(address, "-a 2 -t 0 -r 3", "0")
        assert mbpoll(address, "-a 2 -t 0 -r 3") == [0]
    assert bench.driven == [("value", 0)]


@needs_pty
@needs_mbpoll
def test_mbpoll_starts_and_stops_both_drives_and_reads_the_flow_meter():
    abb, delta = Motor(), Motor()
    with Server(transport="pty") as server:
        for unit, (driver, terminals) in enumerate(
            [("abb-drive", abb), ("delta-vfd", delta), ("mag6000", Bench())], 1
        ):
            server.add("bus", driver, driver, {"device_id": unit, "full_speed": 1500}, terminals)
        (address,) = set(server.start().values())
        mbpoll(address, "-a 1 -t 4 -r 0", "0x047F", "15000")
        assert abb.orders == []  # not without the word that prepares it
        for word in ("0x0476", "0x047F", "0x047E"):
            mbpoll(address, "-a 1 -t 4 -r 0", word)
        mbpoll(address, "-a 2 -t 4 -r 8192", "0x0012", "2500")
        assert mbpoll(address, "-a 2 -t 4 -r 8450 -c 2") == [2500, 2500]
        mbpoll(address, "-a 2 -t 4 -r 8192", "1")
        assert mbpoll(address, "-a 3 -t 4:float -B -r 3002") == [0.0625]
    assert (abb.orders, delta.orders) == ([1125, 0], [750, 0])


@needs_mbpoll
def test_mbpoll_reads_and_writes_the_labjack():
    bench = Bench()
    with Server() as server:
        server.add("tcp://labjack:502", "it", "labjack-t", {}, bench)
        address = server.start()["it"]
        assert mbpoll(address, "-t 4:int -B -r 55100") == [0x00112233]
        assert mbpoll(address, "-t 4:float -B -r 2") == [2.5]
        mbpoll(address, "-t 4:float -B -r 1002", "1.25")
    assert bench.driven == [("dac1", 1.25)]


@pytest.mark.parametrize("transport", [pytest.param("pty", marks=needs_pty), "tcp"])
def test_plain_pyvisa_reads_the_meter(transport):
    with Server(100, transport) as server:
        server.add("meter", "meter", "scpi-dmm", {}, Bench())
        address = server.start()["meter"]
        name, ending = f"TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET", "\n"
        if transport == "pty":
            name, ending = f"ASRL{address}::INSTR", "\r\n"
        options = {"read_termination": ending, "write_termination": "\n", "timeout": 20_000}
        with pyvisa.ResourceManager("@py").open_resource(name, **options) as meter:
            if transport == "pty":
                assert meter.query("*IDN?") == "HEWLETT-PACKARD,34401A,0,5-1-1"
                meter.write("READ?")
                assert meter.query("SYST:ERR?").startswith("+550,")
                meter.write("SYST:REM")
            meter.write("CONF:VOLT:AC")
            assert meter.query("READ?") == "+1.90000000E-02"
            assert meter.query("MEAS:FREQ?") == "+2.42500000E+01"
            assert meter.query("SYST:ERR?") == '+0,"No error"'
