"""Makes a session's states."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import date
from typing import cast

from daq.acquisition.readings import Trace
from daq.bench.order import Pump
from daq.bench.outputs import Output
from daq.points.evaluate import evaluate
from daq.quantities import CHANNELS, RESULTS
from daq.reduction.flags import EXCLUDED, explain
from daq.running.formats import to_steer_by
from daq.running.resolution import resolution_of, typical_results
from daq.running.session import Session
from daq.running.state import (
    ChannelState,
    Display,
    EventState,
    Flag,
    InstrumentState,
    OutputState,
    PointState,
    Progress,
    PromptState,
    State,
)
from daq.storage.schema import Point

_JUDGE_EVERY = 0.25  # real seconds
_RATIOS = ("efficiency", "overall_efficiency")  # of a stopped pump, these are noise divided by noise
_AT_ANY_TIME = ("below_vacuum", "water_range")  # the flags that do not assume a running pump
_STEERED = ("flow", "valve", "set")  # the prompts at which a hand moves something


class StateBuilder:
    """A state is never changed once made, and its `points` is the same list until a point is added."""

    def __init__(self, session: Session) -> None:
        self._session, self._bench = session, session.bench
        bench, quantities = session.bench, {name: RESULTS[name] for name in session.bench.results}
        self._scales = {name: bench.units.scale(q.unit, q.shown) for name, q in quantities.items()}
        typical = typical_results(bench)
        self._resolutions = {name: resolution_of(channel) for name, channel in bench.channels.items()}
        self._display: dict[str, Display] = {
            name: {
                "unit": bench.display[name],
                "factor": bench.units.scale(q.shown, bench.display[name]).factor,
                "label": q.label,
                "symbol": q.symbol,
                "typical": self._scales[name](typical[name]),
            }
            for name, q in quantities.items()
        }
        self._cautions = bench.cautions(date.today())
        if (owner := session.work.owner) and not session.work.idle:
            self._cautions.insert(0, f"This monitor commands nothing, because {owner} has the bench.")
        self._tests: list[str] = [step.test for step in session.plan]
        self._outputs = self._outputs_in_use()
        self._points: list[PointState] = []
        self._unsettled: dict[str, str] = {}
        self._frozen: list[str] = []
        self._judged = -math.inf

    def state(self) -> State:
        session = self._session
        with session.lock:
            state, points = self._snapshot(), session.journal.points
        if len(points) != len(self._points):  # outside the lock: the uncertainty takes milliseconds
            state["points"] = self._points = self._evaluate(points)
        return state

    def _snapshot(self) -> State:
        session = self._session
        now, live, operator, recorder = (
            session.clock.now(),
            session.live,
            session.operator,
            session.journal.recorder,
        )
        running = session.status == "running"
        if now - self._judged >= _JUDGE_EVERY * session.clock.scale:
            self._judge(now)
        standstill, results = self._is_standstill(), self._in_csv_units(session.results)
        flags = [*session.guards.results.flags, *(f"{name}_frozen" for name in self._frozen)]
        if standstill:
            results |= dict.fromkeys(results.keys() & _RATIOS)
        if standstill or session.outputs.switching:
            flags = [flag for flag in flags if flag in _AT_ANY_TIME]
        asked, votes = operator.prompts if running else [], session.guards.pump.votes
        steer_by = to_steer_by(self._display, results) if asked else ""
        return {
            "name": self._bench.name,
            "mode": session.work.mode,
            "pump": _pump(session.order.pump) if session.order else None,
            "simulated": session.info.get("source") or None,
            "time_scale": session.clock.scale,
            "recording": recorder.path.name if recorder else None,
            "stops_pump": self._bench.stops_pump and (session.work.idle or not session.work.owner),
            "doubts": self._cautions,
            "display": self._display,
            "status": "paused" if running and operator.paused else session.status,
            "finished": session.finished,
            "reason": session.reason,
            "unsafe": session.ending.warning,
            "verdict": None,
            "judgement": None,
            "standstill": standstill,
            "pump_runs": votes.running if votes.running or votes.standing else None,
            "time": now,
            "scan": live.scan,
            "results": results,
            "flags": _explained(flags),
            "channels": {name: self._channel(trace, now) for name, trace in live.traces.items()},
            "outputs": {output.name: self._output(output) for output in self._outputs},
            "instruments": {name: cast(InstrumentState, dict(vars(h))) for name, h in live.health.items()},
            "phase": session.controls.phase if running else "",
            "waiting_for": dict(session.controls.measurer.waiting) if running else {},
            "sweep": self._progress(),
            "retakes": list(operator.retakes),
            "prompts": [
                cast(PromptState, asdict(prompt) | {"now": steer_by if prompt.kind in _STEERED else ""})
                for prompt in asked
            ],
            "alarms": [{"trip": limit.trip, "text": limit.text} for limit in session.guards.limits.raised()],
            "events": [cast(EventState, {"id": n, **event._asdict()}) for n, event in session.journal.events],
            "points": self._points,
        }

    def _is_standstill(self) -> bool:
        """Whether the pump is stopped on purpose, or is plainly at rest.

        One sensor that reads zero is not enough, or its own failure would hide the warning about it.
        """
        pump = self._session.guards.pump
        return (pump.stop_expected and not pump.votes.running) or pump.votes.surely_standing

    def _judge(self, now: float) -> None:
        session, self._judged = self._session, now
        steadiness = session.controls.measurer.steadiness
        self._unsettled = steadiness.unsettled(now)
        before, self._frozen = self._frozen, [] if self._is_standstill() else steadiness.frozen()
        for name in self._frozen:
            if name not in before and session.status == "running":
                session.journal.event("warning", f"{name} seems frozen, and no limit on it can be relied on")

    def _outputs_in_use(self) -> list[Output]:
        """Any typed channel could be set by hand, so those count only if a test sets them."""
        bench, plan = self._bench, self._session.plan
        if self._session.work.owner:
            return []
        named = {name for step in plan for name in step.targets} - {"flow", "speed"}
        named |= {bench.throttle.output.name} if bench.throttle and "npsh" in self._tests else set()
        named |= bench.channels.keys() & {"valve"}
        return [o for name, o in bench.outputs.items() if name in named or o.driven]

    def _progress(self) -> Progress | None:
        planned, step = self._session.planned, self._session.controls.step
        if planned is None:
            return None
        return {
            "step": step,
            "steps": len(self._tests),
            "done": len(planned.done),
            "target": planned.describe(step) if step else "",
            "test": self._tests[step - 1] if step else "",
            "tests": self._tests,
        }

    def _channel(self, trace: Trace, now: float) -> ChannelState:
        channel, live = trace.channel, self._session.live
        last, stale = trace.rows[-1] if trace.rows else None, live.is_stale(trace)
        flag = last.raw_flag or last.flag if last else ""
        return {
            "label": channel.label,
            "value": _plain(channel.to_shown(live.value(channel.name))),
            "unit": channel.shown or trace.unit,
            "resolution": self._resolutions[channel.name],
            "time": last.time if last else None,
            "age": _plain(now - trace.last_good),
            "stale": stale,
            "steady": None if channel.manual or stale else channel.name not in self._unsettled,
            "why": "" if channel.manual else self._unsettled.get(channel.name, ""),
            "flag": flag or ("frozen" if channel.name in self._frozen else ""),
            "instrument": channel.instrument,
            "manual": channel.manual,
            "entry_unit": self._session.operator.unit(channel) if channel.manual else None,
        }

    def _output(self, output: Output) -> OutputState:
        return {
            "label": output.name.replace("_", " ").capitalize(),
            "unit": output.shown,
            "low": _shown(output, output.low),
            "high": _shown(output, output.high),
            "target": _shown(output, self._session.outputs.asked.get(output.name, math.nan)),
            "by_hand": output.by_hand,
            "motor": output.motor,
        }

    def _evaluate(self, points: tuple[Point, ...]) -> list[PointState]:
        evaluated = evaluate(self._bench, points)
        results, uncertainty = evaluated.results, evaluated.uncertainty.expanded
        to_rpm = self._bench.units.scale(CHANNELS["speed"].unit, "rpm")
        return [
            {
                "number": point.number,
                "step": point.step,
                "time": point.end,
                "test": point.test,
                "targets": point.targets,
                "speed": round(to_rpm(point.targets["speed"]), 6) if "speed" in point.targets else None,
                "valve": _plain(_mean(point, "valve")),
                "outputs": {o.name: _shown(o, _mean(point, o.name, point.targets)) for o in self._outputs},
                "results": self._in_csv_units({name: getattr(results, name)[row] for name in self._scales}),
                "uncertainty": self._in_csv_units({name: uncertainty[name][row] for name in self._scales}),
                "flags": _explained(evaluated.flags[row]),
                "superseded": bool({"superseded", EXCLUDED} & {*evaluated.flags[row]}),
                "replaces": point.replaces,
            }
            for row, point in enumerate(points)
        ]

    def _in_csv_units(self, results: Mapping[str, float]) -> dict[str, float | None]:
        return {name: _plain(self._scales[name](value)) for name, value in results.items()}


def blanked(state: State, session: Session) -> State:
    """An old state with the session's present status, and none of its old values."""
    return {
        **without_values(state),
        "status": session.status,
        "finished": session.finished,
        "reason": session.reason,
        "unsafe": session.ending.warning,
    }


def without_values(state: State) -> State:
    """So that old values cannot pass for live ones."""
    return {
        **state,
        "results": dict.fromkeys(state["results"]),
        "flags": [],
        "pump_runs": None,
        "channels": {
            name: {**channel, "value": None, "stale": True, "steady": None}
            for name, channel in state["channels"].items()
        },
    }


def _pump(pump: Pump) -> str | None:
    parts = (f"{pump.maker} {pump.model}".strip(), pump.serial and f"serial {pump.serial}")
    return ", ".join(filter(None, parts)) or None


def _mean(point: Point, name: str, otherwise: Mapping[str, float] | None = None) -> float:
    return point.means[name].summary.mean if name in point.means else (otherwise or {}).get(name, math.nan)


def _shown(output: Output, value: float) -> float | None:
    return _plain(round(output.units.scale(output.unit, output.shown)(value), 9))


def _plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _explained(flags: Iterable[str]) -> list[Flag]:
    return [{"flag": flag, "text": explain(flag)} for flag in flags]
