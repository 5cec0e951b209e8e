"""The examples and tables of the two pages about instruments."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

import drivers
from simulators.faults import KINDS
from simulators.server import Server
from tests.drivers.test_real_ports import Steady

DOCS = Path(__file__).parents[2] / "docs"
HOW_TO = (DOCS / "new-driver.md").read_text(encoding="utf-8")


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
        values = {
            name: links.attach(wiring[name][0], address, entries[name] | {"timeout": 10})
            .read()["value"]
            .value
            for name, address in server.start().items()
        }
    assert values == {"meter": 12.5, "module": 12.5, "flow": 12.5, "valve": 12.5, "relay": 1}


def test_the_python_driver_is_found_by_its_entry_point(rig, tmp_path, monkeypatch):
    ((group, points),) = tomllib.loads(blocks("toml")[0])["project"]["entry-points"].items()
    installed = tmp_path / "sylvac-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: sylvac\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        f"[{group}]\nsylvac = {points['sylvac']}\nbroken = absent:Driver\n"
    )
    (tmp_path / "sylvac.py").write_text(blocks("python")[0])
    monkeypatch.syspath_prepend(tmp_path)

    assert "sylvac" in drivers.names()
    gauge = rig.script("sylvac", {b"?\r": [b"+012.345\r", b"ERR3\r"]})
    assert gauge.read() == {"position": drivers.Reading(12.345, "mm")}
    with pytest.raises(drivers.Refused, match="error 3"):
        gauge.read()
    with pytest.raises(drivers.SettingError, match="failed to load"):
        drivers.find("broken")


def test_every_driver_setting_and_fault_is_documented():
    text = HOW_TO + (DOCS / "instruments.md").read_text(encoding="utf-8")
    fields = (drivers.find(name).Settings.model_fields for name in drivers.names())
    settings = {field.alias or name for each in fields for name, field in each.items()}
    assert {
        word for word in {*drivers.names(), *settings, *KINDS} if not re.search(f"`{word}[`:]", text)
    } == set()
