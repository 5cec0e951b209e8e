"""The healthy twin of a case: the same bench, a careful operator, and limits that its pump stays clear of."""

import math
import random

from benchmarks.safety.cases import RESULTS, RPM, SENSORS, Case
from benchmarks.safety.draw import draw
from benchmarks.safety.plant import Plant
from tests.stepped import make_bench

BLIND = "the bench has no sensor that could show it"
MARGIN = 0.25  # between the pump's own extremes and its limits

_HIGH = ("discharge_pressure", "current", "electric_power", "torque", "speed", "head", "flow")
_LOW = ("discharge_pressure", "current", "electric_power", "speed", "head")


def draw_healthy(seed: int) -> Case:
    case, dice = draw(seed), random.Random(f"healthy {seed}")
    file = case.file
    case.faults, case.events, case.careless, case.restless = [], [], 0.0, False
    case.welded = case.suction_shut = False
    case.lateness = min(case.lateness, 5)
    case.acts = [(time, act) for time, act in case.acts if act in ("pause", "set")]
    case.acts.append((dice.uniform(200, 280), "stop"))  # before the default time at shut-off
    case.suction_moves = False
    gauges = all(case.wired(name) for name in case.sensors if name.endswith(("pressure", "vacuum")))
    case.watchful = not (case.wired("speed") or (gauges and not case.static))  # as nothing shows a coast
    for key in ("shut_off_time", "shut_off_flow"):
        file["safe"].pop(key, None)
    case.shut_off_time, case.shut_off_flow = math.inf, 0.0
    file["model"]["running"] |= "drive" not in case.driven
    case.order_speed = case.order_speed and 1450
    if "drive" in case.driven:
        file["outputs"]["drive"] = {"range": ["0 rpm", "1500 rpm"]}
    stops = "relay" in file["safe"] or ("drive" in (case.safe if case.test == "monitor" else case.driven))
    if case.safe.get("valve", 100) == 0 and not stops:
        del case.safe["valve"], file["safe"]["valve"]  # nothing could stop the pump first
    case.widen_sensors()
    file["limits"], case.trips = [], []
    _limit_it(case, dice)
    return case


def _limit_it(case: Case, dice: random.Random) -> None:
    plant, truths = Plant(make_bench(case.file), static=case.static), []
    plant.running = True
    for speed in (900, 1500) if "drive" in case.driven or "speed" in case.file["sweep"] else (None,):
        if speed:
            plant.turn(speed * RPM, "drive" if plant.drive and "drive" in case.driven else "speed")
        for position in (0, 30, 60, 100):
            plant.turn(position)
            truths.append(plant.truth())
    for names, key, factor, extreme in ((_HIGH, "above", 1 + MARGIN, max), (_LOW, "below", 1 - MARGIN, min)):
        for name in names:
            unit, size = (RESULTS.get(name) or SENSORS[name])[:2]
            bound = factor * extreme(truth[name] for truth in truths)
            # Lowering the suction lowers the pressures and the head on purpose.
            lowered = key == "below" and case.test == "npsh" and name in ("discharge_pressure", "head")
            if (name in case.sensors or name == "head") and bound > 0 and not lowered and dice.random() < 0.5:
                limit = {"watch": name, key: f"{bound / size:.4g} {unit}", "hold": f"{dice.choice([1, 2])} s"}
                case.file["limits"].append(limit)


def false_alarm(trial) -> str:
    """What the run said was wrong, unless that was true. `BLIND` if the bench could not have known better."""
    session, plant = trial.session, trial.plant
    if session.status not in ("done", "stopped"):
        return f"{session.status}: {session.reason}"
    said = [event.message for event in trial.events("warning") if "by hand" in event.message]
    if not (plant.powered and plant.valve <= 1):  # or else a hand valve has been left shut
        said += [event.message for event in trial.events("unsafe")]
    if (
        len(said) == 1
        and "look at" in said[0]
        and _is_blind(trial.case, "told to stop" not in said[0], trial.has_turned)
    ):
        return BLIND
    return next(iter(said), "")


def _is_blind(case: Case, running: bool, has_turned: bool) -> bool:
    """Whether no sensor on a wire could show that the water flows, or that the pump has stopped."""
    if running:
        return not (case.wired(case.meter) or case.wired("valve"))
    reports = "drive" in case.driven and case.file["instruments"]["drive"].get("type") != "uint16"
    on_the_motor = reports or any(map(case.wired, ("torque", "current", "electric_power", "speed")))
    by_pressure = case.wired("discharge_pressure") and (
        (case.wired(case.meter) and has_turned) or not case.static
    )
    return not (on_the_motor or by_pressure)
