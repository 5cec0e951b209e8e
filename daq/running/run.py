"""A running session, and the one way to follow it."""

import logging
import threading
import time
from collections.abc import Callable

from daq.archive.verdicts import Outcome, judgement_of
from daq.errors import BenchError, InputError
from daq.running.judging import judge_session
from daq.running.session import Session
from daq.running.state import State
from daq.running.state_builder import StateBuilder, blanked
from daq.safety.guardian import Guardian

log = logging.getLogger("pumpdaq")

STATE_EVERY = 0.05  # real seconds
_SHORTEST_PAUSE = 0.002  # real seconds between ticks, which leaves the links' threads most of the time
_FAREWELL = 5.0  # real seconds that a listener is given for the last state

Listener = Callable[[State], object]


class Run:
    """`state` is replaced with a fresh one every `STATE_EVERY` seconds.

    The session, the state and each listener have a thread, so that none that is blocked can delay a trip.
    """

    def __init__(self, session: Session, guardian: Guardian | None) -> None:
        self.session, self._guardian = session, guardian
        self._builder = StateBuilder(session)
        self.state = self.first_state = self._builder.state()
        self.outcome: Outcome | None = None  # once an order's test is done
        self.signalled = False  # by Ctrl-C or its kin
        self._changed = threading.Condition()
        self._listeners: list[threading.Thread] = []
        # Daemons, or a program that ends without closing its bench would never end at all.
        self._threads = [
            threading.Thread(target=work, name=name, daemon=True)
            for name, work in (("control", self._control), ("states", self._make_states))
        ]
        if guardian:
            session.guards.on_change = self._tell_guardian
            self._tell_guardian()

    def follow(self, listener: Listener, every: float = 0.0) -> None:
        """Calls it with each new state, but at most once in `every` seconds. The last is `finished`."""
        seen = None
        while not (seen and seen["finished"]):
            with self._changed:
                if self.state is seen:
                    self._changed.wait(0.2)  # not for ever: Windows lets Ctrl-C in only between waits
            if self.state is not seen:
                listener(seen := self.state)
                time.sleep(0 if seen["finished"] else every)

    def listen(self, listener: Listener) -> None:
        """As `follow`, from a thread of its own. One that fails is dropped, and the run goes on."""

        def work() -> None:
            try:
                self.follow(listener)
            except Exception as error:
                log.warning("a view of the run has stopped, but the run goes on: %r", error)

        self._listeners.append(thread := threading.Thread(target=work, name="listener", daemon=True))
        thread.start()

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def join(self) -> None:
        for thread in self._threads:
            while thread.is_alive():
                thread.join(0.2)
        for thread in self._listeners:
            thread.join(_FAREWELL)

    def stop(self) -> None:
        """At the operator's request."""
        if self.session.finished:
            raise InputError("the run has ended")
        self.session.stop()

    def interrupt(self, signal: str) -> None:
        self.signalled = True
        self.session.stop("interrupted", f"{signal} was received")

    def publish_end(self) -> None:
        """For a status that has changed after the session ended."""
        self._publish(blanked(self.state, self.session))

    def _control(self) -> None:
        session, guardian = self.session, self._guardian
        # Twice a scan, so that a trip is acted on within the scan that shows it.
        pause = (
            min(max(0.5 / session.rate / session.clock.scale, _SHORTEST_PAUSE), 0.02)
            if session.rate
            else 0.01
        )
        while not session.finished:
            # With a link hung, silence has the guardian end this process, which frees the port.
            if guardian and not session.ending.link_hung and guardian.is_due():
                self._tell_guardian()
                if not guardian.beat() and session.status == "running":
                    session.stop("failed", "the guardian has ended, so the run does not go on without it")
            session.tick()
            urgent = (
                session.guards.limits.due_within(pause * session.clock.scale) or session.ending.delivering
            )
            time.sleep(_SHORTEST_PAUSE if urgent else pause)
        if guardian:
            cut_short = session.ending.cut_short
            guardian.rest("the run was ended before its safe commands got through" if cut_short else "")

    def _make_states(self) -> None:
        while not self.state["finished"]:
            time.sleep(STATE_EVERY)
            try:
                self._publish(self._judged(self._builder.state()))
            except Exception as error:  # a run that no one can see must not go on
                known = isinstance(error, BenchError)
                self.session.stop("failed", str(error) if known else f"internal error: {error!r}")
                self.publish_end()

    def _judged(self, state: State) -> State:
        recorder = self.session.journal.recorder
        if not (state["finished"] and recorder and (outcome := judge_session(self.session))):
            return state
        self.outcome = outcome
        return {**state, "verdict": outcome.word, "judgement": judgement_of(outcome, recorder.path)}

    def _publish(self, state: State) -> None:
        with self._changed:
            self.state = state
            self._changed.notify_all()

    def _tell_guardian(self) -> None:
        assert self._guardian
        with self.session.lock:
            self._guardian.tell(self.session.guards.record, self.session.clock.now())
