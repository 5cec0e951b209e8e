"""A wire and the instruments on it. Time is passed in, so that tests can run it on a clock of their own."""

import math
from dataclasses import dataclass, field

from simulators.station import Station
from simulators.wires import Wire


@dataclass
class Bus:
    wire: Wire
    stations: list[Station]
    heard: bytearray = field(default_factory=bytearray)
    replug_at: float = math.inf

    def listen(self, now: float) -> None:
        data, new_client = self.wire.read()
        if new_client:
            self.heard.clear()
            for station in self.stations:
                station.leave_stale_bytes()
        self.heard += data
        while request := self.stations[0].device.take(self.heard):
            speakers: dict[int, Station] = {}  # one for each unit
            for station in sorted(self.stations, key=lambda station: station.device.is_part):
                if station.device.unit not in speakers or station.device.claims(request):
                    speakers[station.device.unit] = station
            for station in speakers.values():
                station.hear(request, now)
        del self.heard[:-65536]  # the longest request is OPC UA's

    def talk(self, now: float) -> None:
        if now >= self.replug_at:
            self.replug_at = math.inf
            self.wire.plug()
        for station in self.stations:
            if data := station.due(now):
                self.wire.write(data)
            outage, station.outage = station.outage, None
            if outage and outage.kind == "unplug":
                self.wire.unplug()
                self.replug_at = now + outage.duration
            elif outage and station.device.is_networked:
                self.wire.hang_up()

    def next_event(self) -> float:
        return min(self.replug_at, *(station.next_event() for station in self.stations))
