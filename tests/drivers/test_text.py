"""The `text` driver: replies, set-up, prompts, streams, writes and shared ports."""

import math

import pytest

import drivers
from simulators.faults import KINDS
from tests.drivers.rig import near, outcome


@pytest.mark.parametrize(
    ("settings", "sent", "reply", "expected"),
    [
        ({}, b"M?\n", b" 1.5e-3\r\n", near(0.0015, "")),
        (
            {"query": "@D3", "terminator": "\\r", "unit": "rpm"},
            b"@D3\r",
            b"@D3\rOK\r    5.0\r",
            near(5, "rpm"),
        ),
        (
            {"query": "#120", "terminator": "\r", "pattern": r">(\S+)"},
            b"#120\r",
            b">+1.4567\r",
            near(1.4567, ""),
        ),
        ({"pattern": r"(ST|US),(?P<value>.+) g"}, b"M?\n", b"ST,  12.5 g\n", near(12.5, "")),
        ({"query": "1", "echo": True}, b"1\n", b"1\n2.5\n", near(2.5, "")),
        ({"query": "1"}, b"1\n", b"1\n", near(1, "")),
        ({"pattern": "P=(.*)"}, b"M?\n", b"P=nan\n", "garbled"),
        ({}, b"M?\n", b"9.91E37\n", "overload"),
        ({}, b"M?\n", b"1e999\n", "overload"),
        ({}, b"M?\n", b"1.5\n2.5\n", "out_of_step"),
        *(
            ({}, b"M?\n", bad, "garbled")
            for bad in (b"12", b"1,5\n", b"1_0\n", b"ERR 5\n", b"1.5 psi\n", b"inf\n")
        ),
    ],
)
def test_text(rig, settings, sent, reply, expected):
    assert outcome(rig, rig.script("text", {sent: reply}, **{"query": "M?"} | settings)) == expected


@pytest.mark.parametrize(
    ("settings", "reply", "expected"),
    [
        ({"pattern": r"(\d+,\d+)"}, b"2,51", near(2.51, "")),
        ({"pattern": r"(\d+,\d+)"}, b"0,512", near(0.512, "")),
        ({"pattern": r"(\d+,\d+)"}, b"1,450", "garbled"),  # it could be rpm
        ({"decimal": ","}, b"1,450", near(1.45, "")),
        ({"decimal": ",", "pattern": "(.+)"}, b"1.450", "garbled"),
        ({"decimal": ",", "pattern": "(.+)"}, b"1.450,5", "garbled"),
        ({"decimal": ".", "pattern": "(.+)"}, b"2,51", "garbled"),
        ({"pattern": "(.+) g"}, b"-   12.50 g", near(-12.5, "")),
        ({"invalid": "-999.9"}, b"-9.999E+02", near(math.nan, "", "sensor_fault")),
        ({"invalid": [1, "----"]}, b"----", near(math.nan, "", "sensor_fault")),
        ({"pattern": r"(\d+)?(x)"}, b"x", "garbled"),
    ],
)
def test_spellings_of_a_number(rig, settings, reply, expected):
    assert outcome(rig, rig.script("text", {b"M?\n": reply + b"\r\n"}, query="M?", **settings)) == expected


@pytest.mark.parametrize(
    ("pattern", "reply", "side"),
    [
        (None, b"9.9E37", 1),
        (None, b"-9.9E37", -1),
        (None, b"9.91E37", 0),
        (None, b"OL", 1),
        (None, b"-OL", -1),
        (r"(?i)p=(\d+)", b"-O.L", -1),
        ("(.+) bar", b"  -OL bar", -1),
        ("(.+) bar", b"INF bar", 1),
    ],
)
def test_an_overload_says_its_side(rig, pattern, reply, side):
    assert rig.attempt(rig.script("text", {b"M?\n": reply + b"\n"}, query="M?", pattern=pattern)).side == side


def test_signals_from_one_reply_fail_apart(rig):
    reply = b"UFND1 +777.77E+9;I1 -999.99E+9;PTAV0 +01.500E+3\r\n"
    meter = rig.script(
        "text",
        {b"M?\n": reply},
        query="M?",
        pattern=r"\w+ (?P<voltage>.+);\w+ (?P<current>.+);\w+ (?P<power>.+)",
        overload_at=1e9,
        signals={
            "voltage": {"unit": "V", "invalid": 777.77e9},
            "current": {"unit": "A"},
            "power": {"unit": "W"},
        },
    )
    meter.identify()
    rig.sent.clear()
    assert list(meter.read().values()) == [
        near(math.nan, "V", "sensor_fault"),
        near(math.nan, "A", "below_range"),
        near(1500, "W"),
    ]
    assert rig.sent == [b"M?\n"]


