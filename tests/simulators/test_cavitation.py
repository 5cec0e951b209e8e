import itertools
import statistics

import pytest
from scipy.optimize import brentq

from simulators.model import Model
from simulators.plant import RPM, Event
from simulators.rig import Rig

VACUUM = {"name": "vacuum", "rest": 0.0, "gain": -1000.0}
# The Hydraulic Institute's teaching pump, from its Engineering Data Library.
TEACHING = {"duty": (204.4 / 3600, 47.2), "npsh3": 3.4}
NPSHR = {113.6: 1.8, 159.0: 2.4, 204.4: 3.4, 227.1: 4.0, 249.8: 4.6}


def lowered(model, flow, npsh):
    """The truth at this flow, once the tank's vacuum has brought the NPSH down to `npsh`."""
    for _ in range(3):
        model.turn_to_flow(flow)
        spare = model.truth()["npsh_available"] - npsh
        model.turn(model.actuators["vacuum"].position + spare * model.rig.weight / 1000, "vacuum")
    model.turn_to_flow(flow)
    return model.truth()


@pytest.mark.parametrize("shape", [{}, {"sag": 0.02, "knee": 0.04}])
@pytest.mark.parametrize("rpm", [1455, 1164])
def test_the_head_is_three_percent_down_at_npsh3(shape, rpm):
    pump = {"npsh3_curve": [(0.02, 2.0), (0.06, 3.0)], "speed": 1455 * RPM, **shape}
    model, ratio = Model(Rig(tank=VACUUM, drive=True, pump=pump)), rpm / 1455
    model.turn(rpm * RPM, "drive")
    flow, npsh3 = 0.04 * ratio, 2.5 * ratio**2
    ample, sagging, at, past = (lowered(model, flow, npsh3 * times)["head"] for times in (2, 1.35, 1, 0.8))
    assert at / ample == pytest.approx(0.97, abs=0.001)
    assert sagging / ample == pytest.approx(1 - shape.get("sag", 0), abs=0.001)
    assert past / ample < 0.7


def test_npsh3_rises_with_flow_as_the_teaching_pumps_does():
    model = Model(Rig(pump=TEACHING))
    assert [model.pump.npsh3(flow / 3600) for flow in NPSHR] == pytest.approx(list(NPSHR.values()), rel=0.04)


def test_the_suction_valve_loses_what_weisbach_measured():
    model = Model(Rig(suction_valve="suction_valve"))
    model.turn(15)
    for shut, k in {20: 1.54, 30: 3.91, 40: 10.8, 50: 32.6, 60: 118}.items():
        model.turn(100, "suction_valve")
        before = model.truth()["npsh_available"]
        model.turn(100 - shut / 0.9, "suction_valve")
        truth = model.truth()
        lost = (before - truth["npsh_available"]) / model.rig.velocity_head(truth["flow"], 0.1524)
        assert lost + 0.24 == pytest.approx(k, rel=0.25)


def test_stepping_into_a_collapse_is_stable_and_ends_where_the_balance_says():
    stepped, settled = (Model(Rig(suction_valve="suction_valve", pump={"knee": 0.02})) for _ in range(2))
    settled.turn(35, "suction_valve")
    stepped.command("suction_valve", 35)
    flows = []
    for step in range(1, 600):
        stepped.advance(step / 20)
        flows.append(stepped.flow)
    assert max(b - a for a, b in itertools.pairwise(flows)) < 1e-5
    assert stepped.flow == pytest.approx(settled.flow, rel=1e-3)
    assert stepped.truth()["head_drop"] > 0.3


@pytest.mark.parametrize("flow", [0.05, 0.072])
def test_the_discharge_valve_can_hold_the_flow_down_to_npsh3(flow):
    model = Model(Rig(suction_valve="suction_valve"))

    def past_npsh3(position):
        model.turn(position, "suction_valve")
        model.turn_to_flow(flow)
        return model.truth()["head_drop"] - 0.05

    past_npsh3(brentq(past_npsh3, 30, 100, xtol=0.01))
    assert model.truth()["flow"] == pytest.approx(flow, rel=1e-3)


def test_the_gauges_grow_noisier_as_the_head_falls():
    def scatter(times):
        model = Model(Rig(tank=VACUUM))
        model.turn_to_flow(0.05)
        lowered(model, 0.05, times * model.truth()["npsh3"])
        return statistics.stdev(model.advance(t) or model.measure("discharge_pressure") for t in range(40))

    assert 1.5 * scatter(2) < scatter(1) < scatter(0.88) / 2


def test_the_event_takes_fifteen_percent_of_the_head_at_any_flow():
    for position in (100, 30):
        model = Model(Rig())
        model.turn(position)
        assert model.truth()["head_drop"] == 0
        model.schedule(Event("cavitation"))
        truth = model.truth()
        assert truth["head_drop"] == pytest.approx(0.15)
        assert truth["suction_pressure"] < -65e3
