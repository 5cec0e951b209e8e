"""Headers as people write them, such as 'Total head, H (m)', taken for our names where the unit fits."""

import re
from collections.abc import Collection, Iterator

from daq.bench.spellings import as_height
from daq.quantities import GAUGES
from daq.reduction.routes import POWER_ROUTES, SUCTIONS
from daq.tables.headers import BRACKETED, DERIVED, NUMERIC, bracketed, fits, key, reads_head, split_header

# Left out because they have two meanings: power, input power, temperature, suction head, motor speed.
_NAMES = {
    "flow": "q, flow rate, flowrate, capacity, discharge, delivery, volume flow, volume flow rate, "
    "volumetric flow, volumetric flow rate, rate of flow, pump flow, water flow, water flow rate, "
    "discharge rate, discharge flow, measured flow",
    "head": "h, total head, tdh, total dynamic head, pump head, differential head, total differential head, "
    "total pump head, manometric head, total manometric head, developed head, measured head",
    "weir_head": "weir level, head over weir, head on weir",
    "suction_pressure": "inlet pressure, intake pressure, suction, inlet, p suction, p in, p inlet",
    "suction_vacuum": "vacuum, inlet vacuum, vacuum pressure",
    "discharge_pressure": "outlet pressure, delivery pressure, discharge, delivery, outlet, p discharge, "
    "p out, p outlet",
    "speed": "n, rpm, rotational speed, rotation speed, speed of rotation, pump speed, shaft speed",
    "torque": "shaft torque, pump torque",
    "shaft_power": "bhp, brake power, brake horsepower, absorbed power, power absorbed, mechanical power, "
    "pump power input, p2",
    "electric_power": "electrical power, motor input, motor input power, electrical input, "
    "electrical input power, electric input power, active power, p1",
    "water_power": "hydraulic power, whp, water horsepower",
    "efficiency": "η, eta, eff, pump efficiency, pump eff",
    "overall_efficiency": "wire to water efficiency",
    "npsh_available": "npsh, npsha, npsh a, npsh av",
    "current": "i, amps, amperes, motor current, line current",
    "voltage": "volts, motor voltage, line voltage, supply voltage",
    "power_factor": "pf, cos phi, cosphi, cos φ, cosφ, cos ϕ, cosϕ",
    "motor_efficiency": "motor eff",
    "water_temperature": "water temp, liquid temperature, fluid temperature",
    "atmosphere": "barometer, barometric pressure, atmospheric pressure",
    "density": "ρ, rho, liquid density, fluid density, water density",
    "volume": "collected volume, volume collected, water volume",
    "mass": "weight, collected mass, mass collected, water mass, mass of water",
    "fill_time": "time, t, duration, filling time, time to fill, collection time, time taken",
}
_MEANINGS = {name: [name] for name in NUMERIC}
for _name, _words in _NAMES.items():
    for _word in _words.split(", "):
        _MEANINGS.setdefault(key(_word), []).append(_name)

# Headers that are their own units.
_UNITS = {"rpm": "rpm", "bhp": "hp", "whp": "hp", "amps": "A", "amperes": "A", "volts": "V"}
_SYMBOL = r"(?:[QHNnPpTtIUVMmρη]|[Pp]_?(?:[12sd]|in|out)|TDH|BHP)"
_SYMBOLS = re.compile(rf"^{_SYMBOL}\b[\s,:=-]+(?=\w\w)|[\s,]+{_SYMBOL}$|\s*[(\[]{_SYMBOL}[)\]]")
_FIGURES = re.compile(r"^\d|\d[\d.,;]\d")  # as in a row of readings, which is soon passed over
_ABSOLUTE = r"(?<![^\W_])p?abs(?:olut[eoa]?|\.)?(?![^\W_])|\(a\)"
_GAUGE = r"(?<![^\W_])(?:gauge|gage)(?![^\W_])|\(g\)"
# Each in the order that the reduction prefers.
_RIVALS = (("weir_head", "flow", "volume", "mass"), ("discharge_pressure", "head"), POWER_ROUTES, SUCTIONS)
_FLOWS = {"flow", "weir_head", "differential_pressure", "manometer", "pulse_rate"}


