"""Signals that the user describes in settings, as the `modbus`, `opcua` and `text` drivers have them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from drivers.instrument import Reading, beyond_range, sided
from drivers.settings import CommonSettings, Several, SignalName

MOST_SIGNALS = 256
_NOT_INHERITED = {"signal", "register_", "bit", "write_register", "confirm_register", "write"}
_NOT_INHERITED |= {"node", "write_node", "write_scale", "run_node"}


def _as_printed(value: object) -> object:
    """A number if it spells one, in decimal or hexadecimal; else the word itself."""
    if isinstance(value, str):
        with suppress(ValueError):
            return int(value, 0)
        with suppress(ValueError):
            return float(value) if math.isfinite(float(value)) else value
    return value


class Signal(BaseModel):
    model_config = CommonSettings.model_config

    unit: str = ""
    absolute: bool = False
    # The raw values by which the device says that it has none.
    invalid: Several[Annotated[int | float | str, BeforeValidator(_as_printed)]] = ()
    overload_at: float = Field(9e37, gt=0)  # the raw magnitude that means out of range; this one is SCPI's

    def check(self) -> None:
        """Raises ValueError if the settings, with those inherited, make no sense together."""

    def reading(self, raw: float, scale: float = 1.0, offset: float = 0.0) -> Reading:
        if math.isinf(raw):
            return self.blank(sided("sensor_fault", raw * scale))
        if abs(raw) >= self.overload_at:
            return self.blank(beyond_range(raw * scale))
        if math.isfinite(value := raw * scale + offset):
            return Reading(value, self.unit, "", self.absolute)
        return self.blank("sensor_fault")

    def blank(self, flag: str) -> Reading:
        return Reading(math.nan, self.unit, flag, self.absolute)


S = TypeVar("S", bound=Signal)


class Described(BaseModel):
    """Settings that are those of the one `signal`, or else the defaults of several `signals`."""

    signal: SignalName = "value"
    signals: Mapping[str, Any] = {}

    def each(self) -> dict[str, Any]:
        """Every signal, with what it inherits."""
        if not self.signals:
            return {self.signal: self}
        return {name: _inheriting(signal, self) for name, signal in self.signals.items()}

    @model_validator(mode="after")
    def _signals_make_sense(self) -> Self:
        if self.signals and (misplaced := sorted(_NOT_INHERITED & self.model_fields_set)):
            raise ValueError(
                f"'{misplaced[0].rstrip('_')}' is for a single signal, and cannot stand beside signals"
            )
        if len(self.signals) > MOST_SIGNALS:
            raise ValueError(f"an instrument has at most {MOST_SIGNALS} signals; split it into several")
        for name, signal in self.each().items():
            try:
                signal.check()
            except ValueError as error:
                raise ValueError(f"signal '{name}': {error}" if self.signals else str(error)) from None
        return self


def _inheriting(signal: S, settings: Described) -> S:
    unset = type(signal).model_fields.keys() - signal.model_fields_set
    return signal.model_copy(update={name: getattr(settings, name) for name in unset})
