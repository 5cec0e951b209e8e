"""A bench with a drive, a flow meter and two valves, and a few ways to look at a stepped run."""

import math

from tests.stepped import Stepped, make_bench

RPM = math.pi / 30


def meter(name, unit):
    return {"driver": "text", "address": name, "query": "?", "unit": unit}


UNITS = {"flow": "L/s", "suction_pressure": "kPa", "discharge_pressure": "kPa", "torque": "N*m"}
UNITS |= {"speed": "rpm", "current": "A"}

DRIVEN = {
    "version": 1,
    "fluid": {"water": "20 degC"},
    "atmosphere": "101.325 kPa",
    "suction": {"bore": "150 mm"},
    "discharge": {"bore": "125 mm"},
    "shaft": {"speed": "1450 rpm"},
    "instruments": {name: meter(name, unit) for name, unit in UNITS.items()}
    | {
        "outlet": {"driver": "belimo", "address": "A"},
        "inlet": {"driver": "belimo", "address": "B"},
        "vfd": {"driver": "abb-drive", "address": "C", "full_speed": 1500},
    },
    "channels": {name: {"from": name} for name in UNITS}
    | {"valve": {"from": "outlet"}, "suction_valve": {"from": "inlet"}, "drive": {"from": "vfd"}},
}


def without(base, *names, **channels):
    """`base` less these channels and their instruments, and with others changed."""
    kept = {name: channel for name, channel in base["channels"].items() if name not in names} | channels
    used = {channel["from"].partition(".")[0] for channel in kept.values()}
    instruments = {name: given for name, given in base["instruments"].items() if name in used}
    return base | {"channels": kept, "instruments": instruments}


def typed(base, **units):
    """`base` with these channels read by hand."""
    dials = {f"{name}_dial": {"driver": "manual", "unit": unit} for name, unit in units.items()}
    base = base | {"instruments": base["instruments"] | dials}
    return without(base, **{name: {"from": f"{name}_dial"} for name in units})


METERED = without(DRIVEN, "drive", "suction_valve")
ZEROED = without(METERED, discharge_pressure={"from": "discharge_pressure", "zero": "0 kPa"})
RELAY = {"to": "stopper", "value": 0}


def with_relay(base):
    stopper = {"driver": "modbus", "address": "RELAY", "register": 0, "table": "coil"}
    return base | {"instruments": base["instruments"] | {"stopper": stopper}}


def register(unit="", **settings):
    return {"driver": "modbus", "address": "PLC", "register": 0, "unit": unit} | settings


def with_output(base, name, instrument):
    """`base` with a channel on a new instrument, or on the one that is named."""
    source = instrument if isinstance(instrument, str) else name
    instruments = base["instruments"] | ({} if isinstance(instrument, str) else {name: instrument})
    return base | {"instruments": instruments, "channels": base["channels"] | {name: {"from": source}}}


def scripted(base, *moves, options=None, **sections):
    """A script that sets each dict of targets, waits each number of seconds, and ends."""
    run = stepped(base, {"sweep": False, "script": True} | (options or {}), **sections)
    session = run.session

    def work():
        for move in moves:
            yield from session.script.set(move) if isinstance(move, dict) else session.controls.wait(move)
        session.stop("done", "")

    session.script.submit(work)
    return run


def sent(run, instrument):
    return [round(value) for _, name, value in run.writes if name == instrument]


def stepped(base, options=None, **sections):
    return Stepped(make_bench(base, **sections), **options or {})


def asked(run, seconds=1000):
    """Runs on to the next prompt, and returns it."""
    return run.run(lambda: run.session.operator.prompts, seconds).session.operator.prompts[0]


def obey(run, seconds=20_000):
    """Runs to the end, with an operator who does as asked."""
    while not run.run(lambda: run.session.operator.prompts, seconds).session.finished:
        prompt = run.session.operator.prompts[0]
        if prompt.kind == "reading":
            channel = run.bench.channels[prompt.channel]
            run.session.enter(
                channel.name, run.wirings[channel.instrument].sense(channel.signal, prompt.unit)
            )
            continue
        if prompt.kind != "motor" and not (prompt.kind == "zero" and run.bench.drive):
            run.plant.operate("stop" if prompt.kind == "zero" else prompt.kind, prompt.target, prompt.output)
        run.session.confirm(prompt.id)
    return run


def at_start_prompt(run):
    """Goes through the zeroing step as a careful operator does."""
    prompt = asked(run)
    run.plant.operate("stop")
    run.session.confirm(prompt.id)
    prompt = asked(run)
    assert prompt.kind == "start"
    return prompt


def said(run, kind):
    return [event.message for event in run.events(kind)]
