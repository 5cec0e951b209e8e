"""The examples and tables of the pages about instruments."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

import drivers
from simulators.faults import KINDS
from simulators.server import Server
from tests.drivers.test_real_ports import Steady, serve

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = ("instruments", "text-and-modbus", "opcua", "bad-wire")
HOW_TO = (DOCS / "developers/new-driver.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", HOW_TO, re.DOTALL)


def test_the_yaml_instruments_can_be_read():
    entries = {
        name: each for block in blocks("yaml") for name, each in yaml.safe_load(block)["instruments"].items()
    }
    wiring = {name: (each.pop("driver"), each.pop("address")) for name, each in entries.items()}
    with Server() as server, drivers.Links() as links:
        for name, (driver, address) in wiring.items():
            server.add(address, name, driver, entries[name], Steady())
        instruments = {
            name: links.attach(wiring[name][0], address, entries[name] | {"timeout": 10})
            for name, address in server.start().items()
        }
        values = {
            f"{name}.{signal}": reading.value
            for name, instrument in instruments.items()
            for signal, reading in instrument.read().items()
        }
        instruments["positioner"].write("value", 40)
    assert {name: value for name, value in values.items() if value != 12.5} == {"plc.door": 1, "plc.relay": 1}
    assert len(values) == 13


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the page's driver, with or without its simulator."""

    def install(*modules):
        points = "[pumpdaq.drivers]\nbroken = absent:Driver\n"
        for module, code, toml in zip(modules, blocks("python"), blocks("toml"), strict=False):
            ((group, names),) = tomllib.loads(toml)["project"]["entry-points"].items()
            points += f"[{group}]\nsylvac = {names['sylvac']}\n"
            (tmp_path / f"{module}.py").write_text(code)
        installed = tmp_path / "sylvac-1.0.dist-info"
        installed.mkdir()
        (installed / "METADATA").write_text("Name: sylvac\nVersion: 1.0\n")
        (installed / "entry_points.txt").write_text(points)
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize("modules", [["sylvac"], ["sylvac", "sylvac_simulator"]])
def test_a_plug_in_is_simulated_by_its_own_simulator_or_else_a_stand_in(install, modules, caplog):
    install(*modules)
    with Server() as server, drivers.open("sylvac", serve(server, "sylvac"), timeout=10) as gauge:
        assert gauge.read() == {"position": drivers.Reading(12.5, "mm")}
        assert ("stand-in" in gauge.identify()) == ("stand-in" in caplog.text) == (len(modules) == 1)


def test_the_python_driver_is_found_by_its_entry_point(rig, install):
    install("sylvac")
    assert "sylvac" in drivers.names()
    gauge = rig.script("sylvac", {b"?\r": [b"+012.345\r", b"ERR3\r"]})
    assert gauge.read() == {"position": drivers.Reading(12.345, "mm")}
    with pytest.raises(drivers.Refused, match="error 3"):
        gauge.read()
    with pytest.raises(drivers.SettingError, match="failed to load"):
        drivers.find("broken")


def test_every_driver_setting_and_fault_is_documented():
    text = "".join((DOCS / f"reference/{page}.md").read_text(encoding="utf-8") for page in REFERENCE)
    fields = (drivers.find(name).Settings.model_fields for name in drivers.names())
    settings = {field.alias or name for each in fields for name, field in each.items()}
    assert {
        word for word in {*drivers.names(), *settings, *KINDS} if not re.search(f"`{word}[`:]", text)
    } == set()
