"""Question and answer on a bad wire. Every polled protocol gets its guarantees here.

Most replies do not name their question, so each instrument has a ledger of the replies it owes. A question
is put only when no reply that could pass for its answer is owed. A debt is cleared by the late reply itself,
or by the answer to a *probe*: a later question whose answer looks different. With no probe, only a long
silence clears it.
"""

from collections.abc import Hashable, Iterable
from time import perf_counter

from drivers.errors import Garbled, InstrumentError, NoReply, OutOfStep
from drivers.links.address import Address
from drivers.links.ledger import Ledger, Question, Recheck
from drivers.links.link import LONGEST_REPLY, Link
from drivers.settings import CommonSettings

PADDING = b"\x00\r\n\t "


class Dialogue(Link):
    def __init__(self, address: Address, settings: CommonSettings) -> None:
        super().__init__(address, settings)
        self._ledgers: dict[Hashable, Ledger] = {}  # by unit
        self._expected: Iterable[Ledger] = self._ledgers.values()  # those whose replies can be told apart
        self._buffer = b""
        self._sent = b""  # the last request, until its echo is seen
        self._junk = b""  # the latest bytes that were no answer, for the error message

    def enrol(self, unit: Hashable, settings: CommonSettings) -> Ledger:
        """The ledger of a unit, shared by all instruments that read from that unit."""
        ledger = self._ledgers.setdefault(unit, Ledger(settings))
        ledger.timeout = max(ledger.timeout, settings.timeout)
        return ledger

    def ask(self, ledger: Ledger, question: Question, probe: Question | None = None) -> bytes:
        """The frame that answers this question, and no earlier one."""
        deadline = perf_counter() + ledger.timeout + self._gap
        try:
            self._clear_line(ledger, question, deadline)
        except (Garbled, NoReply):
            if not question.urgent:
                raise
        if ledger.owed and not question.ageless and ledger.owes(question):
            ledger.be_wary()
            if question.urgent:
                self._put(ledger, question)
            if not (probe and self._catch_up_by_probe(ledger, question, probe, deadline)):
                self._catch_up_by_silence(ledger, question, deadline)
            self._rest(ledger)
        if question.ageless:
            return self._exchange(ledger, question, probe)
        deadline = perf_counter() + ledger.timeout + ledger.interval + 3 * self._gap
        for attempt, jitter in enumerate((0.0, 0.0, 0.005)):  # asking again is cheap; giving up is not
            answer = self._exchange(ledger, question, probe)
            fence = probe if probe and not ledger.ignores(probe) else None
            recheck = ledger.recheck(question, answer, fence is not None, jitter)
            if recheck is Recheck.NONE and not (self._buffer and self._leftover()):
                return answer
            self._confirm(ledger, question, answer, fence)
            if recheck is not Recheck.ASK_AGAIN and (attempt or not self._disturbed(ledger)):
                return answer
            if perf_counter() > deadline:
                break
            self._rest(ledger)
        raise OutOfStep("the reply may be an old one; if this recurs, raise the timeout")

    def _cut(self) -> bytes | None:
        """Take the first whole frame out of the buffer, along with any echo and noise before it."""
        raise NotImplementedError

    def _torn(self, ledger: Ledger, question: Question) -> None:
        """Part of a frame is being thrown away, and the rest may still come."""

    def _disturbed(self, ledger: Ledger) -> bool:
        """Could an old reply have taken the place of this answer? Other bytes may be what is left of it."""
        return ledger.wary and bool(self._junk or self._leftover())

    def _leftover(self) -> bytes:
        """What the buffer holds of a frame that is not whole yet."""
        return self._buffer.strip(PADDING)

    def _opened(self) -> None:
        self._buffer = b""
        for ledger in self._ledgers.values():
            ledger.reconnected()

    def _next(self, until: float) -> bytes | None:
        """The next frame, or None if there is none by then."""
        last_look = False
        while not (self._buffer and (frame := self._cut()) is not None):
            if len(self._buffer) > LONGEST_REPLY:
                self._buffer = self._buffer[-16:]
                raise Garbled("endless bytes with no reply in them; check the baud rate and the instrument")
            if last_look:
                return None
            left = until - perf_counter()
            last_look = left <= 0  # if this thread was held up, the reply may be waiting
            self._buffer += self.receive(0 if last_look else left)
        return frame

    def _hear(self, until: float) -> tuple[bytes, Question | None] | None:
        """The next frame and the question that it settles, if any."""
        if (frame := self._next(until)) is None:
            return None
        for ledger in self._expected:
            if settled := ledger.settle(frame):
                return frame, settled
        self._junk = frame
        if perf_counter() > until + 0.25:
            raise Garbled(f"it talks without being asked ({frame[:40]!r}); switch its streaming off")
        return frame, None

    def _listen(self, until: float) -> list[bytes]:
        """Listen until then. Returns the frames that nobody was owed."""
        strays = []
        while heard := self._hear(until):
            if heard[1] is None:
                strays.append(heard[0])
        return strays

    def _clear_line(self, ledger: Ledger, question: Question, deadline: float) -> None:
        """Account for everything that came since the last answer."""
        self._buffer += self.receive(0)
        if self._buffer or self._gap:
            strays = self._listen(max(self._busy_at + self._gap, perf_counter()))
            # Let a frame in flight finish: talking over it would wreck both on a two-wire bus.
            while self._leftover():
                before = self._buffer
                strays += self._listen(perf_counter() + ledger.quiet)
                if self._buffer == before:
                    self._torn(ledger, question)
                    break
                if perf_counter() > deadline:
                    raise self._unanswered(ledger)
            if any(map(question.fits, strays)):
                ledger.be_wary()
            self._buffer = b""
        self._junk = b""

    def _put(self, ledger: Ledger, question: Question) -> None:
        self._sent = question.request
        self.send(question.request)
        ledger.asked(question)

    def _rest(self, ledger: Ledger) -> list[bytes]:
        """Before a further question in one read: take in what has come, and keep the instrument's spacing."""
        return self._listen(max(ledger.asked_at + ledger.interval, self._busy_at + self._gap, perf_counter()))

    def _await(self, question: Question, until: float) -> bytes | None:
        while heard := self._hear(until):
            if heard[1] is not None and heard[1].shape == question.shape:
                return heard[0]
        return None

    def _exchange(self, ledger: Ledger, question: Question, probe: Question | None) -> bytes:
        self._junk = b""
        self._put(ledger, question)
        brief = question.optional and ledger.may_ignore(question)
        wait = min(ledger.quiet + 0.05, ledger.timeout) if brief else ledger.timeout
        answer = self._await(question, ledger.asked_at + wait)
        if answer is not None:
            if self._junk:
                ledger.chatty = True
            return answer
        if not brief:
            ledger.be_wary()
            if self._junk and not (probe or self._buffer or ledger.chatty):
                ledger.owed.clear()  # a whole line came, such as ERR: that was its reply
        raise self._unanswered(ledger)

    def _catch_up_by_probe(
        self, ledger: Ledger, question: Question, probe: Question, deadline: float
    ) -> bool:
        """False if the instrument has never answered the probe, and does not now."""
        while ledger.owes(question):
            self._put(ledger, probe)
            brief = ledger.may_ignore(probe)
            until = min(ledger.asked_at + ledger.quiet, deadline) if brief else deadline
            if self._await(probe, until) is None:
                if brief:
                    return not ledger.owes(question)
                raise self._unanswered(ledger)
        return True

    def _catch_up_by_silence(self, ledger: Ledger, question: Question, deadline: float) -> None:
        """Count the replies in. If some stay out although the instrument is answering, write them off."""
        if not ledger.answering:
            self._ask_in_vain(ledger, question, deadline)
        if ledger.unproven:  # it was still starting up, or its link was down: lose no further read over that
            deadline += 4 * ledger.timeout
        while owed := ledger.owes(question):
            # If what we heard was the oldest debt, the next may take as long again.
            delay = ledger.heard_at - ledger.owed_since
            silent_until = ledger.heard_at + 1.25 * max(ledger.timeout, min(delay, 2 * ledger.timeout))
            if self._await(question, min(silent_until, deadline)) is not None:
                continue
            if silent_until > deadline:
                raise OutOfStep("waiting for a reply that may still come; if this recurs, raise the timeout")
            ledger.owed.clear()
            if owed > 1 or delay > 2 * ledger.timeout:
                # An instrument that is far behind cannot answer twice running.
                self._ask_in_vain(ledger, question, perf_counter() + ledger.timeout)

    def _ask_in_vain(self, ledger: Ledger, question: Question, deadline: float) -> None:
        """Ask only to hear that the instrument is answering."""
        self._put(ledger, question)
        if self._await(question, deadline) is None:
            raise self._unanswered(ledger)

    def _confirm(self, ledger: Ledger, question: Question, answer: bytes, probe: Question | None) -> None:
        """Make sure that no second, different answer is on its way."""
        others = self._until_probe(ledger, probe) if probe else []
        if probe is None or ledger.shaken:  # a copy of an old probe's answer could pass for this one's
            others += self._listen(ledger.heard_at + ledger.quiet)
        ledger.shaken = False
        rivals = {frame for frame in others if question.fits(frame)}
        if rivals or self._leftover():
            ledger.be_wary()
        if rivals - {answer} or (probe is None and self._leftover()):
            cure = "raise the timeout" if rivals else f"and {self._buffer[:20]!r} is a prompt, set prompt"
            raise OutOfStep(f"two replies came to one question; if this recurs, {cure}")

    def _until_probe(self, ledger: Ledger, probe: Question) -> list[bytes]:
        """All that the instrument sends before it answers a probe."""
        others = self._rest(ledger)
        self._put(ledger, probe)
        brief = ledger.may_ignore(probe)
        until = ledger.asked_at + (ledger.quiet if brief else ledger.timeout)
        while heard := self._hear(until):
            if heard[1] is probe:
                return others
            others.append(heard[0])
        if not brief:
            ledger.be_wary()
            raise self._unanswered(ledger)
        ledger.ignored.add(probe.shape)
        return others

    def _unanswered(self, ledger: Ledger) -> InstrumentError:
        if got := self._buffer.strip(b"\x00") or self._junk:
            return Garbled(f"{got[:60]!r} is not a whole, valid reply; check the settings and the wiring")
        return NoReply(f"no reply within {ledger.timeout:g} s; check its power, the wiring and the settings")