def test_set_up_is_sent_once_and_again_after_a_fault_and_its_reply_is_no_reading(rig):
    meter = rig.script(
        "text",
        {b"M?\n": [b"1.5\n", b"1.6\n", b"ERR\n", b"1.7\n"], b"UNIT 2\n": b"0\n"},
        query="M?",
        setup="UNIT 2",
    )
    assert [outcome(rig, meter) for _ in range(4)] == [near(1.5, ""), near(1.6, ""), "garbled", near(1.7, "")]
    assert rig.sent == [b"UNIT 2\n", b"M?\n", b"M?\n", b"M?\n", b"UNIT 2\n", b"M?\n"]


@pytest.mark.parametrize("boot", [0.5, 1.2, 1.25, 1.3, 1.6, 2.3, 2.45])
def test_a_board_that_wakes_between_set_up_and_query_is_set_up_again(rig, boot):
    meter, awake, unit = rig.script("text", {}, query="M?", setup="BAR"), rig.now + boot, [b"14.5\n"]

    def answer(request):
        if rig.now >= awake and request == b"BAR\n":
            unit[0] = b"1.0\n"
        return unit[0] if rig.now >= awake and request == b"M?\n" else None

    rig.bus.stations[0].device.answer = answer
    results = [outcome(rig, meter) for _ in range(6)]
    assert [each for each in results if each != "timeout"] == [near(1, "")] * (6 - results.count("timeout"))
    assert results.count("timeout") <= math.ceil(boot)


@pytest.mark.parametrize(
    ("prompt", "settings"),
    [(b">", {}), (b"cmd> ", {}), (b"\r$ ", {"prompt": "$"}), (b"#1:", {"prompt": "#1:"})],
)
@pytest.mark.parametrize("sync", [{}, {"sync_query": "ID?", "sync_pattern": "ACME"}])
def test_a_prompt_after_each_reply_costs_nothing(rig, prompt, settings, sync):
    replies = {
        b"M?\n": [b"%d\r\n%s" % (number, prompt) for number in range(60)],
        b"ID?\n": b"ACME\r\n" + prompt,
    }
    meter = rig.script("text", replies, query="M?", **settings, **sync)
    meter.read()
    start = rig.now
    assert [meter.read()["value"].value for _ in range(50)] == list(range(1, 51))
    assert rig.now - start < 60 * rig.latency


def test_an_unknown_prompt_is_named(rig):
    assert "set prompt" in str(rig.attempt(rig.script("text", {b"M?\n": b"1.5\r\n$"}, query="M?")))


def stream(rig, pieces, period=0.2, **settings):
    """A balance that sends these pieces, one each period, and then nothing."""
    balance = rig.stream("text", [*pieces, b""], **settings)
    rig.bus.stations[0].device.period = period
    return balance


def values(rig, instrument, count):
    return [getattr(outcome(rig, instrument), "value", None) for _ in range(count)]


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([b"", b"34.5\n", b"1235.5\n", b"1236.5\n"], [1235.5, 1236.5, None]),  # we came in mid-line
        ([b"", b"1\n", b"12", b"1236.5\n", b"1237.5\n"], [1237.5, None, None]),  # a line was cut off
        ([b"", b"1\n", b"2\n3\n4\n", b"5\n"], [5, None, None]),  # held up on the way
        ([b"", b"Scale v1.2\r\n", b"12.5\r\n", b"tare\r\n", b"0.0\r\n"], [12.5, 0, None]),
    ],
)
def test_a_stream_gives_only_whole_fresh_lines(rig, pieces, expected):
    assert values(rig, stream(rig, pieces), 3) == expected


def test_a_stream_may_be_almost_as_slow_as_the_timeout(rig):
    assert values(rig, stream(rig, [b"%d\n" % number for number in range(9)], period=1.9), 3) == [2, 3, 4]


def test_a_board_may_print_its_line_field_by_field(rig):
    board = stream(
        rig, [b"", b"\n", b"1.5,", b"2.5\n"], pattern="(?P<a>.+),(?P<b>.+)", signals={"a": {}, "b": {}}
    )
    assert [each.value for each in board.read().values()] == [1.5, 2.5]


