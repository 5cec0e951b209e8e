"""Simulated instruments, by the name of their driver. They share no code with the drivers.

A plug-in's simulator subclasses `Device` or `ModbusDevice`.
"""

from importlib import metadata

from simulators.devices.ascii import PX409, Digimatic, Magtrol
from simulators.devices.base import Device
from simulators.devices.belimo import Belimo
from simulators.devices.drives import AbbDrive, DeltaVfd
from simulators.devices.labjack import LabJackT
from simulators.devices.modbus import ModbusDevice, Refusal
from simulators.devices.modbus_sensors import SDM630, Keller30, Mag6000, WaveshareAI
from simulators.devices.modbus_value import ModbusValue
from simulators.devices.opcua import OpcUa
from simulators.devices.scpi import Multimeter
from simulators.devices.streams import UT61E, Lutron
from simulators.devices.text import Text
from simulators.devices.wt300 import WT300

__all__ = ["DEVICES", "Device", "ModbusDevice", "Refusal", "find"]

DEVICES: dict[str, type[Device]] = {
    "abb-drive": AbbDrive,
    "belimo": Belimo,
    "delta-vfd": DeltaVfd,
    "digimatic": Digimatic,
    "keller-30": Keller30,
    "labjack-t": LabJackT,
    "lutron": Lutron,
    "mag6000": Mag6000,
    "magtrol": Magtrol,
    "modbus": ModbusValue,
    "opcua": OpcUa,
    "px409": PX409,
    "scpi-dmm": Multimeter,
    "sdm630": SDM630,
    "strobe-counter": Multimeter,
    "text": Text,
    "ut61e": UT61E,
    "waveshare-ai": WaveshareAI,
    "wt300": WT300,
}


def find(driver: str) -> type[Device] | None:
    """A driver's simulator: ours, or one that another package offers by entry point."""
    if driver in DEVICES:
        return DEVICES[driver]
    for plugin in metadata.entry_points(group="pumpdaq.simulators", name=driver):
        try:
            device = plugin.load()
        except Exception as error:
            raise ValueError(
                f"the simulator of '{driver}' failed to load; reinstall its package: {error}"
            ) from error
        if isinstance(device, type) and issubclass(device, Device):
            return device
        raise ValueError(
            f"the simulator of '{driver}' is not a simulators.devices.Device; fix its entry point"
        )
    return None
