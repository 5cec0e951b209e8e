"""Judging a run as soon as it is done, so that its last state has the verdict."""

from daq.archive.verdicts import KEY, Outcome, copy_of, judge_run
from daq.running.session import Session
from daq.storage.runfile import RunFile

_DISK_ANSWERS_WITHIN = 30.0  # s; a sound disk needs a small part of a second


def judge_session(session: Session) -> Outcome | None:
    """None unless an order's plan was done to its end."""
    recorder = session.journal.recorder
    if not (session.status == "done" and session.order and session.plan and recorder) or recorder.error:
        return None
    try:
        recorder.flush().result(_DISK_ANSWERS_WITHIN)
        outcome = judge_run(recorder.path)
        with RunFile(recorder.path) as run:
            recorder.add("run", [(KEY, copy_of(run, outcome.word))])
    except Exception as error:  # whatever it is, the run's end must still be shown
        return Outcome(None, f"no verdict: {recorder.path} could not be judged ({error!r})")
    return outcome
