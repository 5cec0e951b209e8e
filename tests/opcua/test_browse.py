"""`pumpdaq browse` against node-opcua."""

import pytest
import yaml

import daq
import drivers
from tests.cli.commands import pumpdaq
from tests.opcua.plc import needs_node, node

pytestmark = [pytest.mark.slow, needs_node]

AWKWARD = ['"DB 1"."it\'s, {odd}" #1', "two\nlines\x1b[2J", "อัตราไหล"]


@pytest.fixture(scope="module", autouse=True)
def tree(plc):
    plc("maze", 12)
    plc("add", "Text", {"type": "String", "value": "x\nevil: {node: i=1}"})
    for name in AWKWARD:
        plc("add", name, {"value": 3})
    plc("add", "Part", {"under": "Text", "value": 4})  # as a structure's member is
    for number in range(250):
        plc("add", f"Many{number}", {"under": "Level12"})


def test_what_it_prints_can_be_pasted_and_read(plc):
    plc("requests")
    printed = pumpdaq("browse", plc.address).stdout
    assert "# 0 m^3/h; Float; range 0 to 500; read-only; Bay/Flow" in printed
    assert "# 1; Boolean; writable; Bay/Permit" in printed
    assert "\x1b" not in printed
    assert {name.removesuffix("Request") for name in plc("requests")} <= {
        *("GetEndpoints", "CreateSession", "ActivateSession", "CloseSession", "Read", "Browse", "BrowseNext")
    }
    settings = yaml.safe_load(f"instruments:\n  plc:\n{printed}")["instruments"]["plc"]
    with drivers.open("opcua", plc.address, timeout=10, **settings) as server:
        readings = server.read()
    assert (readings["water_temperature"], readings["part"].value) == ((20, "degC", "", False), 4)
    assert [each.value for each in readings.values()].count(3) == len(AWKWARD)
    assert [name for name, each in readings.items() if each.flag] == [
        "drive_setpoint"
    ]  # 0 is below its range


def test_it_is_bounded_and_says_so(plc, caplog):
    def names(**limits):
        caplog.clear()
        return {each.name for each in daq.browse(plc.address, timeout=10, **limits)}

    assert {name for name in names(depth=4) if name.startswith("deep")} == {"deep1", "deep2"}
    assert "depth of 4" in caplog.text
    assert (len(names(count=5)), "count of 5" in caplog.text) == (5, True)
    assert {"deep12", "many249"} <= names(depth=30)  # the maze leads back to its start
    assert "ends at" not in caplog.text
    assert (names(node=node("Flow")), len(names(node=node("Level12"), count=20))) == ({"flow"}, 20)
    with pytest.raises(daq.InputError, match="has no node ns=2;s=Absent"):
        names(node=node("Absent"))
