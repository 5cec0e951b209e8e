"""The simulators' bytes against captured and manual frames, and what each fault does to them."""

import dataclasses
import json
import math
import re
import threading
from pathlib import Path

import pytest

from simulators.devices import DEVICES
from simulators.devices.patterns import group_of, with_numbers
from simulators.faults import Fault
from simulators.server import Server
from simulators.station import Station
from tests.drivers.rig import Counting, as_bytes, needs_pty


class Fixed(Counting):
    def __init__(self, value):
        self.sense = lambda signal, unit: value


@pytest.mark.parametrize(
    ("driver", "settings", "value", "sent", "reply"),
    [
        ("keller-30", {}, 0.9607007, "01 03 00 02 00 02 65 CB", "01 03 04 3F 75 F0 7B E3 DE"),
        ("keller-30", {}, 22.71898, "01 03 00 08 00 02 45 C9", "01 03 04 41 B5 C0 79 6E 0B"),
        (
            "modbus",
            {"register": 0, "table": "input", "type": "float32"},
            230.20001,
            "01 04 00 00 00 02 71 CB",
            "01 04 04 43 66 33 34 1B 38",
        ),
        ("digimatic", {}, 0.123, b"1\r", b"01A+0000.123\r"),
        ("digimatic", {"decimals": 2}, 7.09, b"1\r", b"01A+00007.09\r"),
        ("px409", {}, -0.016, b"P\r", b"-0.016 PSI G\r\n>"),
        ("ut61e", {"coupling": "dc"}, 3.303, b"", b"103303;000:0\r\n"),
        ("lutron", {}, 1450.5, b"", b"\x0241270100014505\r"),
        (
            "text",
            {"query": "#120", "terminator": "\\r", "pattern": r">([-+]\d\.\d{4})"},
            1.4567,
            b"#120\r",
            b">+1.4567\r",
        ),
    ],
)
def test_frames(driver, settings, value, sent, reply):
    assert DEVICES[driver](settings, Fixed(value), False).answer(as_bytes(sent)) == as_bytes(reply)


def test_a_damaged_modbus_request_is_passed_over():
    good = bytes.fromhex("01 03 00 02 00 02 65 CB")
    heard = bytearray(good[:-1] + b"\x00" + good)
    assert DEVICES["keller-30"]({}, Fixed(1), False).take(heard) == good


@pytest.mark.parametrize(
    "pattern",
    [
        r"P=(\S+) bar",
        r"^(?:OK|ST),\s*([-+]?\d+\.\d+)\s*[a-z]+$",
        r"(ST|US),(?P<value>[+-]\d{5}\.\d{2})[^,]+,\w{2}",
        r".*?(-?[\d.]+)",
        r"([-+]\d\.\d{4}E[-+]\d\d)",
        r"\d+\.\d{2}",
    ],
)
def test_a_text_reply_is_made_to_fit_the_users_pattern(pattern):
    found = re.fullmatch(pattern, with_numbers(pattern, {group_of(pattern, "it"): 12.25}))
    assert float(found[found.lastindex or 0]) == 12.25


def sent_under(fault, requests=2, seed=0):
    """What a text instrument that is asked once a second sends, and when."""
    station = Station("it", DEVICES["text"]({"query": "M?"}, Counting(), False), 1, seed)
    station.arm(Fault.parse(f"it:{fault}"))
    station.leave_stale_bytes()
    sent = []
    for now in (step / 2 for step in range(2 * requests + 8)):
        if now in range(requests):
            station.hear(b"M?\n", now)
        sent += [(now, data) for data in [station.due(now)] if data]
    return sent


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("late,count=1,seconds=2.5", [(2.5, b"8.01\n8.02\n")]),
        ("overtaken,count=1,seconds=2.5", [(1, b"8.02\n"), (2.5, b"8.01\n")]),
        ("held,count=1,seconds=0.5", [(1, b"8.01\n"), (1.5, b"8.02\n")]),
        ("missing,after=1", [(0, b"8.01\n")]),
        ("doubled,count=1,seconds=0.5", [(0, b"8.01\n"), (0.5, b"8.01\n"), (1, b"8.02\n")]),
        ("echo,count=1", [(0, b"M?\n8.01\n"), (1, b"8.02\n")]),
        ("stray_zero,count=1", [(0, b"\x008.01\n\x00"), (1, b"8.02\n")]),
        ("unsolicited,count=1", [(0, b"7\n8.01\n"), (1, b"8.02\n")]),
        ("stale", [(0, b"7\n78.01\n"), (1, b"8.02\n")]),
        ("error,count=1", [(0, b"ERR\n"), (1, b"8.02\n")]),
        ("power_cycle,count=1,seconds=1.5", []),
    ],
)
def test_what_a_fault_sends(fault, expected):
    assert sent_under(fault) == expected


def test_faults_that_break_a_reply_up():
    (_, cut), (_, joined), (_, corrupt) = (sent_under(kind, 1)[0] for kind in ("cut", "mid_frame", "corrupt"))
    assert cut + joined == b"8.01\n"  # the same dice choose the same place
    assert (int.from_bytes(corrupt) ^ int.from_bytes(b"8.01\n")).bit_count() == 1
    assert sent_under("split,seconds=1", 1) == [(0, cut), (1, joined)]
    assert [data for _, data in sent_under("trickle,seconds=0.5", 1)] == [b"8", b".", b"0", b"1", b"\n"]


def test_faults_are_seeded_and_keep_their_rate():
    first, again, other = (sent_under("missing,rate=0.25", 400, seed) for seed in (1, 1, 2))
    assert first == again != other
    assert abs(len(first) - 300) < 4 * math.sqrt(400 * 0.25 * 0.75)


def test_a_fault_is_parsed_and_survives_json():
    fault = Fault.parse("outlet:late, rate=0.05,seconds=2")
    assert fault == Fault("outlet", "late", rate=0.05, seconds=2)
    assert Fault(**json.loads(json.dumps(dataclasses.asdict(fault)))) == fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("late", "write it like"),
        ("a:lat", "did you mean 'late'"),
        ("a:late,rat=1", "no option 'rat'"),
        ("a:late,rate=5", "0 to 1"),
        ("a:late,count=1.5", "whole number"),
        ("a:late,seconds=nan", "0 or more"),
    ],
)
def test_a_bad_fault_is_explained(text, message):
    with pytest.raises(ValueError, match=message):
        Fault.parse(text)


def test_what_cannot_be_simulated_is_refused_before_the_start():
    server = Server()
    with pytest.raises(ValueError, match="cannot fit"):
        server.add("a", "it", "text", {"query": "M?", "pattern": "([a-z]+)"}, Fixed(1))
    with pytest.raises(ValueError, match="no simulated instrument 'it'"):
        server.inject(Fault("it", "late"))


@needs_pty
def test_closing_leaves_nothing_behind():
    threads = set(threading.enumerate())
    with Server() as server:
        server.add("a", "it", "ut61e", {}, Fixed(1))
        port = Path(server.start()["it"])
        assert port.is_char_device()
    assert not port.parent.exists()
    assert set(threading.enumerate()) <= threads