def says_absolute(text: str) -> bool:
    return bool(re.search(_ABSOLUTE, text, re.I))


def without_reference(text: str) -> str:
    """
    >>> without_reference("Inlet (abs) [kPa]"), without_reference("Inlet [kPa] gauge")
    ('Inlet [kPa]', 'Inlet [kPa]')
    """
    plain = re.sub(r"\(\W*\)|\[\W*\]", "", re.sub(f"{_ABSOLUTE}|{_GAUGE}", "", text, flags=re.I))
    return " ".join(plain.split()).strip(" ,_")


def meanings(text: str, under: str = "") -> list[tuple[str, str]]:
    """Our names that a header may stand for, each with its unit. `under` is the one in the row below.

    >>> meanings("Capacity, Q (m3/h)"), meanings("torque_Nm"), meanings("Capacity [L]")
    ([('flow', 'm3/h')], [('torque', 'Nm')], [])
    """
    if len(text) > 80 or _FIGURES.search(text) or DERIVED.fullmatch(key(split_header(text)[0])):
        return []
    found: dict[str, str] = {}
    for variant, allowed in ((text, NUMERIC), (without_reference(text), (*GAUGES, "atmosphere"))):
        for words, unit in _splits(variant, under):
            for name in _MEANINGS.get(words, ()):
                if name in allowed and (not unit or (fits(name, unit) and not _unclear(name, words, unit))):
                    found[name] = found.get(name) or unit
    return list(found.items())


def _splits(text: str, under: str) -> Iterator[tuple[str, str]]:
    """Each way to part it into a name, as a key, and a unit."""
    name, unit = split_header(text)
    ways = [(name, unit or under)]
    if unit and under:  # the brackets may hold a symbol
        ways.append((text, under))
    if not unit:  # as in 'Flow, L/s', 'Q / m3/h', 'Head in m' and 'flow_l_s'
        parts = ((text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r" in |[ ,/_]+", text))
        ways += [(start, end.replace("_", "/")) for start, end in parts if end not in ("", "1", "in")]
        if (inner := BRACKETED.search(text)) and inner.start():  # as in 'Pressure [bar] inlet'
            around = text[: inner.start()], text[inner.end() :]
            ways += [(" ".join(words), bracketed(text)[0]) for words in (around, around[::-1])]
    for start, end in ways:
        for words in (start, _SYMBOLS.sub("", start)):
            words = key(re.sub("[.,]", " ", words))
            yield words, end or _UNITS.get(words, "")


def _unclear(name: str, words: str, unit: str) -> bool:
    """'Suction [inHg]' may be a vacuum, 'Suction [m]' a lift, and 'h [mm]' a level."""
    if name in ("suction_pressure", "discharge_pressure") and "pressure" not in words:
        return reads_head(name, unit) or as_height(unit, "Hg") != unit
    return words == "h" and not reads_head("discharge_pressure", as_height(unit))


def is_needed(name: str, text: str, named: Collection[str], guessed: Collection[str]) -> bool:
    """An everyday name fills a gap. It never displaces a column that is `named` as ours, or mapped."""
    rivals = {rival for group in _RIVALS if name in group for rival in group[group.index(name) :]}
    ours = key(without_reference(text)).startswith(name)  # as in 'torque_Nm'
    if name in named or (rivals & set(named) and not ours):
        return False
    present = {*named, *guessed}
    if name in ("volume", "mass", "fill_time"):
        return "fill_time" in present and bool({"volume", "mass"} & present) and not _FLOWS & present
    if name == "head" and key(split_header(text)[0]) == "h":  # or it may be a weir's, or a gauge's height
        return "discharge_pressure" not in present and bool((_FLOWS | {"volume", "mass"}) & present)
    return True
