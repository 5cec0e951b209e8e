"""Units as people type them, turned into a factor and an offset."""

import functools
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    import pint

    from daq.reduction.arrays import Array

Values = TypeVar("Values", float, "Array")

_LONGEST = 60
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
_WORD = re.compile(r"(?:[^\W\d]|°)+(?:2[oO])?")
_TERM = r"(?:(?:[^\W\d]+(?:2O)?|%)(?:\^-?\d)?|1)"
# pint evaluates arithmetic, so it is only shown products and quotients of names.
_GRAMMAR = re.compile(rf"\(?{_TERM}\)?(?:[*/]\(?{_TERM}\)?)*")
_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "⁻": "-", "−": "-", "·": "*", "⋅": "*", ".": "*", "º": "°"}
    | {"℃": "°C", "℉": "°F", "μ": "u", "µ": "u", "\xa0": " "}
)
_ANY_CASE = (
    "mm cm m ft inch L s min h Pa hPa kPa MPa bar mbar psi inHg mmHg cmHg mH2O mmH2O cmH2O inH2O ftH2O "
    "kgf kg lbf N W kW hp A mA V mV rpm Hz degC degF gal"
)
_SPELLINGS = {word.lower(): word for word in _ANY_CASE.split()} | {
    "in": "inch",
    "sec": "s",
    "hr": "h",
    "amp": "A",
    "amps": "A",
    "gpm": "(gal/min)",
    "usgpm": "(gal/min)",
    "igpm": "(imperial_gallon/min)",
    "lpm": "(L/min)",
    "lps": "(L/s)",
    "cmh": "(m^3/h)",
    "ksc": "(kgf/cm^2)",
    "cfs": "(ft^3/s)",
    "mwc": "mH2O",
    "mws": "mH2O",
    "maq": "mH2O",
    "bhp": "hp",
    "ps": "metric_horsepower",
    "r": "revolution",
    "rev": "revolution",
    "nm": "(N*m)",
    "knm": "(kN*m)",
    "°c": "degC",
    "c": "degC",
    "°f": "degF",
    "f": "degF",
    "k": "K",
    "°": "degree",
}
_REFERENCED = re.compile(
    r"(psi|bar|mbar|[khm]?pa|kgf?/cm\^?2|(?:mm|cm|in) ?hg)\s*\(?(g|gauge|a|abs)\)?", re.I
)


class UnitError(ValueError):
    """A unit or a quantity that cannot be used where it stands."""


class Scale(NamedTuple):
    """Converts numbers from one unit to another."""

    factor: float
    offset: float = 0.0

    def __call__(self, value: Values) -> Values:
        return value * self.factor + self.offset


def is_absolute(unit: str) -> bool:
    """Whether a pressure unit says that it is absolute, as `psia` and `bar(a)` do."""
    match = _REFERENCED.fullmatch(unit.translate(_SIGNS).strip())
    return match is not None and match[2].lower().startswith("a")


def recased(unit: str) -> str:
    """A unit in the letter case that it was taken to have.

    >>> recased("KGF/CM2"), recased("Mm")
    ('kgf/cm2', 'mm')
    """
    cases = {word.lower(): word for word in _ANY_CASE.split()}
    return _WORD.sub(lambda word: word[0] if word[0] == "mPa" else cases.get(word[0].lower(), word[0]), unit)


def dimensions(unit: str) -> dict[str, float]:
    """The powers of the base dimensions in a unit.

    >>> dimensions("m/s") == {"[length]": 1, "[time]": -1}
    True
    """
    return {str(base): float(power.real) for base, power in _parse(unit).dimensionality.items()}