@pytest.mark.parametrize("unread_for", [0, 3, 600])
def test_a_stream_with_a_line_for_each_signal(rig, unread_for):
    board = rig.simulate("text", signals={"a": {"pattern": "A=(.+)"}, "b": {"pattern": "B=(.+)"}})
    assert rig.run(board, 4, unread_for) == "...."
    assert rig.sent == []


def test_silence_suggests_a_query(rig):
    assert "give the query" in str(rig.attempt(stream(rig, [])))


WAYS = [{}, {"write_reply": "OK"}, {"write_reply": r"SP=(\d+\.\d)"}, {"confirm_query": "SP?"}]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "kind", [{}, {"query": "POS?"}, {"query": "POS?", "sync_query": "ID?", "sync_pattern": "ACME"}]
)
def test_a_write_is_confirmed_and_no_reply_confirms_none(rig, way, kind):
    valve = rig.simulate("text", **kind, write="SET {value:05.1f}", **way)
    valve.write("value", 7.26)
    assert (rig.sent[0], rig.terminals[1].driven[-1]) == (b"SET 007.3\n", ("value", 7.3))
    rig.inject("missing")
    for value in (20, 30, 0):  # each goes out, although replies are owed
        with pytest.raises(drivers.InstrumentError):
            valve.write("value", value)
        assert rig.terminals[1].driven[-1] == ("value", value)


@pytest.mark.parametrize("way", [WAYS[0], *WAYS[2:]])
def test_a_write_that_was_clamped_is_refused(rig, way):
    pairs = {b"SET 120\n": b"SP=100.0\n", b"SP?\n": b"100\n", b"POS?\n": b"100.0\n"}
    with pytest.raises(drivers.Refused, match="limits"):
        rig.script("text", pairs, query="POS?", write="SET {value}", **way).write("value", 120)


def test_a_late_acknowledgement_does_not_confirm_the_next_write(rig):
    valve = rig.script("text", {b"SET 1\n": b"OK\n"}, query="POS?", write="SET {value}", write_reply="OK")
    rig.inject("late", count=1, seconds=1.5)
    for value in (1, 2):
        with pytest.raises(drivers.InstrumentError):
            valve.write("value", value)


def test_a_write_has_the_instruments_decimal_mark(rig):
    rig.simulate("text", query="P.1?", write="P.1={value}", decimal=",").write("value", 2.5)
    assert rig.sent[0] == b"P.1=2,5\n"


def two_modules(rig, sync):
    modules = []
    for unit in (1, 2):
        probe = {"sync_query": f"$0{unit}2", "sync_pattern": f"!0{unit}050600"} if sync else {}
        modules.append(
            rig.simulate("text", query=f"#0{unit}0", pattern=r">([-+]\d\d\.\d{3})", device_id=unit, **probe)
        )
    rig.terminals[2].count = 500
    assert rig.run(modules, 2) == "...."
    return modules


@pytest.mark.parametrize("sync", [True, False])
@pytest.mark.parametrize(
    ("kind", "seconds"),
    [
        *((kind, None) for kind in KINDS if kind != "corrupt"),
        ("doubled", 0.001),
        *(("late", each) for each in (1.2, 1.501, 1.51, 2.6)),
    ],
)
def test_modules_on_one_port_never_get_each_others_replies(rig, sync, kind, seconds):
    modules = two_modules(rig, sync)
    rig.inject(kind, count=1, seconds=seconds)
    result = rig.run(modules, 10)
    assert "X" not in result
    assert result.endswith("....")


@pytest.mark.parametrize("sync", [True, False])
def test_a_dead_module_leaves_its_neighbour_reading(rig, sync):
    modules = two_modules(rig, sync)
    rig.inject("missing")
    assert rig.run(modules, 6) == "e." * 6


@pytest.mark.parametrize("sync", [True, False])
@pytest.mark.parametrize(("kind", "seconds"), [("missing", None), ("late", 0.3)])
def test_a_very_late_reply_does_not_stand_in_for_a_neighbours(rig, sync, kind, seconds):
    modules = two_modules(rig, sync)
    rig.inject("late", count=1, seconds=1.501)
    rig.inject(kind, station=1, count=1, seconds=seconds)
    assert "X" not in rig.run(modules, 4)


def test_two_gauges_on_one_multiplexer(rig):
    gauges = [rig.simulate("digimatic", channel=number, device_id=number) for number in (1, 2)]
    rig.terminals[2].count = 500
    assert rig.run(gauges, 3) == "......"
