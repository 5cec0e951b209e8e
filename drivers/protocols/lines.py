"""Instruments that answer a line of text with a line of text."""

import re
from contextlib import suppress
from time import perf_counter
from typing import Any, ClassVar

from drivers.errors import Garbled, NoReply
from drivers.instrument import Instrument
from drivers.links.address import Address
from drivers.links.dialogue import PADDING, Dialogue
from drivers.links.ledger import Ledger, Question
from drivers.links.link import Link

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_is_usual_prompt = re.compile(rb"[A-Za-z=>-]*>").fullmatch


class LineLink(Dialogue):
    terminator = b"\n"
    prompt = b""
    strip_echo = True
    _turn: Ledger | None = None  # of the unit that was last asked

    def ask(self, ledger: Ledger, question: Question, probe: Question | None = None) -> bytes:
        if ledger is not self._turn:
            self._hand_over(ledger)
        return super().ask(ledger, question, probe)

    def tell(self, ledger: Ledger, request: bytes) -> None:
        """Send a command whose reply, if it has one, must not pass for the next answer."""
        self.send(request)
        self._listen(perf_counter() + ledger.quiet)

    def _hand_over(self, ledger: Ledger) -> None:
        """A line does not name its unit, so only one unit at a time is listened to."""
        if before := self._turn:
            with suppress(Garbled):  # that unit's trouble is not this one's
                while before.overdue and self._hear(before.asked_at + 1.5 * before.timeout):
                    pass
            ledger.follow(before)
        if any(each.overdue for each in self._ledgers.values()):
            ledger.be_wary()
        self._turn, self._expected = ledger, [ledger]

    def _disturbed(self, ledger: Ledger) -> bool:
        return super()._disturbed(ledger) or any(each.overdue for each in self._ledgers.values())

    def _cut(self) -> bytes | None:
        while True:
            if self.prompt and (start := self._buffer.lstrip(PADDING)).startswith(self.prompt):
                self._buffer = start.removeprefix(self.prompt).lstrip(b" ")
                continue
            if (sent := self._sent) and self.strip_echo and self._buffer.lstrip(b"\x00").startswith(sent):
                self._buffer, self._sent = self._buffer.partition(sent)[2], b""
            line, ended, rest = self._buffer.partition(self.terminator)
            if not ended:
                return None
            self._buffer = rest
            if line := line.strip(PADDING):
                return line

    def _leftover(self) -> bytes:
        rest = self._buffer.strip(PADDING)
        return b"" if rest and (rest == self.prompt or _is_usual_prompt(rest)) else rest

    def _put(self, ledger: Ledger, question: Question) -> None:
        if self._buffer and not self._leftover():
            self._buffer = b""
        super()._put(ledger, question)

    def _torn(self, ledger: Ledger, question: Question) -> None:
        # The tail of a number is a number too, so it is owed like any late reply.
        if not ledger.owed:
            ledger.asked(question)


class LineInstrument(Instrument):
    """A driver calls `query` and `tell`. It names a `sync` query if the instrument has one."""

    link: LineLink
    write_terminator = "\n"
    read_terminator = "\n"
    # A query whose answer never changes and can be taken for no other, and a pattern for that answer.
    sync: tuple[str, str] | None = None
    _link_type: ClassVar[type[LineLink]] = LineLink

    def __init__(self, link: LineLink, settings: Any) -> None:
        super().__init__(link, settings)
        link.terminator = self.read_terminator.encode("latin-1")
        self._ledger = link.enrol(self, settings)
        self._questions: dict[tuple[str, str, bool], Question] = {}
        self._probe = self._prepare(*self.sync)._replace(optional=True) if self.sync else None

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        return cls._link_type

    def query(self, command: str, pattern: str, *, optional: bool = False) -> re.Match[str]:
        """Send a command, and match the whole of its answer against a regular expression.

        Lines that do not match are passed over. An `optional` command gets only a short wait until the
        instrument has shown that it knows it.
        """
        if not (question := self._questions.get(key := (command, pattern, optional))):
            question = self._questions[key] = self._prepare(*key)
        return self._ask(question)

    def tell(self, command: str) -> None:
        """Send a command that has no answer."""
        self.link.send(self._request(command))

    def _order(self, command: str, pattern: str) -> re.Match[str]:
        """A query that sets something. It goes out even on a bad wire, and may go out more than once."""
        return self._ask(self._prepare(command, pattern)._replace(urgent=True))

    def _ask(self, question: Question) -> re.Match[str]:
        line = self.link.ask(self._ledger, question, self._probe)
        if question.ageless:
            self._ledger.understood.add(question.shape)
        found: re.Match[str] | None = question.fits(line)
        if found:
            return found
        raise Garbled(f"{line!r} is the answer to another command than {question.request!r}")

    def _request(self, command: str) -> bytes:
        return (command + self.write_terminator).encode("latin-1")

    def _optional_query(self, command: str, pattern: str) -> str:
        """The answer, or nothing from an instrument that does not know the command."""
        with suppress(NoReply, Garbled):
            return self.query(command, pattern, optional=True)[0]
        return ""

    def _prepare(self, command: str, pattern: str, optional: bool = False) -> Question:
        regex = re.compile(pattern, re.ASCII)
        if regex.fullmatch(command) and not self.settings.echo:
            self.link.strip_echo = False  # only the user can say whether such a line is an echo
        is_sync = (command, pattern) == self.sync
        return Question(
            self._request(command),
            lambda line: regex.fullmatch(line.decode("latin-1")),
            # Different patterns can match the same line, so only these two are taken to stand apart.
            shape="sync" if is_sync else command if optional else "reading",
            ageless=is_sync,
            optional=optional,
        )
