"""Instrument drivers that give the right value or a typed error, whatever the wire does.

    with drivers.open("keller-30", "COM4", device_id=2) as gauge:
        print(gauge.read()["pressure"])

To add a driver, subclass `LineInstrument`, `ModbusInstrument` or `StreamInstrument`.
"""

from drivers.devices.two_rates import two_rate_speed
from drivers.errors import (
    Garbled,
    InstrumentError,
    NoReply,
    NoSignal,
    Overload,
    PortError,
    Refused,
    SettingError,
    WrongInstrument,
    WrongMode,
)
from drivers.instrument import Instrument, Reading
from drivers.protocols.lines import LineInstrument
from drivers.protocols.modbus import ModbusInstrument
from drivers.protocols.stream import StreamInstrument
from drivers.registry import find, names
from drivers.wiring import Links, open

__all__ = [
    "Garbled",
    "Instrument",
    "InstrumentError",
    "LineInstrument",
    "Links",
    "ModbusInstrument",
    "NoReply",
    "NoSignal",
    "Overload",
    "PortError",
    "Reading",
    "Refused",
    "SettingError",
    "StreamInstrument",
    "WrongInstrument",
    "WrongMode",
    "find",
    "names",
    "open",
    "two_rate_speed",
]
