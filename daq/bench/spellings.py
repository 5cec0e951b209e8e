"""Units as pump engineers write them, respelt as products and quotients of plain names."""

import re


class UnitError(ValueError):
    """A unit or a quantity that cannot be used where it stands."""


_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "₂": "2", "⁻": "-", "−": "-", "–": "-", "—": "-", "\xa0": " "}
    | {"·": "*", "⋅": "*", "•": "*", "×": "*", ".": "*", "º": "°", "˚": "°", "℃": "°C", "℉": "°F"}
    | {"μ": "u", "µ": "u", "ℓ": "L", "″": '"', "”": '"', "“": '"', "′": "'", "’": "'", "％": "%", "㎥": "m3"}
)
_WORD = re.compile(r"(?:[^\W\d]|°)+(?:2[oO])?")

# These mean the same in any letter case.
_CASES = {
    word.lower(): word
    for word in "mm cm m ft inch L s min h Pa hPa kPa MPa bar mbar psi inHg mmHg cmHg mH2O mmH2O cmH2O inH2O "  # noqa: SIM905
    "ftH2O kgf kg lbf lb N kN W kW hp A mA V mV kV rpm rps Hz degC degF gal dm kL cc atm torr cP cSt".split()
}
_SYNONYMS = {
    "m": "meter meters metre metres mtr mtrs mlc mcl",
    "inch": "in ins inches",
    "ft": "foot feet",
    "thou": "mil mils",
    "s": "sec secs second seconds seg",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d day days",
    "L": "lt lts ltr ltrs lit liter liters litre litres",
    "gal": "gals gallon gallons usgal usg",
    "imperial_gallon": "igal impgal ukgal",
    "oil_barrel": "bbl bbls barrel barrels",  # pint's barrel is 31.5 gallons, not 42
    "kilooil_barrel": "kbbl",
    "(gal/min)": "gpm usgpm",
    "(gal/h)": "gph usgph",
    "(gal/day)": "gpd usgpd",
    "(Mgal/day)": "mgd usmgd",
    "(imperial_gallon/min)": "igpm impgpm ukgpm",
    "(imperial_gallon/h)": "igph impgph ukgph",
    "(L/s)": "lps",
    "(L/min)": "lpm lmin",
    "(L/h)": "lph",
    "(L/day)": "lpd",
    "(ML/day)": "mld",
    "(m^3/s)": "cumec cumecs",
    "(m^3/min)": "cmm",
    "(m^3/h)": "cmh",
    "(m^3/day)": "cmd",
    "(ft^3/s)": "cfs cusec cusecs",
    "(ft^3/min)": "cfm",
    "(ft^3/h)": "cfh",
    "(oil_barrel/day)": "bpd bopd bwpd bfpd",
    "(oil_barrel/h)": "bph",
    "(oil_barrel/min)": "bpm",
    "kg": "kgs",
    "lb": "lbs lbm",
    "kgf": "kp",
    "(kgf/cm^2)": "ksc atü",
    "bar": "bars",
    "mbar": "mb millibar millibars",
    "psi": "psid",
    "Pa": "pascal pascals",
    "W": "watt watts",
    "kW": "kilowatt kilowatts",
    "hp": "bhp whp horsepower",
    "metric_horsepower": "ps cv",
    "A": "amp amps ampere amperes",
    "V": "volt volts vac vdc",
    "revolution": "r rev revs tr giri obr",
    "rpm": "upm",
    "(N*m)": "nm",
    "(kN*m)": "knm",
    "(N*cm)": "ncm",
    "(N*mm)": "nmm",
    "(daN*m)": "danm",
    "degC": "°c c oc celsius",
    "degF": "°f f fahrenheit",
    "K": "k kelvin",
    "degree": "°",
    "%": "percent pct",
}
# In Cyrillic and Chinese, and the one-sign units of Japanese and Korean keyboards.
_NATIVE = {
    "m": "м 米 ｍ",
    "mm": "мм 毫米 ㎜",
    "cm": "см",
    "(m^3)": "立方米",
    "L": "л 升",
    "s": "с сек 秒",
    "min": "мин 分 分钟 分鐘",
    "h": "ч час 时 時 小时 小時 ｈ",
    "Pa": "па",
    "kPa": "кпа 千帕 ㎪",
    "MPa": "мпа 兆帕 ㎫",
    "bar": "бар",
    "kgf": "кгс",
    "N": "н",
    "W": "вт",
    "kW": "квт 千瓦 ㎾",
    "A": "а",
    "V": "в",
    "revolution": "об 转 轉",
}
_SPELLINGS = _CASES | {
    word: unit for table in (_SYNONYMS, _NATIVE) for unit, words in table.items() for word in words.split()
}

