"""Drivers by name: ours, and those that other packages offer by entry point."""

import difflib
from importlib import import_module, metadata

from drivers.errors import SettingError
from drivers.instrument import Instrument

_BUILT_IN = {
    "abb-drive": "abb_drive:AbbDrive",
    "belimo": "belimo:Belimo",
    "delta-vfd": "delta_vfd:DeltaVfd",
    "digimatic": "digimatic:Digimatic",
    "keller-30": "keller:Keller30",
    "labjack-t": "labjack:LabJackT",
    "lutron": "lutron:Lutron",
    "mag6000": "mag6000:Mag6000",
    "magtrol": "magtrol:Magtrol",
    "manual": "manual:Manual",
    "modbus": "modbus:Modbus",
    "opcua": "opcua:OpcUa",
    "px409": "px409:PX409",
    "scpi-dmm": "scpi_dmm:ScpiDmm",
    "sdm630": "sdm630:SDM630",
    "strobe-counter": "strobe_counter:StrobeCounter",
    "text": "text:Text",
    "ut61e": "ut61e:UT61E",
    "waveshare-ai": "waveshare_ai:WaveshareAI",
    "wt300": "wt300:WT300",
}


def _plugins() -> metadata.EntryPoints:
    return metadata.entry_points(group="pumpdaq.drivers")


def names() -> list[str]:
    """The name of every driver that is installed."""
    return sorted(_BUILT_IN.keys() | _plugins().names)


def is_installed(name: str) -> bool:
    """Quick for a built-in driver. To look for plugins, every installed package's metadata is read."""
    return name in _BUILT_IN or name in _plugins().names


def find(name: str) -> type[Instrument]:
    """The driver of that name. A plugin cannot replace a built-in one."""
    if name in _BUILT_IN:
        module, attribute = _BUILT_IN[name].split(":")
        driver = getattr(import_module(f"drivers.devices.{module}"), attribute)
    elif name in _plugins().names:
        try:
            driver = _plugins()[name].load()
        except Exception as error:
            raise SettingError(f"driver '{name}' failed to load; reinstall its package: {error}") from error
    else:
        close = difflib.get_close_matches(name.lower(), names(), n=1)
        cure = f"did you mean '{close[0]}'?" if close else "use one of: " + ", ".join(names())
        raise SettingError(f"unknown driver '{name}'; {cure}")
    if not (isinstance(driver, type) and issubclass(driver, Instrument)):
        raise SettingError(f"driver '{name}' is not a subclass of drivers.Instrument; fix its entry point")
    return driver
