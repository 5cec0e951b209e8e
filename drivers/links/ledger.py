"""What one instrument still owes us, and how far its replies can be trusted."""

from collections.abc import Callable, Hashable
from time import monotonic
from typing import NamedTuple

from drivers.settings import CommonSettings

MOST_OWED = 32  # bounds both the memory and the catching up after a long outage


class Question(NamedTuple):
    request: bytes
    fits: Callable[[bytes], object]  # could this frame be the answer?
    shape: Hashable  # equal for questions whose answers cannot be told apart
    ageless: bool = False  # any frame that fits will do: the answer never changes, or names its question
    optional: bool = False  # an instrument may ignore it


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
        self.latency = 0.05  # the slowest of its recent replies; a guess at first
        self.chatty = False  # it sends other lines along with good answers
        self._wary_until = 0.0
        self._last: tuple[bytes, bytes] | None = None  # request and answer
        self._repeats_pass_until = 0.0
        self._moving = False

    @property
    def quiet(self) -> float:
        """A silence so long that no answer is on its way."""
        return min(2 * self.latency + 0.02, self.timeout)

    def owes(self, question: Question) -> int:
        return sum(owed.shape == question.shape for owed in self.owed)

    def may_ignore(self, question: Question) -> bool:
        return question.optional and question.shape not in self.understood

    def asked(self, question: Question) -> None:
        self.asked_at = monotonic()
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
                self.heard_at = monotonic()
                self.answering = True
                if question.optional:
                    self.understood.add(question.shape)
                return question
        return None

    def be_wary(self) -> None:
        """Double-check every answer for a while: a reply that we gave up on may yet turn up."""
        self._wary_until = monotonic() + max(10.0, 10 * self.timeout)

    def forget_last(self) -> None:
        self._last = None

    def doubts(self, question: Question, answer: bytes, can_probe: bool) -> bool:
        """Note an answer, and say whether it needs a second look."""
        last, self._last = self._last, (question.request, answer)
        was_moving, self._moving = self._moving, last is not None and answer != last[1]
        if last is None or self.heard_at < self._wary_until:
            return True
        self.latency = max(self.heard_at - self.asked_at, 0.8 * self.latency)
        if self._moving:
            return False
        # The same bytes again: a steady value, or the last reply doubled.
        if can_probe or question.request != last[0]:
            return True
        # With no probe the check is a wait. Spend it only where a copy would differ from the truth,
        # and rarely on an instrument whose repeats have proved honest.
        if was_moving and self.heard_at >= self._repeats_pass_until:
            self._repeats_pass_until = self.heard_at + 200 * self.quiet
            return True
        return False
