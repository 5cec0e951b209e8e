"""What one instrument still owes us, and how far its replies can be trusted."""

from collections import deque
from collections.abc import Callable, Hashable
from enum import Enum, auto
from statistics import median_low
from time import perf_counter
from typing import Any, NamedTuple

from drivers.settings import CommonSettings

MOST_OWED = 32  # bounds both the memory and the catching up after a long outage


class Question(NamedTuple):
    request: bytes
    fits: Callable[[bytes], Any]  # could this frame be the answer?
    shape: Hashable  # equal for questions whose answers cannot be told apart
    ageless: bool = False  # any frame that fits will do: the answer never changes, or names its question
    optional: bool = False  # an instrument may ignore it
    urgent: bool = False  # it could be an order to stop, so it goes out whatever the state of the wire


class Recheck(Enum):
    """The second look that an answer needs."""

    NONE = auto()
    FOR_RIVAL = auto()  # a second answer may be on its way
    ASK_AGAIN = auto()  # that too, and it may be an old reply in the place of a lost answer


class Ledger:
    def __init__(self, settings: CommonSettings) -> None:
        self.timeout = settings.timeout
        self.interval = settings.interval
        self.owed: list[Question] = []  # oldest first
        self.understood: set[Hashable] = set()  # shapes of the optional questions that it has answered
        self.ignored: set[Hashable] = set()  # and of the probes that it has let pass
        self.answering = False  # a reply has come since the last question that was not optional
        self.owed_since = 0.0
        self.asked_at = 0.0
        self.heard_at = 0.0
        self.chatty = False  # it sends other lines along with good answers
        self.shaken = False  # something has gone wrong since the last answer that was confirmed
        self._wary_until = 0.0
        self._latencies = deque([0.05], maxlen=9)  # of its recent answers; a guess at first
        self._last_answer: bytes | None = None
        self._frame_before = self._frame = (b"", b"")  # the last two that were owed, each after its request
        self._repeats_pass_until = 0.0
        self._moving = False

    @property
    def quiet(self) -> float:
        """A silence so long that no answer is on its way."""
        slowish = sorted(self._latencies)[2 * len(self._latencies) // 3]  # one late answer does not count
        return min(2 * slowish + 0.02, self.timeout)

    @property
    def unproven(self) -> bool:
        """It has given no reading on this connection."""
        return self._last_answer is None

    @property
    def wary(self) -> bool:
        return self.shaken or self.heard_at < self._wary_until

    @property
    def overdue(self) -> bool:
        """Between reads: it owes a reply that it should have given."""
        return any(not question.optional for question in self.owed)

    def owes(self, question: Question) -> int:
        return sum(owed.shape == question.shape for owed in self.owed)

    def may_ignore(self, question: Question) -> bool:
        return question.optional and question.shape not in self.understood

    def ignores(self, probe: Question) -> bool:
        return probe.shape in self.ignored and self.may_ignore(probe)

    def asked(self, question: Question) -> None:
        self.asked_at = perf_counter()
        self.answering &= question.optional
        if not question.optional and not (self.owed and self.owes(question)):
            self.owed_since = self.asked_at
        if len(self.owed) >= MOST_OWED and self.owes(question):
            return
        self.owed.append(question)
        del self.owed[: -2 * MOST_OWED]

    def settle(self, frame: bytes) -> Question | None:
        """Credit a frame to the oldest question that it fits.

        An instrument answers in order, so the questions before that one will never be answered.
        """
        for index, question in enumerate(self.owed):
            if question.fits(frame):
                del self.owed[: index + 1]
                self.heard_at = perf_counter()
                self._frame_before, self._frame = self._frame, (question.request, frame)
                self.answering = True
                if question.optional:
                    self.understood.add(question.shape)
                return question
        return None

    def be_wary(self) -> None:
        """Double-check every answer for 10 s or 10 timeouts: a reply that we gave up on may still come.

        A reply that later ones have overtaken can pass only if it arrives just when another is due and lost.
        """
        self.shaken = True
        self._wary_until = perf_counter() + max(10.0, 10 * self.timeout)

    def recheck(self, question: Question, answer: bytes, can_probe: bool, jitter: float) -> Recheck:
        """Note an answer, and say what second look it needs."""
        last, self._last_answer = self._last_answer, answer
        was_moving, self._moving = self._moving, last is not None and answer != last
        earlier_request, earlier_frame = self._frame_before
        repeats = answer == earlier_frame  # a steady value, or the last reply doubled
        wary = self.wary
        took = self.heard_at - self.asked_at
        # An answer follows its question, but an old reply comes when it likes.
        slow = wary and took > 2 * median_low(self._latencies) + jitter
        if not question.optional:
            self._latencies.append(took)
        if slow or (repeats and (earlier_request != question.request or (was_moving and can_probe))):
            return Recheck.ASK_AGAIN
        if wary or last is None or (repeats and can_probe):
            return Recheck.FOR_RIVAL
        # With no probe the check is a wait. Spend it only where a copy would differ from the truth,
        # and rarely on an instrument whose repeats have proved honest.
        if repeats and was_moving and self.heard_at >= self._repeats_pass_until:
            self._repeats_pass_until = self.heard_at + 200 * self.quiet
            return Recheck.FOR_RIVAL
        return Recheck.NONE

    def follow(self, other: "Ledger") -> None:
        """Take over a wire from another unit, whose late or doubled replies look like ours."""
        self._frame = other._frame
        self._wary_until = max(self._wary_until, other._wary_until)

    def reconnected(self) -> None:
        """Debts stand, as the instrument may have stayed on. Its first answer will be double-checked."""
        self._last_answer = None
