"""A node's engineering unit, and whether a stated unit agrees with it."""

import re
import unicodedata
from collections.abc import Sequence

from drivers.opcua.text import printable

# By UNECE code: our spelling, and then others for the same unit. The codes are those of the OPC Foundation's
# UNECE_to_OPCUA.csv, and P1 is as node-opcua has it.
_UNITS = {
    "MQS": "m^3/s",
    "G53": "m^3/min",
    "MQH": "m^3/h|m3/hr|cmh",
    "G51": "L/s|lps",
    "L2": "L/min|lpm",
    "G2": "gpm|usgpm|gal/min|gal (US)/min",
    "G3": "igpm|gal (UK)/min",
    "KGS": "kg/s",
    "E93": "kg/h",
    "E18": "t/h",
    "74": "millipascal",
    "PAL": "Pa",
    "A97": "hPa|mbar",
    "MBR": "mbar|hPa",
    "KPA": "kPa",
    "MPA": "MPa",
    "BAR": "bar",
    "PS": "psi|lbf/in2",
    "E42": "kgf/cm^2|kg/cm2",
    "N23": "mH2O|mWC",
    "HP": "mmH2O|mmWC",
    "F78": "inH2O",
    "K24": "ftH2O",
    "HN": "mmHg",
    "F79": "inHg",
    "MTR": "m",
    "CMT": "cm",
    "MMT": "mm",
    "FOT": "ft",
    "INH": "inch|in",
    "CEL": "degC|°C|C",
    "FAH": "degF|°F|F",
    "KEL": "K",
    "WTT": "W",
    "KWT": "kW",
    "MAW": "MW",
    "BHP": "hp|bhp",
    "HJ": "metric_horsepower|metric hp|CV|PS",
    "AMP": "A",
    "4K": "mA",
    "VLT": "V",
    "2Z": "mV",
    "KVT": "kV",
    "NU": "N*m",
    "B48": "kN*m",
    "M92": "lbf*ft|ft*lbf|ft*lb|lb*ft",
    "F21": "lbf*inch|lbf*in|in*lbf",
    "B38": "kgf*m",
    "NEW": "N",
    "HTZ": "Hz",
    "RPM": "rpm|r/min|1/min|min-1|U/min|rev/min",
    "RPS": "rps|r/s",
    "2A": "rad/s",
    "MTS": "m/s",
    "C16": "mm/s",
    "IU": "inch/s|in/s",
    "KMQ": "kg/m^3",
    "SEC": "s",
    "P1": "%|percent",
}
_UNITS |= {"M46": _UNITS["RPM"], "C94": _UNITS["RPM"], "A25": _UNITS["HJ"], "N12": _UNITS["HJ"]}
_BY_ID = {int.from_bytes(code.encode()): spellings.split("|")[0] for code, spellings in _UNITS.items()}
_REFERENCE = re.compile(r"(.*(?:bar|psi|pa|cm2))(?:(a)(?:bs(?:olute)?)?|(g)(?:auge)?)")
_LONGEST = 40  # characters of a server's own text


def _plain(unit: str) -> tuple[str, str]:
    """Less its case and its punctuation; and `a` or `g` if it says that it is absolute or gauge."""
    text = re.sub(r"^m(?=Pa$|W$)", "milli", unicodedata.normalize("NFKC", unit).strip())
    text = re.sub(r"[\s^*·⋅.()_−-]", "", text.replace("millipascal", "milliPa")).lower()
    text = "" if text in ("count", "counts") else text  # a calibration's name for a bare number
    found = _REFERENCE.fullmatch(text)
    return (found[1], found[2] or found[3]) if found else (text, "")


_KNOWN = {
    _plain(each)[0]: min(spellings.split("|"), key=_plain)
    for spellings in _UNITS.values()
    for each in spellings.split("|")
}


def is_known(unit: str) -> bool:
    return _plain(unit)[0] in _KNOWN


def is_gauge(unit: str) -> bool:
    return _plain(unit)[1] == "g"


def agree(one: str, other: str) -> bool:
    """Whether they are one unit. `bar` agrees with `bara` and with `barg`, which do not agree."""
    (first, first_is), (second, second_is) = _plain(one), _plain(other)
    same = _KNOWN.get(first, first) == _KNOWN.get(second, second)
    return same and (first_is == second_is or not (first_is and second_is))


def units_of(unit_id: int, shown: str, description: str = "") -> tuple[str, ...]:
    """A node's unit, from its code and the texts beside that. Two, if they contradict each other."""
    coded = _BY_ID.get(unit_id)
    shown = printable(shown, _LONGEST).strip()
    if "absolut" in description.lower() and _plain(absolute := f"{shown}(a)")[1]:
        shown = absolute
    if coded is None:
        return () if shown in ("", "1", "-") else (shown,)
    if not agree(coded, shown):
        return (coded, shown) if is_known(shown) else (coded,)
    return (f"{coded}({reference})" if (reference := _plain(shown)[1]) else coded,)


def settle(stated: str, own: Sequence[str]) -> str:
    """The unit of a node's numbers. Raises ValueError if the `stated` one contradicts its `own`."""
    if len(own) == 1 and not (stated and is_known(own[0])):
        return stated or own[0]
    for unit in own:
        if agree(stated, unit):
            return unit if _plain(unit)[1] else stated
    if len(own) == 1:
        raise ValueError(f"is in {own[0]}, and not in {stated}; write `unit: '{own[0]}'`, or correct the PLC")
    if own:
        raise ValueError(
            f"has the code of {own[0]} but the name {own[1]}; give the true one of the two as its `unit`"
        )
    return stated