_HEIGHT = r"(mm|cm|m|in|inch|inches|ft|feet)"
_WATER = r"(?:h2[o0]|w\*? ?[cgs]|c\*? ?[ae]|aq|(?:of )?water)"
# Each pattern, in any letter case, and what it stands for.
_PHRASES = [
    (re.compile(pattern, re.I), meaning)
    for pattern, meaning in (
        (r"^(-+|p\*?u\*?|fraction)$", "1"),
        (r"^(\"|'') ?", "in "),
        (r"^' ?", "ft "),
        (r"^iw[cg]$", "inH2O"),
        (rf"\b{_HEIGHT}[ *_]*{_WATER}\b\*?(?!\w)", r"\1H2O"),
        (rf"\b{_HEIGHT}[ *_]*(?:of )?hg\b", r"\1Hg"),
        (r"\b(inch|inches)(?=H2O|Hg)", "in"),
        (r"\bfeet(?=H2O|Hg)", "ft"),
        (r"(°|\bdeg(?:rees?)?)[ *]*([cf])\b", r"°\2"),
        (r"\b(us|uk|imp)[ *]+(?=g)", r"\1"),
        (r"^([rgl])\*p\*([msh])\*?$", r"\1p\2"),
        (r"^u(?= ?/ ?(min|s)$)", "rev"),
        (r"\bcu[ *]*(m|ft|in)\b\*?(?!\w)", r"\g<1>3"),
        (r"\bsq[ *]+(cm|m|ft|in)\b\*?(?!\w)", r"\g<1>2"),
        (r"^m\^?3(h|hr|s|min|d)$", r"m3/\1"),
        (r" per ", "/"),
        (r"^mpa[ *-]?s$", "millipascal*s"),
        # In a torque or a pressure, kg and lb are weights.
        (r"^(kg|lb|oz)[fs]?[* _-]*(c?m|ft|in)\*?$", r"\1f*\2"),
        (r"^(c?m|ft|in)[* _-]*(kg|lb|oz)[fs]?\*?$", r"\2f*\1"),
        (r"^(kpm|mkp)$", "kgf*m"),
        (r"\b(kg|lb)s?(?= ?/ ?(cm|in)\^?2)", r"\1f"),
    )
]
# Letter case matters in these. Each could be a thousand or a million times what was meant.
_UNCLEAR = [
    (re.compile(pattern), cure)
    for pattern, cure in (
        (r"^mPa$", "a thousandth of a pascal or a million; write MPa or Pa"),
        (
            r"\bM[Ll]\b(?! ?/ ?(?:[dD]|day|Day|DAY|h|hr)$)|\bml ?/ ?(d|day)$",
            "millilitres or megalitres; write mL or megaliter",
        ),
        (r"(?i:\b(mm?|k)(bbl|bpd|bopd)\b)(?<!kbbl)", "thousands or millions of barrels; write bbl or kbbl"),
        (r"\b(Mm|km|Km)\^?3", "thousands or millions of cubic metres; give the figures in m^3"),
        (r"(?i:\b(tons?|mt)\b)", "a metric, short or long ton; write t, short_ton or long_ton"),
        (r"(?i:\bgrs?\b)", "grams or grains; write g"),
    )
]
_APPARENT = re.compile(r"(?i)[km]?(va|var|volt_amperes?)")

_PRESSURE = r"psi|m?bar|[khm]?pa|at|kgf?/cm\^?2|(?:mm|cm|in|\") ?hg|(?:mm|m|ft|in)h2o"
_REFERENCE = r"abs(?:olute?)?|gauge|gage|rel(?:ative)?"
_REFERENCED = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"(?P<unit>{_PRESSURE})[ _-]*\(?(?P<reference>abs|gauge|a|g)\*?\)?",
        rf"(?P<unit>.+?)[ ,_-]*(?:[ ,_-]|\()(?P<reference>{_REFERENCE})\*?\)?",
        r"(?P<unit>m|ft|torr|m?mwc|mca) ?\((?P<reference>[ag])\)",
        rf"(?P<reference>{_REFERENCE})[ ,*]+(?P<unit>.+)",
    )
]


def respelt(unit: str) -> str:
    """
    >>> respelt("ft-lbs"), respelt("m.c.a."), respelt("U/min")
    ('lbf*ft', 'mH2O', 'revolution/min')
    """
    text = _referenced(unit)[0]
    if _APPARENT.fullmatch(text):
        raise UnitError(f"'{unit}' is apparent power; give the real power, in W or kW")
    for pattern, cure in _UNCLEAR:
        if pattern.search(text):
            raise UnitError(f"'{unit}' may mean {cure}")
    text = text.replace("mNm", "mN*m")
    for pattern, meaning in _PHRASES:
        text = pattern.sub(meaning, text).strip()
    text = re.sub(r"(?<=[^\W\d])(-?\d)(?![oO])", r"^\1", text)
    text = re.sub(r"\s*([*/^])\s*", r"\1", text)
    text = re.sub(r"\s+|(?<!\^)-", "*", text)
    text = _WORD.sub(lambda word: _meant(word[0], _SPELLINGS), text)
    return "1" + text if text.startswith("/") or not text else text


def recased(unit: str) -> str:
    """A unit in the letter case that it was taken to have.

    >>> recased("KGF/CM2"), recased("Mm")
    ('kgf/cm2', 'mm')
    """
    return _WORD.sub(lambda word: _meant(word[0], _CASES), unit)


def is_absolute(unit: str) -> bool:
    """Whether a pressure unit says that it is absolute, as `psia` and `bar(a)` do."""
    return _referenced(unit)[1].startswith("a")


def is_gauge(unit: str) -> bool:
    return _referenced(unit)[1].startswith(("g", "r"))


def as_height(unit: str, liquid: str = "H2O") -> str:
    """A column of `liquid` as its height. Any other unit is left as it is.

    >>> as_height("mWC"), as_height("mm Hg", "Hg"), as_height("kPa")
    ('m', 'mm', 'kPa')
    """
    try:
        column = re.fullmatch(rf"(mm|cm|m|in|ft){liquid}", respelt(unit))
    except UnitError:
        return unit
    return column[1] if column else unit


def _meant(word: str, spellings: dict[str, str]) -> str:
    return word if word in ("mPa", "mN") else spellings.get(word.lower(), word)


def _referenced(unit: str) -> tuple[str, str]:
    """The unit, and the word that says whether it is gauge or absolute."""
    text = unit[:200].replace("**", "^").translate(_SIGNS).strip()
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _REFERENCED)), None)
    return (match["unit"], match["reference"].lower()) if match else (text, "")
