"""Drivers against frames that were captured from real instruments or printed in their manuals.

A scripted device gives silence to every request that is not listed, like the oldest firmware might.
Frames passed through `built` are made from the manuals' rules, and are no evidence of real behaviour.
"""

import math

import pytest

import drivers
from drivers import Reading
from tests.drivers.rig import built, near, outcome

PRESSURE, MODE = "01 03 00 02 00 02 65 CB", built("01 03 0209 0001")
KELLER = {PRESSURE: "01 03 04 3F 75 F0 7B E3 DE", "01 03 00 08 00 02 45 C9": "01 03 04 41 B5 C0 79 6E 0B"}


def test_keller_with_only_the_manuals_frames_reads_at_once(rig):
    gauge, start = rig.script("keller-30", KELLER), rig.now
    assert "does not say" in gauge.identify()
    for _ in range(10):
        assert gauge.read() == {"pressure": near(0.960701, "bar"), "temperature": near(22.719, "degC")}
    assert rig.now - start < 1


@pytest.mark.parametrize(
    ("reply", "absolute"),
    [
        (built("01 03 02 0010"), False),
        (built("01 03 02 0001"), False),  # PA, a sealed gauge
        (built("01 03 02 0002"), True),
        (built("01 03 02 0012"), True),
        ([None, None, built("01 03 02 0002")], True),  # lost replies must not make it a gauge sensor
        (built("01 83 02"), False),
        ("01 83 02 00 00", False),
    ],
)
def test_keller_says_whether_it_is_absolute(rig, reply, absolute):
    assert rig.script("keller-30", KELLER | {MODE: reply}).read()["pressure"].absolute is absolute


@pytest.mark.parametrize("absolute", [True, False])
@pytest.mark.parametrize(
    ("driver", "pairs"),
    [
        ("keller-30", KELLER),
        *(("keller-30", KELLER | {MODE: built(f"01 03 02 000{mode}")}) for mode in range(3)),
        *(("px409", {b"P\r": b"1.013 bar %c\r\n>" % letter}) for letter in b"AG"),
    ],
)
def test_the_settings_overrule_a_sensors_reference(rig, driver, pairs, absolute):
    assert rig.script(driver, pairs, absolute=absolute).read()["pressure"].absolute is absolute


@pytest.mark.parametrize(
    ("reply", "flag", "side"),
    [
        (built("01 03 04 7FC00000"), "sensor_fault", 0),
        (built("01 03 04 7F800000"), "overload", 1),
        (built("01 03 04 FF800000"), "overload", -1),
        ("01 83 03 00 00", "refused", 0),  # firmware 5.20-5.50 gets this CRC wrong
    ],
)
def test_keller_keeps_its_temperature_when_the_pressure_fails(rig, reply, flag, side):
    readings = rig.script("keller-30", KELLER | {PRESSURE: reply, MODE: built("01 83 02")}).read()
    assert readings == {"pressure": near(math.nan, "bar", flag), "temperature": near(22.719, "degC")}
    assert getattr(readings["pressure"].flag, "side", 0) == side


@pytest.mark.parametrize(
    "reply", ["01 03 04 3F 75 F0 7B E3 DF", built("01 03 02 3F75"), built("02 03 04 3F75F07B")]
)
def test_a_wrong_crc_length_or_unit_is_no_reading(rig, reply):
    with pytest.raises(drivers.Garbled):
        rig.script("keller-30", KELLER | {PRESSURE: reply}).read()


def test_sdm630(rig):
    meter = rig.script(
        "sdm630",
        {
            built("01 04 002E 0002"): built("01 04 04 41980000"),
            built("01 04 00CE 0002"): built("01 04 04 43663334"),
            "01 04 00 34 00 02 30 05": built("01 04 04 461C4000"),
            built("01 04 003E 0002"): built("01 04 04 BF400000"),
        },
    )
    assert meter.read() == {
        "current": near(19, "A"),
        "voltage": near(230.2, "V"),
        "power": near(10000, "W"),
        "power_factor": near(-0.75, "", "reversed"),
    }


def test_waveshare_follows_ne43_and_its_channel_modes(rig):
    microamperes = (12000, 3600, 3700, 0, 20400, 20600, 21000, 5000)
    module = rig.script(
        "waveshare-ai",
        {
            built("01 03 1000 0008"): built("01 03 10" + "0002" * 7 + "0000"),
            "01 04 00 00 00 08 F1 CC": built("01 04 10" + "".join(f"{each:04X}" for each in microamperes)),
        },
    )
    readings = list(module.read().values())
    assert [getattr(readings[index].flag, "side", 0) for index in (1, 3, 6)] == [-1, 0, 1]
    assert readings == [
        near(12, "mA"),
        near(math.nan, "mA", "loop_fault"),
        near(3.7, "mA", "saturated"),
        near(math.nan, "mA", "loop_fault"),
        near(20.4, "mA"),
        near(20.6, "mA", "saturated"),
        near(math.nan, "mA", "loop_fault"),
        near(math.nan, "mA", "wrong_mode"),
    ]


