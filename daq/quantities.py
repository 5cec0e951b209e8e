"""The channels and results that the reduction knows, each declared once."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Quantity:
    unit: str  # inside the program: SI, but valves are in percent
    shown: str  # in tables
    label: str
    screen: str = ""  # on screen, unless the bench file chooses another; by default as in tables

    def __post_init__(self) -> None:
        object.__setattr__(self, "screen", self.screen or self.shown)


@dataclass(frozen=True, kw_only=True)
class Result(Quantity):
    symbol: str  # with _ before a subscript
    # The powers of the speed and of the density that it goes with. None: it is the rig's, not the pump's.
    affinity: tuple[int, int] | None
    always: bool = True  # or else only where the bench can give it


RESULTS = {
    "flow": Result("m^3/s", "m^3/s", "Flow", "L/s", symbol="Q", affinity=(1, 0)),
    "head": Result("m", "m", "Head", symbol="H", affinity=(2, 0)),
    "water_power": Result("W", "kW", "Water power", symbol="L_w", affinity=(3, 1)),
    "shaft_power": Result("W", "kW", "Shaft power", symbol="L_p", affinity=(3, 1)),
    "efficiency": Result("1", "%", "Efficiency", symbol="η", affinity=(0, 0)),
    "npsh_available": Result("m", "m", "NPSH available", symbol="NPSH_A", affinity=None, always=False),
    "overall_efficiency": Result(
        "1", "%", "Overall efficiency", symbol="η_gr", affinity=(0, 0), always=False
    ),
}

ALWAYS = tuple(name for name, result in RESULTS.items() if result.always)

_FIRST = {
    "valve": Quantity("%", "%", "Valve"),
    "weir_head": Quantity("m", "mm", "Weir head"),
    "flow": RESULTS["flow"],
    "suction_pressure": Quantity("Pa", "kPa", "Suction pressure"),
    "suction_vacuum": Quantity("Pa", "kPa", "Suction vacuum"),
    "discharge_pressure": Quantity("Pa", "kPa", "Discharge pressure"),
    "speed": Quantity("rad/s", "rpm", "Speed"),
    "deflection": Quantity("m", "mm", "Deflection"),
    "torque": Quantity("N*m", "N*m", "Torque"),
    "shaft_power": RESULTS["shaft_power"],
    "electric_power": Quantity("W", "kW", "Electric power"),
    "current": Quantity("A", "A", "Current"),
    "water_temperature": Quantity("K", "degC", "Water temperature"),
    "atmosphere": Quantity("Pa", "kPa", "Atmosphere"),
}

# Bench files were free to log anything under these names before they had a meaning, so a channel
# has that meaning only if its unit fits. A name that is added belongs here.
NEWER = {
    "suction_valve": Quantity("%", "%", "Suction valve"),
    "drive": Quantity("rad/s", "rpm", "Drive"),
    "weir_filling": Quantity("m^3/s", "L/s", "Weir filling"),
    "differential_pressure": Quantity("Pa", "kPa", "Differential pressure"),
    "manometer": Quantity("m", "mm", "Manometer"),
    "pulse_rate": Quantity("Hz", "Hz", "Pulse rate"),
    "volume": Quantity("m^3", "L", "Volume"),
    "mass": Quantity("kg", "kg", "Mass"),
    "fill_time": Quantity("s", "s", "Fill time"),
    "voltage": Quantity("V", "V", "Voltage"),
    "power_factor": Quantity("1", "", "Power factor"),
    "motor_efficiency": Quantity("1", "%", "Motor efficiency"),
    "density": Quantity("kg/m^3", "kg/m^3", "Density"),
}

CHANNELS: dict[str, Quantity] = _FIRST | NEWER

# Readings that refine a result. Where one is blank it counts as zero, and it has no accuracy of its own.
CORRECTIONS = ("weir_filling",)

# A run's export has these, and the flow that it holds cannot be found again without them.
_SPREADS = {
    f"{name}_spread": replace(CHANNELS[name], label=f"{CHANNELS[name].label} spread")
    for name in ("differential_pressure", "manometer")
}

QUANTITIES: dict[str, Quantity] = {**CHANNELS, **_SPREADS, **RESULTS}

# These are gauge pressures, so an absolute reading needs the atmosphere taken off.
GAUGES = ("suction_pressure", "suction_vacuum", "discharge_pressure")
