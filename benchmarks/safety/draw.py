"""Draws a case from a seed."""

import math
import random

from benchmarks.safety.cases import RESULTS, SENSORS, Case, Fault, Sensor, Trip
from simulators.events import EVENTS, Event

# Where a limit may lie, in its sensor's unit. Most can be crossed by a sweep, and the rest by an event.
LIMITS = [
    ("discharge_pressure", "above", 150, 300),
    ("discharge_pressure", "below", 20, 90),
    ("suction_pressure", "below", -75, -30),
    ("suction_vacuum", "above", 30, 75),
    ("flow", "below", 3, 40),
    ("flow", "above", 83, 120),
    ("torque", "above", 88, 150),
    ("torque", "below", 10, 55),
    ("current", "above", 27.5, 50),
    ("current", "below", 3, 19),
    ("electric_power", "below", 1, 9),
    ("speed", "above", 1470, 1700),
    ("speed", "below", 600, 1300),
    ("water_temperature", "above", 305, 330),
    ("head", "above", 19, 24),
    ("head", "below", 4, 12),
    ("shaft_power", "above", 13, 16),
    ("shaft_power", "below", 2, 9),
    ("efficiency", "below", 10, 50),
    ("npsh_available", "below", 2, 7),
]
FAULTS = ("dead", "dead", "flaky", "sensor_fault", "deaf", "unconfirmed")


def draw(seed: int) -> Case:
    dice = random.Random(seed)
    file = {
        "version": 1,
        "rate": f"{dice.choice([1, 2, 2, 2, 5])} Hz",
        "fluid": {"water": "27 degC"},
        "atmosphere": "101.3 kPa",
        "suction": {"bore": "150 mm"},
        "discharge": {"bore": dice.choice(["150 mm", "125 mm"]), "gauge_height": "0.3 m"},
        "shaft": {"speed": "1455 rpm"},
        "motor": {"voltage": "380 V"} | dice.choice([{}, {"rated_current": "30 A"}]),
        "steady": {"window": "4 s", "longest_average": "6 s", "timeout": "12 s", "drift": "2 %"},
        "instruments": {},
        "channels": {},
        "outputs": {},
        "model": {},
    }
    case = Case(seed, file)
    for part in (_plant, _sensors, _outputs, _tests, _limits, _safe, _troubles, _operator, _ambush):
        part(case, dice)
    if case.test == "monitor":
        case.duration = dice.choice([math.inf, dice.uniform(20, 100)])
    return case


def _plant(case: Case, dice: random.Random) -> None:
    case.small = dice.random() < 0.2
    case.ramp, case.coast = dice.choice([0, 0, 0, 20, 60]), dice.choice([0, 0, 0, 20, 60])
    case.static = dice.choice([0, 0, 0, 0.2, 0.35])
    if case.small:
        case.file["model"] = {"flow": "1.2 L/s", "head": "3 m", "efficiency": "35 %"}
        case.file["suction"]["bore"], case.file["discharge"] = "32 mm", {"bore": "32 mm"}
        case.file["motor"] = {"voltage": "380 V"}


def _sensors(case: Case, dice: random.Random) -> None:
    names = [dice.choice(["flow", "flow", "flow" if case.small else "weir_head"]), "discharge_pressure"]
    names += [dice.choice(["suction_pressure", "suction_pressure", "suction_vacuum"])]
    names += [
        n
        for n in ("torque", "current", "electric_power", "speed", "water_temperature")
        if dice.random() < 0.5
    ]
    if "weir_head" in names:
        case.file["weir"] = {"formula": "thesis", "width": "460 mm", "crest_height": "390 mm"}
        case.file["weir"] |= dice.choice([{}, {"surface": "3.75 m^2"}])
    by_eye, zeroed = dice.choice([0, 0, 0.15, 0.4]), dice.choice([0, 0, 0.5])
    for name in names:
        unit, _, ranges = SENSORS[name]
        low, high = (round(end * case.size(name), 6) for end in dice.choice(ranges))
        typed = dice.random() < by_eye
        beyond = dice.choice(["sided", "overload", "saturated", "plain"])
        falling = not typed and dice.random() < 0.1
        channel = {"from": name}
        if typed:
            instrument = {"driver": "manual", "unit": unit}
        else:
            instrument = _register(name, "mA" if falling else unit, table="input")
            if beyond == "plain" or dice.random() < 0.5:
                channel["range"] = [f"{low} {unit}", f"{high} {unit}"]
        if falling:
            channel["calibration"] = {"linear": [["20 mA", f"{low} {unit}"], ["4 mA", f"{high} {unit}"]]}
        at_rest = name not in ("water_temperature", "weir_head", "discharge_pressure" * bool(case.static))
        if at_rest and dice.random() < zeroed:
            channel["zero"] = f"0 {unit}"
        case.file["instruments"][name], case.file["channels"][name] = instrument, channel
        latency = dice.choice([0, 0, 0, 0, 0.3, 1.0])
        case.sensors[name] = Sensor(typed, latency, (4, 20) if falling else (low, high), beyond, falling)


