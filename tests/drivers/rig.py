"""Real drivers against simulated devices on a virtual clock: no sleeps, and the same bytes every time."""

import math
import os
from collections import defaultdict

import pytest

import drivers
from drivers.links.ports import Port
from simulators.bus import Bus
from simulators.devices import DEVICES
from simulators.devices.base import Device
from simulators.devices.modbus import crc
from simulators.faults import Fault
from simulators.station import Station
from simulators.wires import Wire

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")

SERIAL, SOCKET, OPCUA = "COM99", "socket://127.0.0.1:9", "opc.tcp://127.0.0.1:9"  # never opened
CLOCK_USERS = [
    "drivers.links.link",
    "drivers.links.ledger",
    "drivers.links.dialogue",
    "drivers.protocols.modbus_links",
    "drivers.protocols.stream",
    "drivers.protocols.lines",
    "drivers.protocols.drive",
    *(f"drivers.devices.{name}" for name in ("abb_drive", "belimo", "delta_vfd", "labjack", "text")),
    *(f"drivers.opcua.{name}" for name in ("channel", "reader", "session", "writer")),
]

TWO = {"pattern": r"A=(?P<a>[\d.,]+) B=(?P<b>[\d.,]+)", "signals": {"a": {}, "b": {}}}
THREE = [("a", 0), ("b", 2), ("c", 10)]
STATES = {"stuck": 0, "fault": 0, "setpoint": 1500}  # what devices sense besides their readings

# Every way in which a driver talks: the driver and its settings.
CASES = {name: (name, {}) for name in DEVICES} | {
    "modbus": ("modbus", {"register": 16, "type": "float32"}),
    "modbus-tcp": ("modbus", {"register": 16, "type": "float32", "framing": "tcp"}),
    "text": ("text", {"query": "MEAS?"}),
    "text-sync": ("text", {"query": "MEAS?", "sync_query": "ID?", "sync_pattern": "ACME .+"}),
    "text-signals": ("text", {"query": "M?", "setup": "HEAD OFF", "prompt": ">", "decimal": ","} | TWO),
    "text-stream": ("text", TWO),
    "modbus-ascii": ("modbus", {"register": 16, "type": "float32", "framing": "ascii"}),
    "modbus-signals": ("modbus", {"type": "float32", "signals": {n: {"register": r} for n, r in THREE}}),
    "abb-drive": ("abb-drive", {"full_speed": 2000}),
    "delta-vfd": ("delta-vfd", {"full_speed": 2500}),
    "labjack-t": ("labjack-t", {"inputs": [0, 2], "outputs": 1, "input_range": 20}),
    "opcua": ("opcua", {"signals": {name: {"node": f"ns=2;i={number}"} for name, number in THREE}}),
    "magtrol": ("magtrol", {"unit": "N*m"}),
}


class Counting:
    """Terminals whose every value differs from its neighbours, and which every device can show exactly."""

    def __init__(self):
        self.count = 0
        self.fresh = defaultdict(list)
        self.driven = []

    def sense(self, signal, unit):
        if signal in STATES:
            return STATES[signal]
        self.count += 1
        value = 1000 + self.count % 1000 if unit == "rpm" else 8 + self.count % 1000 / 100
        self.fresh[signal].append(value)
        return value

    def drive(self, signal, value):
        self.driven.append((signal, value))

    def agrees(self, readings):
        """Was each value sensed, for that signal, during this read? NaN must come with a flag."""
        return all(
            reading.flag
            if math.isnan(reading.value)
            else any(abs(reading.value - value) < 1e-3 for value in self.fresh[name])
            for name, reading in readings.items()
        )


class Script(Device):
    """Answers the listed requests, and gives silence to all else. A list of replies is used up in turn."""

    def __init__(self, pairs, period=0.0):
        self.pairs = {as_bytes(request): replies for request, replies in pairs.items()}
        self.period = period

    def take(self, heard):
        request = bytes(heard)
        heard.clear()
        return request or None

    def answer(self, request):
        reply = self.pairs.get(request)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        return reply and as_bytes(reply)


def as_bytes(frame):
    return bytes.fromhex(frame) if isinstance(frame, str) else frame


def built(frame):
    """A Modbus RTU frame made from the rules, which is no evidence of real behaviour."""
    return bytes.fromhex(frame) + crc(bytes.fromhex(frame))


def near(value, unit, flag="", absolute=False):
    return drivers.Reading(pytest.approx(value, rel=2e-5, nan_ok=True), unit, flag, absolute)


def outcome(rig, instrument):
    """The first reading, or the kind of error."""
    result = rig.attempt(instrument)
    return result.kind if isinstance(result, drivers.InstrumentError) else next(iter(result.values()))