METER = {b"*IDN?\n": b"HEWLETT-PACKARD,34401A,0,5-1-1\r\n"}
REFUSAL = b'-113,"Undefined header"\r\n'
COUNTER = {b"*IDN?\n": b"HEWLETT-PACKARD,53131A,0,3427\n"}


def test_scpi_meter_is_set_up_once_and_given_back(rig):
    meter = rig.script(
        "scpi-dmm", METER | {b"SYST:ERR?\n": b'+0,"No error"\r\n', b"READ?\n": b"+1.26283000E-04\r\n"}
    )
    assert meter.identify() == "HEWLETT-PACKARD,34401A,0,5-1-1"
    assert meter.read() == meter.read() == {"voltage": Reading(1.26283e-4, "V")}
    rig.links.close()
    orders = [request for request in rig.sent if not request.endswith(b"?\n")]
    assert orders == [b"SYST:REM\n", b"*CLS\n", b"CONF:VOLT:AC\n", b"SYST:LOC\n"]


# driver, request and reply pairs, and the reading or the kind of error
EXCHANGES = [
    ("scpi-dmm", METER | {b"READ?\n": b"+1.26283000E-04\n"}, near(1.26283e-4, "V")),
    ("scpi-dmm", METER | {b"READ?\n": b"+9.90000000E+37\r\n"}, "overload"),
    ("scpi-dmm", METER | {b"READ?\n": b"-9.90000000E+37\r\n"}, "overload"),
    ("scpi-dmm", METER | {b"READ?\n": b"+9.91000000E+37\r\n"}, "overload"),
    ("scpi-dmm", METER | {b"READ?\n": b"+1.26283000\r\n"}, "garbled"),
    ("scpi-dmm", METER | {b"READ?\n": b"+1.6283000E-04\r\n"}, "garbled"),
    ("scpi-dmm", METER | {b"SYST:ERR?\n": b'-410,"Query INTERRUPTED"\r\n'}, "refused"),
    ("scpi-dmm", COUNTER, "wrong_instrument"),
    ("strobe-counter", METER | {b"READ?\n": b"+1.32130000E+03\r\n"}, near(79278, "rpm")),
    ("strobe-counter", COUNTER | {b"READ?\n": b"+9.99997840E+006\n"}, near(599998704, "rpm")),
    ("strobe-counter", METER | {b"READ?\n": b"+0.00000000E+00\r\n"}, "no_signal"),
    ("digimatic", {b"1\r": b"01A+0000.123\r"}, near(0.123, "mm")),
    ("digimatic", {b"1\r": b"01A+00007.09\r"}, near(7.09, "mm")),
    ("digimatic", {b"1\r": b"01A-00012.341\r"}, near(-12.341, "mm")),
    ("digimatic", {b"1\r": b"01A+00.12345\r"}, "wrong_mode"),
    ("digimatic", {b"1\r": b"01A+0000.1\r"}, "garbled"),
    ("digimatic", {b"1\r": b"02A+0000.123\r"}, "garbled"),
    ("digimatic", {b"1\r": b"911\r"}, "no_signal"),
    ("px409", {b"P\r": b"-0.016 PSI G\r\n>"}, near(-0.016, "psi")),
    ("px409", {b"P\r": b"1013.2 hPa A\r\n>"}, near(1013.2, "hPa", absolute=True)),
    ("px409", {b"P\r": b"1.013 bar\r\n>"}, near(1.013, "bar", "unknown_reference")),
    ("px409", {b"P\r": b"-0.016 PSI G\r\n"}, "garbled"),
    ("px409", {b"P\r": b"\r\n@P unsupported\r\n>"}, "garbled"),
]
STREAMS = [
    ("ut61e", b"408144;00040\r\n", near(0.08144, "V")),
    ("ut61e", b"408119;00040\r\n", near(0.08119, "V")),
    ("ut61e", b"000258;00060\r\n", near(0.0258, "V")),
    ("ut61e", b"000255;00060\r\n", near(0.0255, "V")),
    ("ut61e", b"103303;000:0\r\n", near(3.303, "V")),
    ("ut61e", b"103303;600:0\r\n", near(-3.303, "V", "low_battery")),  # built
    ("ut61e", b"103303;000:2\r\n", "wrong_mode"),  # built: hold
    ("ut61e", b"103303;020:0\r\n", "wrong_mode"),  # built: relative
    ("ut61e", b"422580;50080\r\n", "overload"),
    ("ut61e", b"100500;00070\r\n", "wrong_mode"),
    ("ut61e", b"000570;40280\r\n", "wrong_mode"),
    ("ut61e", b"000826;00480\r\n", "wrong_mode"),
    ("ut61e", b"000002000040\r\n", "wrong_mode"),
    ("ut61e", b"001005?00060\r\n", "wrong_mode"),
    ("ut61e", b"000076600002\r\n", "wrong_mode"),
    ("ut61e", b"000082602000\r\n", "wrong_mode"),
    ("ut61e", b"007050300020\r\n", "wrong_mode"),
    ("lutron", b"\x0241270100014505\r", near(1450.5, "rpm")),  # built
    ("lutron", b"\x0241B20200000052\r", "wrong_mode"),
    ("lutron", b"\x0241270100000000\r", "no_signal"),  # built
    ("lutron", b"\x02412701000145\r", "garbled"),
]