def _outputs(case: Case, dice: random.Random) -> None:
    instruments, channels = case.file["instruments"], case.file["channels"]
    belimo = {"driver": "belimo"}
    choices = {
        "valve": [belimo] * 4
        + [_register("valve", "%", write_register=1)] * 2
        + [{"driver": "manual", "unit": "%"}, None],
        "suction_valve": [belimo, None, None, None],
        "drive": [
            {"driver": "abb-drive", "full_speed": 1500},
            _register("drive", "rpm", write_register=1),
            _register("drive", "rpm", type="uint16"),  # which reads back what was written
            *[None] * 3,
        ],
    }
    for name, kinds in choices.items():
        if kind := dice.choice(kinds):
            by_hand = kind["driver"] == "manual"
            instruments[name] = kind if by_hand else kind | {"address": name}
            channels[name] = {"from": name + (".position" if kind is belimo else "")}
            case.driven += [] if by_hand else [name]
    if dice.random() < 0.35:
        instruments["relay"] = {"driver": "modbus", "address": "relay", "register": 0, "table": "coil"}
        case.welded = dice.random() < 0.1
        channels |= {"contactor": {"from": "relay"}} if dice.random() < 0.5 else {}
    outputs, shaft = case.file["outputs"], case.file["shaft"]
    if "drive" in channels:
        outputs["drive"] = {"range": ["0 rpm", "1500 rpm"]} if dice.random() < 0.8 else {"timeout": "40 s"}
        shaft |= {"speed_range": ["500 rpm", "1500 rpm"]} if dice.random() < 0.2 else {}
    if "valve" in case.driven and dice.random() < 0.2:
        case.start_stop, outputs["valve"] = 5.0, {"start_stop": "5 %"}
    case.file["model"]["running"] = dice.random() < (0.5 if "drive" in channels else 0.95)
    case.suction_shut = "suction_valve" in channels and dice.random() < 0.15
    case.may_start = dice.random() < 0.5


def _tests(case: Case, dice: random.Random) -> None:
    sweep = dice.choice(
        [
            {"points": 2},
            {"points": 3, "direction": "up"},
            {"points": 3, "spacing": "flow"},
            {"valve": ["70 %", "0 %"]},
            {"valve": ["0 %"]},
            {"valve": ["40 %", "10 %"]},
            {"flow": [f"{50 * case.size('flow'):g} L/s", "0 L/s"]},
        ]
    )
    if dice.random() < (0.5 if "drive" in case.driven else 0.1):
        sweep["speed"] = dice.choice([["1450 rpm"], ["1450 rpm", "1100 rpm"]])
    case.file["sweep"] = sweep | {"valve_timeout": "40 s", "settle": f"{dice.choice([0, 0, 0, 5, 30])} s"}
    throttled = "suction_valve" in case.driven and not (case.small or case.static)
    scripts = ["script"] * (3 if case.switched else 1)
    case.test = dice.choice(["sweep"] * 4 + ["monitor", *scripts] + ["npsh"] * 5 * throttled)
    if case.test != "monitor" and dice.random() < 0.2:
        case.order_speed = dice.choice([1450, 1450, 1250, 960])
    if case.test == "npsh":
        case.file["npsh"] = {"flow": f"{dice.randint(40, 70)} L/s"}


def _limits(case: Case, dice: random.Random) -> None:
    results = {"flow", "head", "npsh_available"} | (
        {"shaft_power", "efficiency"} if "torque" in case.sensors else set()
    )
    case.file["limits"] = limits = []
    for watch, key, low, high in dice.sample(
        [row for row in LIMITS if row[0] in {*case.sensors, *results}], 4
    ):
        unit, size = (RESULTS.get(watch) or SENSORS[watch])[:2]
        bound = float(f"{dice.uniform(low, high) * case.size(watch):.4g}")
        hold = dice.choice([0, 0, 1, 2, 5, 12])
        limit = {"watch": watch, key: f"{bound} {unit}", "hold": f"{hold} s"}
        match dice.choice(["trip", "trip", "warn", "none", "none"]):
            case "trip":
                limits.append(limit)
                case.trips.append(Trip(watch, 1 if key == "above" else -1, bound * size, hold))
            case "warn":
                limits.append(limit | {"action": "warn"})
        if dice.random() < 0.1:  # it must not take the place of `lost_after`
            limits.append({"watch": watch, "lost": "60 s", "action": dice.choice(["warn", "trip"])})