class Motor:
    """Terminals of a drive whose motor is at speed at once. `orders` has each change of speed."""

    def __init__(self, speed=0.0):
        self.speed, self.fault, self.interlocked, self.orders = speed, False, False, []

    def sense(self, signal, unit):
        return self.fault if signal == "fault" else self.speed

    def drive(self, signal, value):
        if value != pytest.approx(self.speed) and not self.interlocked:
            self.speed = value
            self.orders.append(round(value))


class Rig(Wire, Port):
    """Both ends of one cable."""

    def __init__(self, monkeypatch):
        self.now = 1000.0
        self.address = SERIAL
        self.forgotten = False  # the other end knows nothing of this connection, and does not close it
        self.links = drivers.Links()
        self.bus = Bus(self, [])
        self.sent = []
        self.slowest = 0.0
        self.latency = 0.002
        self.terminals = defaultdict(Counting)
        self._out, self._in = b"", b""
        self._plugged = True
        self._connected = self._new_client = False
        for module in CLOCK_USERS:
            monkeypatch.setattr(f"{module}.perf_counter", lambda: self.now)
        for module in ("belimo", "drives", "labjack"):
            monkeypatch.setattr(f"simulators.devices.{module}.monotonic", lambda: self.now)
        monkeypatch.setattr("drivers.links.link.sleep", self.wait)
        monkeypatch.setattr("drivers.links.link.pin", lambda address: address)
        monkeypatch.setattr("drivers.links.link.open_port", self._open)
        monkeypatch.setattr("drivers.links.visa.open_visa", self._open)

    def simulate(self, driver, seed=0, **settings):
        device = DEVICES[driver](settings, self.terminals[settings.get("device_id", 1)], False)
        return self.attach(driver, device, seed, **settings)

    def script(self, driver, pairs, **settings):
        return self.attach(driver, Script(pairs), **settings)

    def stream(self, driver, frames, **settings):
        return self.attach(driver, Script({b"": frames}, period=0.5), **settings)

    def attach(self, driver, device, seed=0, **settings):
        device.delay = lambda request: self.latency
        self.address = OPCUA if driver == "opcua" else self.address
        self.bus.stations.append(Station(driver, device, 1.0, seed))
        return self.links.attach(driver, self.address, settings)

    def inject(self, kind, station=0, **options):
        self.bus.stations[station].arm(Fault("*", kind, **options))
        if kind == "stale":
            self.bus.stations[station].leave_stale_bytes()

    def wait(self, seconds, for_bytes=False):
        until = self.now + seconds
        while True:
            self.bus.talk(self.now)
            if self.now >= until or (for_bytes and (self._in or not self._connected)):
                return
            self.now = max(self.now, min(until, self.bus.next_event()))

    def attempt(self, instrument):
        """The readings, or the typed error."""
        for terminals in self.terminals.values():
            terminals.fresh.clear()
        try:
            return instrument.read()
        except drivers.InstrumentError as error:
            return error

    def run(self, instruments, reads, pause=0.0):
        """A letter for each read: . right, e typed error, X wrong. Notes how long the slowest took."""
        letters = ""
        for instrument in (instruments if isinstance(instruments, list) else [instruments]) * reads:
            start = self.now
            result = self.attempt(instrument)
            self.slowest = max(self.slowest, self.now - start)
            if isinstance(result, drivers.InstrumentError):
                assert self.address in str(result)
                letters += "e"
            else:
                letters += "." if self.terminals[instrument.settings.device_id].agrees(result) else "X"
            self.wait(0.3 if isinstance(result, drivers.PortError) else pause)
        return letters

    # The driver's end.

    def _open(self, *arguments):
        if not self._plugged:
            raise FileNotFoundError
        self._in, self._connected, self._new_client = b"", True, True
        self.forgotten = False
        self.bus.listen(self.now)
        return self

    def send(self, data):
        if not self._connected:
            raise OSError("unplugged")
        self.sent.append(data)
        self._out = b"" if self.forgotten else data
        self.bus.listen(self.now)

    def receive(self, wait):
        self.now += 1e-6
        self.wait(wait, for_bytes=True)
        if not self._connected:
            raise OSError("unplugged")
        data, self._in = self._in[:4096], self._in[4096:]
        return data

    def close(self):
        self._connected = False

    # The devices' end.

    def read(self):
        heard, self._out, self._new_client = (self._out, self._new_client), b"", False
        return heard

    def write(self, data):
        self._in += b"" if self.forgotten else data

    def hang_up(self):
        self._connected = False

    def plug(self):
        self._plugged = True

    def unplug(self):
        self._plugged = self._connected = False