@pytest.mark.parametrize(("driver", "pairs", "expected"), EXCHANGES)
def test_exchange(rig, driver, pairs, expected):
    assert outcome(rig, rig.script(driver, pairs)) == expected


@pytest.mark.parametrize(("driver", "frame", "expected"), STREAMS)
def test_stream(rig, driver, frame, expected):
    assert outcome(rig, rig.stream(driver, frame)) == expected


@pytest.mark.parametrize("driver", ["ut61e", "lutron"])
@pytest.mark.parametrize("unread_for", [3, 600])
def test_a_stream_left_unread_gives_a_fresh_frame(rig, driver, unread_for):
    assert rig.run(rig.simulate(driver), 3, pause=unread_for) == "..."


def test_ut61e_can_insist_on_ac(rig):
    assert outcome(rig, rig.stream("ut61e", b"103303;000:0\r\n", coupling="ac")) == "wrong_mode"


def test_digimatic_notices_the_inch_key_on_a_coarse_gauge(rig):
    gauge = rig.script("digimatic", {b"1\r": [b"01A+00025.40\r", b"01A+0001.000\r", b"01A+00025.41\r"]})
    assert [outcome(rig, gauge) for _ in range(3)] == [near(25.4, "mm"), "wrong_mode", near(25.41, "mm")]


def test_digimatic_takes_four_decimals_when_told(rig):
    assert outcome(rig, rig.script("digimatic", {b"1\r": b"01A+001.2345\r"}, decimals=4)) == near(
        1.2345, "mm"
    )


@pytest.mark.parametrize(
    ("driver", "pairs", "side"),
    [
        ("scpi-dmm", METER | {b"READ?\n": b"+9.90000000E+37\r\n"}, 1),
        ("scpi-dmm", METER | {b"READ?\n": b"-9.90000000E+37\r\n"}, -1),
        ("scpi-dmm", METER | {b"READ?\n": b"+9.91000000E+37\r\n"}, 0),
        ("ut61e", b"422580;10080\r\n", 1),  # built
        ("ut61e", b"422580;50080\r\n", -1),
        ("lutron", b"\x02412701--------\r", 1),  # built
        ("lutron", b"\x02412711--------\r", -1),
    ],
)
def test_an_overload_says_its_side(rig, driver, pairs, side):
    instrument = (rig.script if isinstance(pairs, dict) else rig.stream)(driver, pairs)
    assert rig.attempt(instrument).side == side


@pytest.mark.parametrize("seconds", [0.002, 0.4, 2.9])
def test_a_refused_set_up_is_noticed_however_slow_its_answer(rig, seconds):
    meter = rig.script("scpi-dmm", METER | {b"SYST:ERR?\n": REFUSAL, b"READ?\n": b"+1.26283000E-04\n"})
    rig.bus.stations[0].device.delay = lambda request: seconds if b"ERR" in request else 0.002
    assert [outcome(rig, meter) for _ in range(3)] == ["refused"] * 3


def test_a_refused_set_up_is_noticed_although_its_first_answer_is_lost(rig):
    pairs = METER | {b"SYST:ERR?\n": [None, REFUSAL], b"READ?\n": b"+1.26283000E-04\n"}
    assert outcome(rig, rig.script("scpi-dmm", pairs)) == "refused"


def test_the_sdm630_gets_a_rest_between_requests(rig):
    meter, start = rig.simulate("sdm630"), rig.now
    meter.read()
    assert rig.now - start >= 0.06 * (len(rig.sent) - 1) >= 0.18


def test_two_flash_rates_give_the_shaft_speed():
    assert drivers.two_rate_speed(1450 / 3, 1450 / 2) == pytest.approx(1450)
    with pytest.raises(ValueError, match="two different"):
        drivers.two_rate_speed(725, 725)
