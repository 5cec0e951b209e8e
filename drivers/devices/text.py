"""Any instrument that answers a query with a line that has numbers in it, or that streams such lines."""

import re
from collections.abc import Mapping
from time import perf_counter
from typing import Any, Self

from pydantic import model_validator

from drivers.errors import Garbled, Overload, Refused
from drivers.instrument import Reading, Sided
from drivers.protocols.lines import LineInstrument, LineLink
from drivers.protocols.stream import LineFeed
from drivers.protocols.text_signals import TextSignal
from drivers.settings import Regex, Several, SignalName, WireText
from drivers.signals import Described

_SIDES = {"over_range": 1, "below_range": -1, "overload": 0}
_STREAM_TIMEOUT = 2.0  # as for the meters that stream

Exchanges = dict[tuple[str | None, str], dict[str, tuple[TextSignal, int]]]


def _group(pattern: str, name: str = "value") -> int:
    regex = re.compile(pattern)
    return regex.groupindex.get(name) or regex.groupindex.get("value", min(regex.groups, 1))


def _exchanges(signals: Mapping[str, TextSignal]) -> Exchanges:
    """By query and pattern, the signals that one line gives, each with its group."""
    found: Exchanges = {}
    patterns: dict[tuple[str | None, str | None], str] = {}
    for name, signal in signals.items():
        pattern = patterns.setdefault((signal.query, signal.pattern), signal.regex(signal.pattern))
        members, group = found.setdefault((signal.query, pattern), {}), _group(pattern, name)
        if members and not {name, *members} <= re.compile(pattern).groupindex.keys():
            names = " and ".join(f"(?P<{each}>...)" for each in [*members, name])
            raise ValueError(f"signals that share a reply each need their group in the pattern: {names}")
        members[name] = signal, group
    return found


class Text(LineInstrument):
    """Any instrument that answers or streams lines of text, described by settings"""

    class Settings(Described, TextSignal, LineInstrument.Settings):
        signals: dict[SignalName, TextSignal] = {}
        setup: Several[WireText] = ()
        prompt: WireText | None = None
        terminator: WireText = "\n"
        write_terminator: WireText | None = None
        read_terminator: WireText | None = None
        sync_query: WireText | None = None
        sync_pattern: Regex | None = None

        @model_validator(mode="after")
        def _queries_make_sense(self) -> Self:
            queries = {query for query, _ in _exchanges(self.each())}
            if bool(self.sync_query) != bool(self.sync_pattern):
                raise ValueError("sync_query and sync_pattern go together")
            if self.sync_query and {self.sync_query, None} & queries:
                raise ValueError("sync_query needs a query, and must differ from it")
            if None in queries and len(queries) > 1:
                raise ValueError("give every signal a query, or none if the instrument streams")
            return self

    def __init__(self, link: LineLink, settings: Any) -> None:
        self.write_terminator = settings.write_terminator or settings.terminator
        self.read_terminator = settings.read_terminator or settings.terminator
        self.sync = (settings.sync_query, settings.sync_pattern) if settings.sync_query else None
        super().__init__(link, settings)
        link.prompt = (settings.prompt or "").strip().encode("latin-1") or link.prompt
        self._signals: dict[str, TextSignal] = settings.each()
        self._exchanges = _exchanges(self._signals)
        self._queries = [query for query, _ in self._exchanges if query]
        timeout = settings.timeout if "timeout" in settings.model_fields_set else _STREAM_TIMEOUT
        self._feed = LineFeed(link, timeout, link.terminator)

    @classmethod
    def signals(cls, settings: Any) -> Mapping[str, str | None]:
        return {name: signal.unit for name, signal in settings.each().items()}

    @classmethod
    def writable(cls, settings: Any) -> frozenset[str]:
        return frozenset(name for name, signal in settings.each().items() if signal.write)

    def set_up(self) -> None:
        was_deaf = bool(self._ledger.owed)
        self._send_setup()
        if self.sync:
            self.query(*self.sync)
        if was_deaf and self.settings.setup:  # it may have woken only after the commands had gone
            self._line(*next(iter(self._exchanges)))
            self._send_setup()

    def describe(self) -> str:
        if self.sync:
            return self.query(*self.sync)[0]
        self._line(*next(iter(self._exchanges)))
        return f"answers {self._queries[0]}" if self._queries else "streams lines"

    def measure(self) -> dict[str, Reading]:
        readings = {}
        for (query, pattern), members in self._exchanges.items():
            reply = self._line(query, pattern)
            for name, (signal, group) in members.items():
                readings[name] = reading = signal.decode(_number_in(reply, group))
                if reading.flag and not self.settings.signals:
                    _refuse(_number_in(reply, group).strip(), signal, reading.flag)
        return readings

    def command(self, signal: str, value: float) -> None:
        target = self._signals[signal]
        command, value = target.order(value)
        if target.write_reply:
            reply = self._acknowledged(command, target.write_reply)
            if reply.re.groups and not target.shows(reply[1] or "", value):
                raise Refused(f"it answers '{reply[0]}' to '{command}'; check its limits")
        else:
            self._send(command)
        if target.confirm_query or not target.write_reply:
            self._read_back(signal, command, value)

    def _claims(self) -> set[str]:
        return {f"the query '{query}'" for query in self._queries}

    def _send_setup(self) -> None:
        for command in self.settings.setup:
            self._send(command)

    def _send(self, command: str) -> None:
        if self._queries:
            self.link.tell(self._ledger, self._request(command))
        else:
            self.tell(command)

    def _line(self, query: str | None, pattern: str) -> re.Match[str]:
        if not query:
            return self._feed.line(re.compile(pattern, re.ASCII))
        return self.query(query, pattern) if self._queries else self._acknowledged(query, pattern)

    def _acknowledged(self, command: str, pattern: str) -> re.Match[str]:
        if self._queries:
            return self._order(command, pattern)
        return self._feed.reply(self._request(command), re.compile(pattern, re.ASCII))

    def _read_back(self, name: str, command: str, value: float) -> None:
        signal, deadline = self._signals[name], perf_counter() + self.settings.timeout
        query = signal.confirm_query or signal.query
        pattern = signal.regex(signal.confirm_pattern if signal.confirm_query else signal.pattern)
        while not signal.shows(shown := _number_in(self._line(query, pattern), _group(pattern, name)), value):
            if perf_counter() > deadline:
                raise Refused(
                    f"it shows {shown} after '{command}'; check its limits, "
                    "or give the write_reply or the confirm_query of a value that takes time to arrive"
                )
            self.link.pause(0.05)


def _number_in(reply: re.Match[str], group: int) -> str:
    """The whole line, if that is a word such as OL in place of the usual reply."""
    return reply[0] if reply.lastindex is None else reply[group] or "NAN"


def _refuse(text: str, signal: TextSignal, flag: str) -> None:
    """A lone signal's overload is an error, and so is its NaN."""
    if (side := flag.side if isinstance(flag, Sided) else _SIDES.get(flag)) is not None:
        raise Overload(f"it reads {text}, which means overload; check its range", side=side)
    if text.upper() == "NAN" and text not in signal.invalid:
        raise Garbled("its reply has no number; check the pattern's group")
