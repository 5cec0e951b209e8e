"""Names, settings, addresses and sharing. None of this opens a port."""

import subprocess
import sys
from types import SimpleNamespace

import pint
import pytest

import drivers
from drivers.links.address import Address, find_usb, pin
from simulators.devices import DEVICES
from tests.drivers.rig import CASES


def test_importing_drivers_is_light_and_stands_alone():
    code = (
        "import sys, drivers; print(*{'pyvisa', 'pymodbus', 'numpy', 'daq', 'simulators'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_every_driver_has_a_simulator_and_units_that_pint_knows():
    assert set(drivers.names()) == {*DEVICES, "manual"}
    registry = pint.get_application_registry()
    for driver, settings in CASES.values():
        cls = drivers.find(driver)
        for unit in filter(None, cls.signals(cls.Settings.model_validate(settings)).values()):
            assert registry.Quantity(1, unit).magnitude == 1


@pytest.mark.parametrize(
    ("driver", "address", "settings", "message"),
    [
        ("keler-30", "COM4", {}, "did you mean 'keller-30'"),
        ("keller-30", "COM4", {"bauds": 9600}, "did you mean 'baud'"),
        ("keller-30", "COM4", {"timeout": "nan"}, "timeout"),
        ("keller-30", "COM4", {"timeout": 0}, "timeout"),
        ("keller-30", "COM4", {"device_id": 0}, "broadcast"),
        ("keller-30", "", {}, "not an address"),
        ("keller-30", "socket://127.0.0.1", {}, "not an address"),
        ("keller-30", "127.0.0.1:502", {}, "not an address"),
        ("keller-30", "usb:403", {}, "not an address"),
        ("modbus", "COM4", {}, "'register' is needed"),
        ("modbus", "COM4", {"register": 1, "scale": 0}, "scale"),
        ("modbus", "COM4", {"register": 1, "table": "coil", "scale": 2}, "0 or 1"),
        ("text", "COM4", {"query": "M?", "pattern": "("}, "regular expression"),
        ("text", "COM4", {"query": "M?", "sync_query": "ID?"}, "go together"),
        ("text", "COM4", {"query": "แรง"}, "can be sent"),
        ("modbus", "COM4", {"signals": {"a": {"type": "int16"}}}, "signal 'a': the setting 'register'"),
        ("modbus", "COM4", {"signals": {"a": {"register": 1, "scal": 2}}}, "did you mean 'scale'"),
        ("modbus", "COM4", {"register": 1, "signals": {"a": {}}}, "'register' is for a single signal"),
        ("modbus", "COM4", {"signals": {f"s{n}": {"register": n} for n in range(257)}}, "at most 256"),
        ("modbus", "COM4", {"register": 65535, "type": "int32"}, "past the last"),
        ("modbus", "COM4", {"register": 1, "bit": 16}, "must lie in"),
        ("modbus", "COM4", {"register": 1, "invalid": "8000h"}, "such as 0x8000"),
        ("text", "COM4", {"query": "M?", "signals": {"a": {}, "b": {}}}, "need their group"),
        ("text", "COM4", {"signals": {"a": {"query": "A?"}, "b": {}}}, "every signal a query"),
        ("text", "COM4", {"query": "M?", "write": "SET"}, "where the number goes"),
        ("text", "COM4", {"query": "M?", "write": "SET {value:q}"}, "no format"),
        ("abb-drive", "COM4", {}, "'full_speed' is needed"),
        ("magtrol", "COM4", {}, "'unit' is needed"),
        ("manual", "", {}, "'unit' is needed"),
    ],
)
def test_a_mistake_is_named(driver, address, settings, message):
    with pytest.raises(drivers.SettingError, match=message):
        drivers.Links().attach(driver, address, settings)


def test_settings_may_be_strings():
    strings = {"timeout": "0.2", "baud": "19200", "parity": "E", "stop_bits": "2", "echo": "true"}
    settings = drivers.find("sdm630").Settings.model_validate(strings)
    assert [getattr(settings, name) for name in strings] == [0.2, 19200, "even", 2, True]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("COM14", r"\\.\com14"),
        ("COM3", "ASRL3::INSTR"),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"),
        ("socket://127.0.0.1:4001", "TCPIP0::127.0.0.1::4001::SOCKET"),
        ("usb:0403:6001:a1", "USB:0403:6001:A1"),
    ],
)
def test_two_spellings_of_an_address_share_a_link(one, other):
    links = drivers.Links()
    first = links.attach("keller-30", one, {})
    assert links.attach("sdm630", other, {"device_id": 2}).link is first.link
    assert links.attach("sdm630", "COM99", {}).link is not first.link


@pytest.mark.parametrize(
    ("first", "second", "settings", "message"),
    [
        ("keller-30", "keller-30", {}, "device_id 1"),
        ("keller-30", "belimo", {"device_id": 2}, r"baud \(9600 and 38400\)"),
        ("keller-30", "digimatic", {}, "cannot share"),
        ("digimatic", "digimatic", {"device_id": 2}, "cannot share"),
        ("digimatic", "text", {"query": "M?"}, "end their replies differently"),
        ("text", "text", {}, "cannot share"),
    ],
)
def test_what_cannot_share_a_port(first, second, settings, message):
    links = drivers.Links()
    links.attach(first, "COM4", {})
    with pytest.raises(drivers.SettingError, match=message):
        links.attach(second, "COM4", settings)


def test_one_modbus_unit_can_give_several_registers_but_none_twice():
    links = drivers.Links()
    assert (
        links.attach("modbus", "COM4", {"register": 1}).link
        is links.attach("modbus", "COM4", {"register": 2}).link
    )
    with pytest.raises(drivers.SettingError, match="device_id 1"):
        links.attach("modbus", "COM4", {"register": 2})


def test_manual_instruments_need_no_address_and_never_invent_a_value():
    links = drivers.Links()
    gauge, valve = (links.attach("manual", "", {"unit": unit}) for unit in ("A", "%"))
    assert (gauge.manual, gauge.signals(gauge.settings), valve.writable(valve.settings)) == (
        True,
        {"value": "A"},
        {"value"},
    )
    assert gauge.identify() == "the operator"
    with pytest.raises(drivers.Refused):
        gauge.read()


@pytest.fixture
def plugged_in(mocker):
    comports = mocker.patch("serial.tools.list_ports.comports")

    def plug(**serials):
        comports.return_value = [
            SimpleNamespace(device=name, vid=0x403, pid=0x6001, serial_number=serial, description="FT232R")
            for name, serial in serials.items()
        ]

    return plug


def test_a_port_name_follows_its_adapter_when_two_swap_names(plugged_in):
    plugged_in(COM4="A1", COM5="A12")
    address = pin(Address.parse("COM4"))
    plugged_in(COM4="A12", COM5="A1")
    assert find_usb(address.target) == "COM5"
    plugged_in(COM4="A12")
    with pytest.raises(drivers.PortError, match="not plugged in"):
        find_usb(address.target)


def test_adapters_that_cannot_be_told_apart_are_not_guessed_at(plugged_in):
    plugged_in(COM4=None, COM5=None)
    assert pin(Address.parse("COM4")).target == "COM4"
    with pytest.raises(drivers.PortError, match="COM4 and COM5"):
        find_usb(Address.parse("usb:0403:6001").target)
