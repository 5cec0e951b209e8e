"""How a number stands in a line of text, and how it is put into a command."""

import re
from decimal import Decimal
from typing import Literal

from drivers.errors import Garbled
from drivers.instrument import Reading, beyond_range
from drivers.protocols.lines import NUMBER
from drivers.protocols.scpi import NOT_A_NUMBER
from drivers.settings import Regex, WireText
from drivers.signals import Signal

_OVERLOAD = r"[-+]? ?(?i:O\.?L\.?|OVER)|(?i:UL|UNDER)"
_SLOT = re.compile(r"\{(?:value)?(?::([^{}]*))?\}")
_is_beyond = re.compile(rf"{_OVERLOAD}|[-+]?(?i:INF)").fullmatch
_is_number = re.compile(NUMBER, re.ASCII).fullmatch
_may_be_thousands = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}").fullmatch


class TextSignal(Signal):
    query: WireText | None = None  # with none, the instrument streams
    # Of the whole reply. The number is the group with the signal's name, else `value`, else the first.
    pattern: Regex | None = None
    decimal: Literal[".", ","] | None = None
    write: WireText | None = None  # the command, with {value} in it
    write_reply: Regex | None = None
    confirm_query: WireText | None = None  # for a setpoint that is apart from the value read
    confirm_pattern: Regex | None = None

    def check(self) -> None:
        if not self.write:
            return
        if not _SLOT.search(self.write):
            raise ValueError(
                "write must show where the number goes, as in 'SET {value}' or 'SET {value:.1f}'"
            )
        try:
            self.order(1.0)
        except ValueError:
            raise ValueError(
                f"'{self.write}' has no format for a number; write it like {{value:05.1f}}"
            ) from None

    def regex(self, pattern: str | None) -> str:
        """The pattern, by default a bare number, or one of the words that can come in place of any reply."""
        number = NUMBER.replace(r"\.", ",") if self.decimal == "," else NUMBER
        words = [re.escape(each) for each in self.invalid if isinstance(each, str)]
        return "|".join([pattern or number, _OVERLOAD, *words])

    def decode(self, text: str) -> Reading:
        if self.decimal == "," or not (text.replace(".", "", 1).isdecimal() or _is_number(text)):  # for speed
            text = text.strip()
            if text in self.invalid or text.upper() == "NAN":
                return self.blank("sensor_fault")
            if _is_beyond(text):
                return self.blank(beyond_range(-1 if text[0] in "-uU" else 1))
            text = self._plain(text)
        value = float(text)
        if value in self.invalid:
            return self.blank("sensor_fault")
        return self.blank(beyond_range(0)) if value == NOT_A_NUMBER else self.reading(value)

    def order(self, value: float) -> tuple[str, float]:
        """The command that sets a value, and the value as it is rounded there."""

        def spell(slot: re.Match[str]) -> str:
            if re.search(r"[1-9]\d\d", style := slot[1] or ".10g"):
                raise ValueError("too wide")
            return format(round(value) if style.endswith("d") else value, style)

        numbers = [spell(slot) for slot in _SLOT.finditer(self.write or "")]
        command = _SLOT.sub(lambda slot: spell(slot).replace(".", self.decimal or "."), self.write or "")
        return command, float(numbers[0])

    def shows(self, text: str, value: float) -> bool:
        """Is this the value, to as many digits as it has?"""
        if self.decode(text).flag:
            return False
        shown = Decimal(self._plain(text.strip()))
        return abs(float(shown) - value) <= 0.501 * 10.0 ** int(shown.as_tuple().exponent)

    def _plain(self, text: str) -> str:
        """As Python spells the number. Balances put spaces between the sign and the digits."""
        number = re.sub(r"^([-+]) +", r"\1", text)
        if not self.decimal and _may_be_thousands(number):
            raise Garbled(
                f"the comma in '{text}' may part thousands; if it is the decimal mark, set decimal: ','"
            )
        if self.decimal != ".":
            number = number.replace(",", ".")
        if not _is_number(number) or (self.decimal == "," and "." in text):
            raise Garbled(f"'{text}' is not a number; check the pattern's group, or list it under invalid")
        return number
