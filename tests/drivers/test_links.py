"""Links that come and go: gateways that hang up, servers that reboot, boards that restart, slow buses."""

import itertools
import socket
import threading

import pytest
import serial
from serial.rfc2217 import PortManager

import drivers
from simulators.server import Server
from simulators.wires import TcpWire
from tests.drivers.rig import CASES, SOCKET
from tests.drivers.test_real_ports import serve

POLLED = ["modbus-tcp", "keller-30", "scpi-dmm", "text", "text-sync", "abb-drive"]


def simulate(rig, case, **more):
    return rig.simulate(CASES[case][0], **CASES[case][1], **more)


@pytest.mark.parametrize("case", [*POLLED, "lutron", "text-stream"])
def test_a_gateway_that_closes_idle_connections_costs_no_read(rig, case):
    rig.address = SOCKET
    instrument = simulate(rig, case)
    for _ in range(3):
        assert rig.run(instrument, 2) == ".."
        rig.wait(5)
        rig.hang_up()


def test_a_closed_connection_costs_no_write(rig):
    rig.address = SOCKET
    output = simulate(rig, "modbus-tcp")
    output.read()
    rig.hang_up()
    output.write("value", 2.5)
    assert rig.terminals[1].driven == [("value", 2.5)]


def test_a_meter_is_set_up_again_after_a_hang_up_as_it_may_have_lost_power(rig):
    rig.address = SOCKET
    meter = rig.simulate("scpi-dmm")
    rig.bus.stations[0].device.on_tcp = True
    meter.read()
    rig.hang_up()
    rig.bus.stations[0].device.power_up()  # now it would answer, in DC volts
    assert rig.run(meter, 2) == ".."


@pytest.mark.parametrize("case", [*POLLED, "lutron", "text-stream"])
def test_a_server_that_reboots_without_closing_costs_one_read(rig, case):
    rig.address = SOCKET
    instrument = simulate(rig, case)
    assert rig.run(instrument, 2) == ".."
    rig.forgotten = True
    assert rig.run(instrument, 4) == "e..."


def test_a_dead_unit_does_not_cost_its_neighbour_the_connection(rig):
    rig.address = SOCKET
    units = [rig.simulate("keller-30", device_id=unit) for unit in (1, 2)]
    rig.inject("missing")
    assert rig.run(units, 4) == "e." * 4
    assert units[0].link.connect() == 1


@pytest.mark.parametrize(("settings", "expected"), [({}, "ee..."), ({"open_delay": 2}, ".....")])
@pytest.mark.parametrize("case", ["text", "text-sync", "digimatic"])
def test_a_board_that_restarts_on_opening_costs_only_the_reads_of_its_start(rig, case, settings, expected):
    board = simulate(rig, case, **settings)
    rig.bus.stations[0]._deaf_until = rig.now + 1.6
    assert rig.run(board, 5) == expected


@pytest.mark.parametrize("case", ["keller-30", "modbus-tcp", "text-sync", "scpi-dmm"])
def test_every_request_follows_a_gap_of_silence(rig, case):
    instrument, times = simulate(rig, case, gap=0.05), []
    send, write = rig.send, rig.write
    rig.send = lambda data: (times.append(("sent", rig.now)), send(data))
    rig.write = lambda data: (times.append(("heard", rig.now)), write(data))
    rig.inject("missing", after=9, count=1)
    assert rig.run(instrument, 12).count(".") == 11
    rests = [now - then for (_, then), (event, now) in itertools.pairwise(times) if event == "sent"]
    assert min(rests) == pytest.approx(0.05, abs=1e-4)


def test_the_longest_gap_holds_for_the_whole_bus(rig):
    quick, _ = rig.simulate("keller-30"), rig.simulate("keller-30", device_id=2, gap=0.2)
    quick.read()
    start = rig.now
    quick.read()
    assert rig.now - start == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("case", POLLED)
def test_a_gateway_that_closes_after_each_reply_costs_no_read(case, monkeypatch):
    write = TcpWire.write
    monkeypatch.setattr(TcpWire, "write", lambda wire, data: (write(wire, data), wire.hang_up()))
    driver, settings = CASES[case]
    with Server(1000, "tcp") as server, drivers.Links() as links:
        instrument = links.attach(driver, serve(server, driver, **settings), settings | {"timeout": 10})
        assert {next(iter(instrument.read().values())).value for _ in range(5)} in ({12.5}, {1455})


@pytest.mark.slow
def test_a_scpi_meter_is_reached_by_rfc2217():
    def bridge(listener, target):
        """pyserial's own server side, in front of the simulated meter."""
        with listener.accept()[0] as client, serial.serial_for_url(target, timeout=0.005) as port:
            client.settimeout(0.005)
            manager = PortManager(port, type("Client", (), {"write": staticmethod(client.sendall)}))
            while True:
                client.sendall(b"".join(manager.escape(port.read(99))))
                try:
                    if not (data := client.recv(999)):
                        return
                except TimeoutError:
                    continue
                port.write(b"".join(manager.filter(data)))

    with Server(1000, "tcp") as server, socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=bridge, args=(listener, serve(server, "scpi-dmm")), daemon=True)
        thread.start()
        with drivers.open(
            "scpi-dmm", f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", timeout=10
        ) as meter:
            assert meter.read()["voltage"].value == 12.5
        thread.join()
