"""Serves simulated instruments, byte for byte, on pseudo-terminals or loopback TCP."""

import logging
import math
import os
import selectors
import socket
import tempfile
import threading
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from typing import Any, Literal, Self

from simulators.bus import Bus
from simulators.devices import find
from simulators.devices.base import Terminals
from simulators.devices.stand_in import PREFIX, StandIn
from simulators.faults import Fault
from simulators.station import Station
from simulators.wires import PtyWire, TcpWire, Wire

__all__ = ["Server", "Terminals"]


class Server:
    """`add` the instruments, then `start`. One thread serves them all, so `Terminals` need no lock."""

    def __init__(
        self, time_scale: float = 1.0, transport: Literal["pty", "tcp"] | None = None, seed: int = 0
    ) -> None:
        if not time_scale > 0:
            raise ValueError(f"time_scale must be above 0, not {time_scale}")
        if transport not in ("pty", "tcp", None):
            raise ValueError(f"the transport is pty or tcp, not {transport!r}")
        self._time_scale, self._seed = time_scale, seed
        self._transport = transport or ("pty" if hasattr(os, "openpty") else "tcp")
        self._links: dict[str, list[Station]] = {}
        self._stations: dict[str, Station] = {}
        self._people: list[str] = []
        self._for_all: list[Fault] = []
        self._told: set[tuple[str, type[Exception]]] = set()
        self._lock = threading.Lock()
        self._held = ExitStack()
        self._bell: socket.socket | None = None

    def add(
        self, link: str, name: str, driver: str, settings: Mapping[str, Any], terminals: Terminals
    ) -> None:
        """Instruments with the same `link` share a bus. A `manual` one has no wire, and an empty address."""
        if self._bell or name in self._stations:
            raise ValueError(f"add '{name}' once, and before the server starts")
        if driver == "manual":
            self._people.append(name)
            return
        if not (kind := find(driver)):
            kind, link = StandIn, f"{PREFIX}{name}"  # it has a protocol, and so a wire, of its own
            logging.getLogger("pumpdaq").warning(
                "note: the driver '%s' has no simulator, so a stand-in takes the place of %s "
                "and the driver itself is not tried",
                driver,
                name,
            )
        if link.lower().startswith("tcp://") and not settings.get("framing"):
            settings = {**settings, "framing": "tcp"}
        device = kind(settings, terminals, self._transport == "tcp")
        for first in self._links.get(link, [])[:1]:
            device.share(first.device)
        self._stations[name] = Station(name, device, self._time_scale, self._seed)
        self._links.setdefault(link, []).append(self._stations[name])
        for fault in self._for_all:
            self._stations[name].arm(fault)

    def start(self) -> dict[str, str]:
        """Serve in the background. Returns the address of each instrument."""
        if self._bell:
            raise ValueError("the server has been started already")
        buses = [Bus(self._lay_wire(stations), stations) for stations in self._links.values()]
        self._bell, ear = socket.socketpair()
        self._held.enter_context(ear)
        for bus in buses:
            for station in bus.stations if isinstance(bus.wire, PtyWire) else ():
                station.leave_stale_bytes()
        thread = threading.Thread(target=self._serve, args=(buses, ear), name="simulators", daemon=True)
        thread.start()
        self._held.callback(thread.join)
        self._held.enter_context(self._bell)  # closing it ends the thread
        addresses = {
            station.name: PREFIX * isinstance(station.device, StandIn) + bus.wire.address
            for bus in buses
            for station in bus.stations
        }
        return addresses | dict.fromkeys(self._people, "")

    def inject(self, fault: Fault) -> None:
        with self._lock:
            for station in self._select(fault.instrument):
                station.arm(fault)
                if self._bell and fault.kind == "stale":
                    station.leave_stale_bytes()
                    self._bell.send(b"!")
            if fault.instrument == "*":
                self._for_all.append(fault)

    def clear(self, instrument: str | None = None) -> None:
        """Inject no more. Replies that are already late still come."""
        with self._lock:
            for station in self._select(instrument or "*"):
                station.clear()
            if instrument in (None, "*"):
                self._for_all.clear()

    def fired(self, instrument: str) -> Counter[str]:
        """How often each kind of fault has struck, so that a test can show that it did."""
        with self._lock:
            return sum((station.fired for station in self._select(instrument)), Counter())

    def close(self) -> None:
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _select(self, instrument: str) -> list[Station]:
        if instrument == "*":
            return list(self._stations.values())
        if instrument not in self._stations:
            raise ValueError(
                f"no simulated instrument '{instrument}'; there are: {', '.join(self._stations)}"
            )
        return [self._stations[instrument]]

    def _lay_wire(self, stations: list[Station]) -> Wire:
        scheme = stations[0].device.scheme
        wire: Wire
        if scheme != "socket" or self._transport == "tcp":
            wire = TcpWire(scheme)
        else:
            folder = self._held.enter_context(tempfile.TemporaryDirectory(prefix="pumpdaq-"))
            wire = PtyWire(Path(folder, "tty"))
        self._held.callback(wire.close)
        return wire

    def _serve(self, buses: list[Bus], ear: socket.socket) -> None:
        while True:
            # Descriptors come and go with clients and replugs, and these selectors cost nothing to make.
            with getattr(selectors, "PollSelector", selectors.SelectSelector)() as selector:
                selector.register(ear, selectors.EVENT_READ)
                with self._lock:
                    wake_at = min((bus.next_event() for bus in buses), default=math.inf)
                for bus in buses:
                    for descriptor in bus.wire.watched():
                        selector.register(descriptor, selectors.EVENT_READ, bus)
                ready = [key.data for key, _ in selector.select(min(wake_at - monotonic(), 60))]
            if None in ready and not ear.recv(4096):
                return
            with self._lock:
                for bus in buses:
                    try:
                        if any(bus is other for other in ready):
                            bus.listen(monotonic())
                        bus.talk(monotonic())
                    except Exception as error:  # a fault in one model must not silence the other instruments
                        self._tell(bus.stations[0].name, error)

    def _tell(self, name: str, error: Exception) -> None:
        """Says in one line, and once, why an instrument is silent. It will fail again at each reading."""
        if (name, type(error)) not in self._told:
            self._told.add((name, type(error)))
            logging.getLogger("pumpdaq").warning("note: the simulated %s cannot answer: %s", name, error)