def split(text: object, example: str = "m") -> tuple[float, str]:
    """The number and the unit of a quantity.

    >>> split("0.8629e-6 m^2/s")
    (8.629e-07, 'm^2/s')
    """
    match = _QUANTITY.fullmatch(str(text)[: 2 * _LONGEST].replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise UnitError(
            f"{str(text)[:_LONGEST]!r} is not a number with a unit; write it like '1.5 {example}'"
        )
    if not match[2]:
        raise UnitError(f"{match[1]} has no unit; write it like '{match[1]} {example}'")
    if match[2].startswith(","):
        raise UnitError(f"'{text}' has a comma; write decimals with a point, and no thousands separator")
    return float(match[1]), match[2]


class Units:
    """Unit conversion, under a bench's local conventions such as 1 kgf/cm^2 = 98100 Pa."""

    def __init__(self, conventions: Mapping[str, object] | None = None) -> None:
        self._local: dict[pint.Unit, float] = {}
        self._scales: dict[tuple[str, str], Scale] = {}
        for unit, meaning in (conventions or {}).items():
            ratio = Units().value(meaning, unit)
            if not 0.9 < ratio < 1.1:
                raise UnitError(f"'{meaning}' is {ratio:.4g} {unit}; a convention may differ by 10 % at most")
            self._local[_parse(unit)] = ratio

    def scale(self, source: str, target: str) -> Scale:
        """How to turn a number in `source` into one in `target`.

        >>> round(Units().scale("m3/h", "l/s")(36.0), 9)
        10.0
        """
        if source == target:
            return Scale(1.0)
        if (source, target) not in self._scales:
            self._scales[source, target] = self._find_scale(source, target)
        return self._scales[source, target]

    def value(self, text: object, unit: str, example: str = "") -> float:
        """A quantity such as '460 mm' as a number in `unit`."""
        number, given = split(text, example or unit)
        if is_absolute(given):
            raise UnitError(f"'{text}' is marked absolute; write the plain unit here")
        return self.scale(given, unit)(number)

    def difference(self, text: object, unit: str) -> float:
        """As `value`, for a step: 0.3 degC is then 0.3 K."""
        number, given = split(text, unit)
        return number * self.scale(given, unit).factor

    def _find_scale(self, source: str, target: str) -> Scale:
        given, wanted = _parse(source), _parse(target)
        if given.dimensionality != wanted.dimensionality:
            raise UnitError(f"'{source}' has the wrong dimension; use a unit that converts to {target}")
        turns = _turns(given) - _turns(wanted)
        if turns and given.dimensionless:
            raise UnitError(f"'{source}' does not convert to {target}; use that unit, or a calibration")
        quantity = _registry().Quantity
        offset = float(quantity(0.0, given).m_as(wanted))
        factor = float(quantity(1.0, given).m_as(wanted)) - offset
        # pint takes 1 Hz for 1 rad/s. On a shaft it is one turn a second.
        factor *= math.tau**-turns * self._local.get(given, 1.0) / self._local.get(wanted, 1.0)
        exact = float(f"{factor:.10g}")  # a litre is 0.001 m³, where pint has 0.0010000000000000002
        return Scale(exact if math.isclose(exact, factor, rel_tol=1e-13) else factor, offset)


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry()
    registry.define("mH2O = 9806.65 Pa")
    registry.define("mmH2O = 9.80665 Pa")
    return registry


def _turns(unit: "pint.Unit") -> int:
    """The power of the angle in a unit: 1 for rpm, 0 for Hz."""
    return int(dict(_registry().Quantity(1.0, unit).to_root_units().unit_items()).get("radian", 0).real)


def _spell(unit: str) -> str:
    text = unit.translate(_SIGNS).strip().replace("**", "^")
    if match := _REFERENCED.fullmatch(text):
        text = match[1]
    text = re.sub(r"(?i)(°|\bdeg) ?([cf])\b", r"°\2", text)
    text = re.sub(r"(?i)\b(mm|cm|m|in|ft)[ *](hg|h2o)\b|\b(us) (gpm)", r"\1\2\3\4", text)
    text = re.sub(r"(?i)^r\*p\*m\*?$", "rpm", text)
    # In a torque, kg and lb are weights.
    text = re.sub(r"(?i)^(kg|lb)[* -](c?m|ft|in)$|^(ft|in)[* -](lb)$", r"\1\4f*\2\3", text)
    text = re.sub(r"(?i)\bkg(?= ?/ ?cm\^?2)", "kgf", text)
    text = re.sub(r"(?<=[^\W\d])(-?\d)(?![oO])", r"^\1", text)
    text = re.sub(r"\s*([*/^])\s*", r"\1", text)
    text = re.sub(r"\s+|(?<!\^)-", "*", text)
    text = _WORD.sub(
        lambda word: word[0] if word[0] == "mPa" else _SPELLINGS.get(word[0].lower(), word[0]), text
    )
    return "1" + text if text.startswith("/") or not text else text


@functools.lru_cache(maxsize=512)
def _parse(unit: str) -> "pint.Unit":
    unknown = UnitError(f"'{unit[:_LONGEST]}' is not a known unit; spell it like mm, kPa, m^3/h or N*m")
    if len(unit) > _LONGEST or not _GRAMMAR.fullmatch(text := _spell(unit)):
        raise unknown
    if re.fullmatch(r"[kM]?VA", text):
        raise UnitError(f"'{unit}' is apparent power; give the real power, in W or kW")
    registry = _registry()  # a broken installation is no fault of the unit's
    try:
        parsed: pint.Unit = registry.parse_units(text)
        _turns(parsed)
    except Exception as error:  # pint's parser raises many unrelated types
        raise unknown from error
    return parsed
