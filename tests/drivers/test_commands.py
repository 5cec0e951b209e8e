"""`pumpdaq read` and `pumpdaq drivers`."""

import json

import pytest
import typer
from typer.testing import CliRunner

import drivers
from daq.cli.instruments import list_drivers, read
from daq.errors import InputError
from simulators.faults import Fault
from simulators.server import Server
from tests.drivers.test_real_ports import serve

app = typer.Typer()
app.command()(read)
app.command("drivers")(list_drivers)


def pumpdaq(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def attempts(driver, fault, *arguments, **settings):
    with Server(100) as server:
        address = serve(server, driver, **settings)
        server.inject(Fault.parse(fault))
        result = pumpdaq("read", driver, address, "--json", "--set", "timeout=10", *arguments)
    return result.exit_code, [
        json.loads(line, parse_constant=pytest.fail) for line in result.stdout.splitlines()
    ]


def test_it_goes_on_after_an_error():
    code, lines = attempts("digimatic", "it:error,count=1", "--count", "2")
    assert code == 0
    assert "no data from the gauge" in lines[0]["error"]
    assert lines[1] == {"position": {"value": 12.5, "unit": "mm"}}


def test_a_failed_signal_is_null_with_its_reason():
    _, (line,) = attempts("keller-30", "it:overload", "--set", "device_id=2", device_id=2, absolute=True)
    assert line == {
        "pressure": {"value": None, "unit": "bar", "flag": "overload", "absolute": True},
        "temperature": {"value": 12.5, "unit": "degC"},
    }


def test_no_value_at_all_is_exit_3():
    code, (line,) = attempts("waveshare-ai", "it:overload")
    assert code == 3
    assert "loop_fault" in line["error"]


def test_a_nested_setting_is_written_as_in_a_bench_file():
    signals = {"a": {"register": 0, "scale": 0.1}}
    _, (line,) = attempts("modbus", "it:late,rate=0", "--set", f"signals={signals}", signals=signals)
    assert line == {"a": {"value": 12.5, "unit": ""}}


def test_plain_output():
    with Server() as server:
        result = pumpdaq("read", "keller-30", serve(server, "keller-30"), "--set", "timeout=10")
    assert result.stdout == "pressure 12.5 bar   temperature 12.5 degC\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ("keler", "COM4"),
        ("modbus", "COM4"),
        ("sdm630", "COM4", "--set", "baud"),
        ("modbus", "COM4", "--set", "signals={a"),
    ],
)
def test_bad_usage(arguments):
    with pytest.raises(InputError):
        pumpdaq("read", *arguments)


def test_the_listing_describes_every_driver():
    lines = pumpdaq("drivers").stdout.splitlines()
    assert [
        line.split()[0] for line in lines[1 : lines.index("")] if len(line.split()) > 3
    ] == drivers.names()
    assert "Serial ports" in lines
