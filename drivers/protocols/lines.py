"""Instruments that answer a line of text with a line of text."""

import re
from typing import Any, ClassVar

from drivers.errors import Garbled
from drivers.instrument import Instrument
from drivers.links.address import Address
from drivers.links.dialogue import Dialogue
from drivers.links.ledger import Ledger, Question
from drivers.links.link import Link

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


class LineLink(Dialogue):
    terminator = b"\n"
    strip_echo = True

    def _cut(self) -> bytes | None:
        while True:
            if self.strip_echo and self._sent and self._buffer.lstrip(b"\x00").startswith(self._sent):
                self._buffer, self._sent = self._buffer.partition(self._sent)[2], b""
            line, ended, rest = self._buffer.partition(self.terminator)
            if not ended:
                return None
            self._buffer = rest
            if line := line.strip(b"\x00\r\n\t "):
                return line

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
        self._ledger = link.enrol(settings)
        self._questions: dict[tuple[str, str], tuple[Question, re.Pattern[str]]] = {}
        self._probe = self._prepare(*self.sync)[0]._replace(optional=True) if self.sync else None

    @classmethod
    def link_type(cls, address: Address, settings: Any) -> type[Link]:
        return cls._link_type

    def query(self, command: str, pattern: str, *, optional: bool = False) -> re.Match[str]:
        """Send a command, and match the whole of its answer against a regular expression.

        Lines that do not match are passed over. An `optional` command gets only a short wait until the
        instrument has shown that it knows it.
        """
        question, regex = self._questions.get((command, pattern)) or self._prepare(command, pattern, optional)
        line = self.link.ask(self._ledger, question, self._probe)
        if question.ageless:
            self._ledger.understood.add(question.shape)
        if found := regex.fullmatch(line.decode("latin-1")):
            return found
        raise Garbled(f"{line!r} is the answer to another command than {command}")

    def tell(self, command: str) -> None:
        """Send a command that has no answer."""
        self.link.send((command + self.write_terminator).encode("latin-1"))

    def _prepare(
        self, command: str, pattern: str, optional: bool = False
    ) -> tuple[Question, re.Pattern[str]]:
        regex = re.compile(pattern, re.ASCII)
        if regex.fullmatch(command) and not self.settings.echo:
            self.link.strip_echo = False  # only the user can say whether such a line is an echo
        is_sync = (command, pattern) == self.sync
        question = Question(
            (command + self.write_terminator).encode("latin-1"),
            lambda line: regex.fullmatch(line.decode("latin-1")),
            # Different patterns can match the same line, so only these two are taken to stand apart.
            shape="sync" if is_sync else command if optional else "reading",
            ageless=is_sync,
            optional=optional,
        )
        self._questions[command, pattern] = question, regex
        return question, regex
