"""A session's present state as plain data, for the terminal and the page."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from daq.acquisition.readings import Trace
from daq.points.evaluate import evaluate
from daq.quantities import RESULTS
from daq.reduction.flags import explain
from daq.running.session import Session
from daq.storage.schema import Point

State = dict[str, Any]

_JUDGE_EVERY = 0.25  # real seconds


class StateBuilder:
    """A state is never changed once made, and its `points` is the same list until a point is added."""

    def __init__(self, session: Session, source: str = "") -> None:
        self._session = session
        bench, recorder = session.bench, session.journal.recorder
        self._scales = {name: bench.units.scale(q.unit, q.shown) for name, q in RESULTS.items()}
        self._fixed = {
            "name": bench.name,
            "mode": "sweep" if session.plan else "monitor",
            "simulated": source or None,
            "time_scale": session.clock.scale,
            "recording": recorder.path.name if recorder else None,
            "doubts": bench.cautions(),
            "display": {
                name: {
                    "unit": bench.display[name],
                    "factor": bench.units.scale(q.shown, bench.display[name]).factor,
                }
                for name, q in RESULTS.items()
            },
        }
        self._points: list[dict[str, Any]] = []
        self._unsettled: dict[str, str] = {}
        self._judged = -math.inf

    def state(self) -> State:
        session = self._session
        with session.lock:
            now, live, program, operator = (
                session.clock.now(),
                session.live,
                session.program,
                session.operator,
            )
            if now - self._judged >= _JUDGE_EVERY * session.clock.scale:
                steadiness, self._judged = program.measurer.steadiness, now
                traces = steadiness.traces(live.traces.keys())
                self._unsettled = steadiness.unsettled(traces, steadiness.window_start(traces, now))
            running, points = session.status == "running", session.journal.points
            state = self._fixed | {
                "status": "paused" if running and operator.paused else session.status,
                "finished": session.finished,
                "reason": session.reason,
                "time": now,
                "scan": live.scan,
                "results": self._in_csv_units(session.results),
                "flags": _explained(session.flags),
                "channels": {name: self._channel(trace, now) for name, trace in live.traces.items()},
                "instruments": {name: dict(vars(health)) for name, health in live.health.items()},
                "phase": program.phase if running else "",
                "waiting_for": dict(program.measurer.waiting) if running else {},
                "sweep": self._sweep(points),
                "retakes": list(operator.retakes),
                "prompts": [asdict(prompt) for prompt in operator.prompts],
                "alarms": [{"trip": limit.trip, "text": limit.text} for limit in session.guard.raised()],
                "events": [{"id": id_, **event._asdict()} for id_, event in session.journal.events],
            }
        if len(points) != len(self._points):  # outside the lock: the uncertainty takes milliseconds
            self._points = self._evaluate(points)
        return state | {"points": self._points}

    def _sweep(self, points: tuple[Point, ...]) -> dict[str, Any] | None:
        plan, step = self._session.plan, self._session.program.step
        if not plan:
            return None
        target = self._session.program.describe(plan[step - 1]) if step else ""
        return {"step": step, "steps": len(plan), "done": len({p.step for p in points}), "target": target}

    def _channel(self, trace: Trace, now: float) -> dict[str, Any]:
        channel, live = trace.channel, self._session.live
        last, stale = trace.rows[-1] if trace.rows else None, live.is_stale(trace)
        return {
            "label": channel.label,
            "value": _plain(channel.to_shown(live.value(channel.name))),
            "unit": channel.shown or trace.unit,
            "time": last.time if last else None,
            "age": _plain(now - trace.last_good),
            "stale": stale,
            "steady": None if channel.manual or stale else channel.name not in self._unsettled,
            "why": "" if channel.manual else self._unsettled.get(channel.name, ""),
            "flag": last.raw_flag or last.flag if last else "",
            "instrument": channel.instrument,
            "manual": channel.manual,
            "entry_unit": self._session.operator.unit(channel) if channel.manual else None,
        }

    def _evaluate(self, points: tuple[Point, ...]) -> list[dict[str, Any]]:
        evaluated = evaluate(self._session.bench, points)
        results, uncertainty = evaluated.results.values(), evaluated.uncertainty.expanded
        return [
            {
                "number": point.number,
                "step": point.step,
                "time": point.end,
                "valve": _plain(point.means["valve"].summary.mean) if "valve" in point.means else None,
                "results": self._in_csv_units({name: values[row] for name, values in results.items()}),
                "uncertainty": self._in_csv_units(
                    {name: values[row] for name, values in uncertainty.items()}
                ),
                "flags": _explained(evaluated.flags[row]),
                "superseded": "superseded" in evaluated.flags[row],
                "replaces": point.replaces,
            }
            for row, point in enumerate(points)
        ]

    def _in_csv_units(self, results: Mapping[str, float]) -> dict[str, float | None]:
        return {name: _plain(self._scales[name](value)) for name, value in results.items()}


def blanked(state: State, session: Session) -> State:
    """An old state with the session's present status, and none of its old values to pass for live ones."""
    gone = {"value": None, "stale": True, "steady": None}
    return state | {
        "status": session.status,
        "finished": session.finished,
        "reason": session.reason,
        "results": dict.fromkeys(state["results"]),
        "channels": {name: channel | gone for name, channel in state["channels"].items()},
    }


def _plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _explained(flags: list[str]) -> list[dict[str, str]]:
    return [{"flag": flag, "text": explain(flag)} for flag in flags]