def _safe(case: Case, dice: random.Random) -> None:
    case.lost_after = dice.choice([5, 10, 20])
    case.file["safe"] = safe = {"lost_after": f"{case.lost_after} s"}
    for name in case.driven:
        if dice.random() < 0.6:
            case.safe[name] = {"valve": dice.choice([100, 70, 0]), "suction_valve": 100, "drive": 0}[name]
            safe[name] = f"{case.safe[name]} {'rpm' if name == 'drive' else '%'}"
    if "relay" in case.file["instruments"]:
        safe["relay"] = {"to": "relay", "value": dice.choice([0, 1])}
    if dice.random() < 0.7:
        case.shut_off_time = dice.choice([8, 15, 30])
        safe["shut_off_time"] = f"{case.shut_off_time} s"
        if dice.random() < 0.3:
            case.shut_off_flow = dice.choice([0.002, 0.015]) * case.size("flow")
            safe["shut_off_flow"] = f"{case.shut_off_flow} m^3/s"


def _troubles(case: Case, dice: random.Random) -> None:
    wired = [name for name, keys in case.file["instruments"].items() if keys["driver"] != "manual"]
    for _ in range(dice.choice([0, 0, 1, 1, 2, 3]) if wired else 0):
        name, start = dice.choice(wired + case.driven), dice.uniform(0, 70)
        case.faults.append(Fault(name, dice.choice(FAULTS), start, start + dice.choice([2, 8, 25, math.inf])))
    for _ in range(dice.choice([0, 0, 1, 1, 2])):
        kind = dice.choice(list(EVENTS))
        when = {"after": dice.uniform(0, 70), "seconds": dice.choice([3, 15, math.inf, math.inf])}
        if kind in ("stuck-valve", "lost-setpoint"):
            case.events.append(Event(kind, channel=dice.choice(case.driven or ["valve"]), **when))
        elif kind in ("frozen", "drift", "over-range"):
            sensed = [*case.sensors, *(case.driven if kind == "frozen" else ())]
            name = dice.choice(sensed + [trip.watch for trip in case.trips if trip.watch in case.sensors] * 3)
            times = 1.3 if name == "water_temperature" else dice.choice([2, 10])
            case.events.append(Event(kind, channel=name, rate=dice.choice([-30, 30]), times=times, **when))
        else:
            case.events.append(Event(kind, **when))


def _operator(case: Case, dice: random.Random) -> None:
    case.lateness = dice.choice([1, 1, 5, 40])
    case.careless, case.restless = dice.choice([0, 0, 0, 0.5]), dice.random() < 0.3
    acts = [
        "pause",
        "pause",
        "leave",
        "stop",
        "interrupt",
        "insist",
        "shut",
        "shut",
        "switch off",
        "switch on",
    ]
    case.acts = [(dice.uniform(0, 100), dice.choice(acts)) for _ in range(dice.choice([0, 1, 1, 2]))]
    if case.test == "monitor":
        case.acts += [(dice.uniform(0, 60), dice.choice(["shut", "set", "set"])) for _ in range(2)]
    last = dice.uniform(120, 200) if math.isfinite(case.shut_off_time) or dice.random() < 0.8 else 450
    case.acts = sorted([*case.acts, (last, "stop")])


def _ambush(case: Case, dice: random.Random) -> None:
    """Chance seldom brings troubles together, so some are timed for the worst moment."""
    when, aim = dice.uniform(3, 45), dice.choice(["limit", "limit", "ending", "shut-off", "start", ""])
    wired = list(filter(case.wired, case.sensors))
    victims = []
    if aim == "limit" and case.trips:
        trip = dice.choice(case.trips)
        if trip.watch in case.sensors and (trip.side > 0 or trip.watch == "suction_pressure"):
            times = 1.3 if trip.watch == "water_temperature" else 10
            case.events.append(Event("over-range", when, trip.watch, times=times))
        else:
            case.events.append(Event(dice.choice(["motor-trip", "sheared-coupling", "cavitation"]), when))
        victims = [trip.watch] if trip.watch in wired else wired
    elif aim == "ending":
        case.acts.append((when, "stop"))
        victims = case.driven + ["relay"] * ("relay" in case.file["safe"])
        kind, name = (
            dice.choice(["lost-setpoint", "stuck-valve", "frozen"]),
            dice.choice(case.driven or ["valve"]),
        )
        case.events.append(Event(kind, when + dice.uniform(-3, 15), name))
    elif aim == "start":
        case.acts.append((when := dice.uniform(0, 30), dice.choice(["pause", "pause", "switch off"])))
        victims = [name for name in ("drive", "relay") if name in case.file["instruments"]]
    elif aim == "shut-off":
        case.acts += [(when, "shut"), (when, dice.choice(["pause", "leave", "shut"]))]
        victims = wired + case.driven
    if victims and dice.random() < 0.5:
        start, kind = when + dice.uniform(-3, 3), dice.choice(FAULTS)
        case.faults.append(Fault(dice.choice(victims), kind, start, start + dice.choice([8, 25, math.inf])))


def _register(name: str, unit: str, **settings: object) -> dict:
    return {"driver": "modbus", "address": name, "register": 0, "type": "float32", "unit": unit, **settings}
