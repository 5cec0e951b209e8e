"""The settings that every instrument has, and field types that drivers share."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

_ESCAPES = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}


def _unescape(text: str) -> str:
    """A shell and single-quoted YAML hand over `\\r` as two characters."""
    text = re.sub(
        r"\\(x[0-9A-Fa-f]{2}|[rnt\\])", lambda m: _ESCAPES.get(m[1]) or chr(int(m[1][1:], 16)), text
    )
    if any(ord(character) > 255 for character in text):
        raise ValueError("only characters up to \\xff can be sent")
    return text


def _from_hex(value: object) -> object:
    return int(value, 16) if isinstance(value, str) and value.lower().startswith("0x") else value


def _parity_name(value: object) -> object:
    if not isinstance(value, str):
        return value
    return {"n": "none", "e": "even", "o": "odd"}.get(value.lower(), value.lower())


def _listed(value: object) -> object:
    return () if value is None else value if isinstance(value, list | tuple) else (value,)


def _check_regex(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern


T = TypeVar("T")
Several = Annotated[tuple[T, ...], BeforeValidator(_listed), Field(max_length=100)]  # one, or a list
Seconds = Annotated[float, Field(gt=0, le=3600)]
Gap = Annotated[float, Field(ge=0, le=60)]
Baud = Annotated[int, Field(ge=50, le=12_000_000)]
Parity = Annotated[Literal["none", "even", "odd"], BeforeValidator(_parity_name)]
DataBits = Annotated[int, Field(ge=7, le=8)]
StopBits = Annotated[int, Field(ge=1, le=2)]
Word = Annotated[int, BeforeValidator(_from_hex), Field(ge=0, le=0xFFFF)]
WireText = Annotated[str, Field(min_length=1), AfterValidator(_unescape)]
Regex = Annotated[str, AfterValidator(_check_regex)]
SignalName = Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")]


class CommonSettings(BaseModel):
    """A driver's `Settings` adds fields to these, and changes defaults to its factory values."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, populate_by_name=True
    )

    timeout: Seconds = 1.0
    interval: float = Field(0.0, ge=0, le=3600)
    gap: Gap = 0.0  # of silence before each request on its link
    open_delay: Gap = 0.0  # for a board that restarts when its port is opened
    baud: Baud = 9600
    data_bits: DataBits = 8
    parity: Parity = "none"
    stop_bits: StopBits = 1
    dtr: bool = True
    rts: bool = True
    device_id: int = Field(1, ge=0, le=255)
    echo: bool = False
