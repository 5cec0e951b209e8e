"""Seeded stepped runs in which things go wrong, each judged from the plant's truth. None may break a rule.

python -m benchmarks.campaign [RUNS [FIRST_SEED]]; with RUNS 1, it tells that run's story.
"""

import contextlib
import math
import pprint
import sys
from collections import Counter
from unittest import mock

from benchmarks.safety.dangers import EXCUSES
from benchmarks.safety.draw import draw
from benchmarks.safety.judge import RULES, Judge
from benchmarks.safety.trial import Trial
from daq.errors import BenchError
from daq.safety import limits, safe_state, shut_off

LONGEST = 600.0  # s; the operator has asked it to stop by 200


def judged(seed):
    judge = Judge(trial := Trial(draw(seed)))
    try:
        while not trial.session.finished and trial.time < LONGEST:
            trial.step()
            judge.watch()
    except Exception as error:
        if error is not trial.session.crash:
            raise
        judge.rule("crash", repr(error))
    else:
        judge.conclude()
    return judge


def _deaf_at_a_prompt(check):
    return lambda self, fresh: None if self._outputs._operator.prompts else check(self, fresh)


def _silent_failure(reach):
    def quietly(*arguments):
        with contextlib.suppress(BenchError):
            yield from reach(*arguments)

    return quietly


def _late(hold):
    return lambda self, watch, now, seconds: hold(self, watch, now - 3 * self._live.period, seconds)


# Guards broken on purpose, to show that the judge sees it: where, and what is made of the sound one.
BREAKAGES = {
    "limits are off at a prompt": (limits.LimitWatcher, "check", _deaf_at_a_prompt),
    "every hold is three scans longer": (limits.LimitWatcher, "_hold", _late),
    "an over-range reading is only lost": (limits, "sides", lambda _: lambda *_: ()),
    "a silent sensor never trips": (limits.LimitWatcher, "_patience", lambda _: lambda *_: math.inf),
    "the shut-off timer never runs": (shut_off.ShutOff, "holds", lambda _: lambda *_: False),
    "a failed safe state is not reported": (safe_state.SafeState, "reach", _silent_failure),
}


def first_caught(breakage, seeds):
    owner, name, spoil = BREAKAGES[breakage]
    with mock.patch.object(owner, name, spoil(getattr(owner, name))):
        return next((seed for seed in seeds if judged(seed).broken), None)


def tell(judge):
    pprint.pp(judge.case, width=150, compact=True)
    for _, event in judge.trial.session.journal.events:
        print(f"{event.time:7.1f}  {event.kind}: {event.message}")
    print("writes:", [(round(time, 1), name, value) for time, name, value in judge.trial.writes][:40])
    print("broken:", judge.broken, "excused:", judge.excused)


def main(runs=2000, first=0):
    broken, excused, ends, sound = Counter(), Counter(), Counter(), []
    for seed in range(first, first + runs):
        judge = judged(seed)
        if runs == 1:
            return tell(judge)
        for rule, text in judge.broken.items():
            print(f"seed {seed}: {rule} {text}", flush=True)
        sound += [] if judge.broken else [seed]
        broken.update(judge.broken.keys())
        excused.update(judge.excused)
        ends[judge.trial.session.status + ", with a warning" * bool(judge.trial.events("unsafe"))] += 1
    print(f"{runs - len(sound)} of {runs} runs broke a rule")
    for rule, text in RULES.items():
        print(f"{broken[rule]:6}  {text}")
    print("They ended:", "; ".join(f"{count} {status}" for status, count in ends.most_common()))
    print("Runs that needed an excuse:")
    for excuse, text in EXCUSES.items():
        print(f"{excused[excuse]:6}  {text}")
    print("With a guard broken on purpose:")
    caught = {breakage: first_caught(breakage, sound) for breakage in BREAKAGES}
    for breakage, seed in caught.items():
        print(f"  {breakage}: {'NOT CAUGHT' if seed is None else f'caught at seed {seed}'}")
    return len(sound) < runs or None in caught.values()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
