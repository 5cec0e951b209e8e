"""Takes the place of an instrument whose driver came with no simulator.

`GET ["signal", "unit"]` gives `[value, "unit"]`, with a unit of its choice for null. `SET ["signal", value]`
gives `OK`. The real driver is not run: `drivers` puts a stand-in of its own on an address of this kind.
"""

import json

from simulators.devices.base import Device

PREFIX = "stand-in:"


class StandIn(Device):
    usual_request = b'GET ["value", ""]\n'

    def answer(self, request: bytes) -> bytes:
        verb, _, arguments = request.strip().partition(b" ")
        if verb == b"ID?":
            return b"STAND-IN\n"
        try:
            signal, detail = json.loads(arguments)
        except ValueError:
            return self.error(request)
        if verb == b"SET":
            self.terminals.drive(signal, detail)
            return b"OK\n"
        if detail is None:
            detail = getattr(self.terminals, "unit_of", lambda signal: "")(signal)
        return json.dumps([float(self.terminals.sense(signal, detail)), detail]).encode() + b"\n"

    def error(self, request: bytes) -> bytes:
        return b"ERR\n"
