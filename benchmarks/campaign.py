"""Seeded stepped runs in which things go wrong, each judged from the plant's truth. None may break a rule.

Each seed also has a healthy twin, in which nothing goes wrong, and nothing may be said to.

python -m benchmarks.campaign [RUNS [FIRST_SEED]]; with RUNS 1, it tells the story of that seed's two runs.

The runs are sweeps, NPSH tests, monitors and scripts, with random sensors, limits, typed channels, zeroing,
pauses and orders. The benches have named and plain `modbus` drives, relays as channels, long ramps, static
heads and small pumps. Wires fail, events strike the plant, and the operator is late, absent or wrong. Faults
are played as the drivers report them, so no bytes and no guardian are involved.

The judge shares no code with the guards. A trip is missed if a limit or the shut-off time is passed for
longer than its hold and two scans, with none of `dangers.EXCUSES`. The healthy twin's operator waits for the
shaft to stop before confirming a zero. Last, guards are broken on purpose, and the judge must catch each.
"""

import math
import multiprocessing
import pprint
import sys
from collections import Counter
from typing import NamedTuple
from unittest import mock

from benchmarks.safety.dangers import EXCUSES
from benchmarks.safety.draw import draw
from benchmarks.safety.healthy import BLIND, draw_healthy, false_alarm
from benchmarks.safety.judge import RULES, Judge
from benchmarks.safety.trial import Trial
from daq.errors import InputError
from daq.safety import causes, ending, interlocks, limits, outputs, shut_off

LONGEST = 1200.0  # s; the operator has asked it to stop by 450
FALSE_ALARMS = 0.005  # the share of healthy runs that must not be reached


class Outcome(NamedTuple):
    status: str
    broken: dict[str, str]
    excused: set[str]
    commands: int
    bad_commands: int
    alarm: str


def play(case):
    """Raises InputError if the plan is refused."""
    judge = Judge(trial := Trial(case))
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


def judged(seed, healthy=False):
    try:
        judge = play((draw_healthy if healthy else draw)(seed))
    except InputError as error:
        return Outcome("refused", {}, set(), 0, 0, str(error) * healthy)
    trial = judge.trial
    status = trial.session.status + ", with a warning" * bool(trial.events("unsafe"))
    alarm = false_alarm(trial) if healthy else ""
    return Outcome(status, judge.broken, judge.excused, judge.commands.count, judge.bad_commands, alarm)


def _both(seed):
    return judged(seed), judged(seed, healthy=True)


def _deaf_at_a_prompt(check):
    return lambda self, *state: None if self._pump.stop_expected else check(self, *state)


def _silent(run):
    def quietly(self, *arguments):
        self._event = lambda kind, text: None if kind == "unsafe" else self._guards.journal.event(kind, text)
        return run(self, *arguments)

    return quietly


def _gone(_):
    return lambda *_: ""


def _late(hold):
    return lambda self, watch, now, seconds: hold(self, watch, now - 3 * self._live.period, seconds)


# Guards broken on purpose, to show that the judge sees it: where, and what is made of the sound one.
BREAKAGES = {
    "limits are off at a prompt": (limits.LimitWatcher, "check", _deaf_at_a_prompt),
    "every hold is three scans longer": (limits.LimitWatcher, "_hold", _late),
    "an over-range reading is only lost": (limits, "sides", lambda _: lambda *_: ()),
    "a silent sensor never trips": (limits.LimitWatcher, "_patience", lambda _: lambda *_: math.inf),
    "the shut-off timer never runs": (shut_off.ShutOff, "holds", lambda _: lambda *_: False),
    "a failed safe state is not reported": (ending.Ending, "run", _silent),
    "a shut suction does not hold a start back": (interlocks.Interlocks, "suction_trouble", _gone),
    "the order does not bound the speed": (interlocks, "OVERSPEED", lambda _: math.inf),
    "the ending shuts a valve at once": (interlocks.Interlocks, "_shuts_a_valve_on_a_running_pump", _gone),
    "a trip does not bound the valve": (causes.Causes, "_bound", _gone),
    "a pause leaves the valve shut": (outputs.Outputs, "_ease", _gone),
}


def first_caught(breakage, seeds):
    owner, name, spoil = BREAKAGES[breakage]
    with mock.patch.object(owner, name, spoil(getattr(owner, name))):
        return next((seed for seed in seeds if judged(seed).broken), None)


def tell(case):
    pprint.pp(case, width=150, compact=True)
    judge = play(case)
    for _, event in judge.trial.session.journal.events:
        print(f"{event.time:7.1f}  {event.kind}: {event.message}")
    print("writes:", [(round(time, 1), name, value) for time, name, value in judge.trial.writes][:40])
    print("broken:", judge.broken, "excused:", judge.excused)


def main(runs=2000, first=0):
    if runs == 1:
        return tell(draw(first)) or tell(draw_healthy(first))
    seeds, outcomes, sound = range(first, first + runs), [], []
    with multiprocessing.Pool() as pool:
        for seed, pair in zip(seeds, pool.imap(_both, seeds), strict=True):
            for kind, outcome in zip(("", " (healthy)"), pair, strict=True):
                for rule, text in (outcome.broken | {"alarm": outcome.alarm}).items():
                    if text and text != BLIND:
                        print(f"seed {seed}{kind}: {rule} {text}", flush=True)
            outcomes += pair
            sound += [] if pair[0].broken else [seed]
    broken, alarms = (
        Counter(rule for each in outcomes for rule in each.broken),
        sum(o.alarm not in ("", BLIND) for o in outcomes),
    )
    print(f"{sum(bool(each.broken) for each in outcomes)} of {len(outcomes)} runs broke a rule")
    for rule, text in RULES.items():
        print(f"{broken[rule]:6}  {text}")
    bad, commands = sum(each.bad_commands for each in outcomes), sum(each.commands for each in outcomes)
    print(f"{bad} of {commands} commands broke an interlock")
    print(f"{alarms} of {runs} healthy runs raised a false alarm ({alarms / runs:.2%})")
    print(f"{sum(o.alarm == BLIND for o in outcomes)} more asked the operator to look, as {BLIND}")
    for kind, some in (("troubled", outcomes[::2]), ("healthy", outcomes[1::2])):
        ends = Counter(each.status for each in some).most_common()
        print(f"The {kind} ones ended:", "; ".join(f"{count} {status}" for status, count in ends))
    print("Runs that needed an excuse:")
    for excuse, text in EXCUSES.items():
        print(f"{sum(excuse in each.excused for each in outcomes):6}  {text}")
    print("With a guard broken on purpose:", flush=True)
    caught = {breakage: first_caught(breakage, sound) for breakage in BREAKAGES}
    for breakage, seed in caught.items():
        print(f"  {breakage}: {'NOT CAUGHT' if seed is None else f'caught at seed {seed}'}")
    return bool(broken) or alarms >= FALSE_ALARMS * runs or None in caught.values()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
