"""Simulated instruments, by the name of their driver. They share no code with the drivers."""

from simulators.devices.ascii import PX409, Digimatic
from simulators.devices.base import Device
from simulators.devices.belimo import Belimo
from simulators.devices.modbus_sensors import SDM630, Keller30, WaveshareAI
from simulators.devices.modbus_value import ModbusValue
from simulators.devices.scpi import Multimeter
from simulators.devices.streams import UT61E, Lutron
from simulators.devices.text import Text

DEVICES: dict[str, type[Device]] = {
    "belimo": Belimo,
    "digimatic": Digimatic,
    "keller-30": Keller30,
    "lutron": Lutron,
    "modbus": ModbusValue,
    "px409": PX409,
    "scpi-dmm": Multimeter,
    "sdm630": SDM630,
    "strobe-counter": Multimeter,
    "text": Text,
    "ut61e": UT61E,
    "waveshare-ai": WaveshareAI,
}
