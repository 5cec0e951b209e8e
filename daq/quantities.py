"""The channels and results that the reduction knows, with their units."""

from typing import NamedTuple


class Quantity(NamedTuple):
    unit: str  # inside the program: SI, but the valve is in percent
    shown: str  # on screen and in tables, unless the bench file chooses another
    label: str


CHANNELS = {
    "valve": Quantity("%", "%", "Valve"),
    "weir_head": Quantity("m", "mm", "Weir head"),
    "flow": Quantity("m^3/s", "m^3/s", "Flow"),
    "suction_pressure": Quantity("Pa", "kPa", "Suction pressure"),
    "suction_vacuum": Quantity("Pa", "kPa", "Suction vacuum"),
    "discharge_pressure": Quantity("Pa", "kPa", "Discharge pressure"),
    "speed": Quantity("rad/s", "rpm", "Speed"),
    "deflection": Quantity("m", "mm", "Deflection"),
    "torque": Quantity("N*m", "N*m", "Torque"),
    "shaft_power": Quantity("W", "kW", "Shaft power"),
    "electric_power": Quantity("W", "kW", "Electric power"),
    "current": Quantity("A", "A", "Current"),
    "water_temperature": Quantity("K", "degC", "Water temperature"),
    "atmosphere": Quantity("Pa", "kPa", "Atmosphere"),
}

RESULTS = {
    "flow": CHANNELS["flow"],
    "head": Quantity("m", "m", "Head"),
    "water_power": Quantity("W", "kW", "Water power"),
    "shaft_power": CHANNELS["shaft_power"],
    "efficiency": Quantity("1", "%", "Efficiency"),
}

QUANTITIES = CHANNELS | RESULTS

# These are gauge pressures, so an absolute reading needs the atmosphere taken off.
GAUGES = ("suction_pressure", "suction_vacuum", "discharge_pressure")
