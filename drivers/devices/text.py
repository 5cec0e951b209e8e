"""Any instrument that answers a query with a line that has a number in it."""

import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from drivers.errors import Garbled, Overload
from drivers.instrument import Reading
from drivers.protocols.lines import NUMBER, LineInstrument, LineLink
from drivers.settings import Regex, SignalName, WireText

_is_number = re.compile(rf"\s*{NUMBER}\s*", re.ASCII).fullmatch


class Text(LineInstrument):
    """Any instrument that answers a line of text, described by settings"""

    class Settings(LineInstrument.Settings):
        query: WireText
        unit: str = ""
        signal: SignalName = "value"
        absolute: bool = False
        pattern: Regex = NUMBER  # of the whole reply; the number is the group `value`, else the first
        terminator: WireText = "\n"
        write_terminator: WireText | None = None
        read_terminator: WireText | None = None
        sync_query: WireText | None = None
        sync_pattern: Regex | None = None

        @model_validator(mode="after")
        def _sync_is_whole(self) -> Self:
            if bool(self.sync_query) != bool(self.sync_pattern):
                raise ValueError("sync_query and sync_pattern go together")
            if self.sync_query == self.query:
                raise ValueError("sync_query must differ from query")
            return self

    def __init__(self, link: LineLink, settings: Any) -> None:
        self.write_terminator = settings.write_terminator or settings.terminator
        self.read_terminator = settings.read_terminator or settings.terminator
        self.sync = (settings.sync_query, settings.sync_pattern) if settings.sync_query else None
        regex = re.compile(settings.pattern)
        self._group = regex.groupindex.get("value", min(regex.groups, 1))
        super().__init__(link, settings)

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {settings.signal: settings.unit}

    def set_up(self) -> None:
        if self.sync:
            self.query(*self.sync)

    def describe(self) -> str:
        if self.sync:
            return self.query(*self.sync)[0]
        self.query(self.settings.query, self.settings.pattern)
        return f"answers {self.settings.query}"

    def measure(self) -> dict[str, Reading]:
        settings = self.settings
        reply = self.query(settings.query, settings.pattern)
        number = reply[self._group] or ""
        if settings.pattern is not NUMBER and not _is_number(number):
            raise Garbled(f"'{number}' in {reply[0]!r} is not a number; check the pattern's group")
        value = float(number)
        if abs(value) >= 9e37:  # SCPI's way to say overload or not-a-number
            raise Overload(f"it reads {number}, which means overload; check its range")
        return {settings.signal: Reading(value, settings.unit, "", settings.absolute)}
