"""Replies late by any amount, in any company."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.devices.modbus_sensors import Keller30
from tests.drivers.rig import CASES, Rig

WITH_PROBE = ["belimo", "keller-30", "modbus", "modbus-tcp", "px409", "scpi-dmm", "text-sync"]
PAUSES = st.sampled_from([0, 0.001, 0.3, 1.0, 2.5])
FAULTS = st.lists(
    st.fixed_dictionaries(
        {
            "kind": st.sampled_from(["late", "late", "held", "missing", "doubled", "cut", "split"]),
            "seconds": st.integers(0, 1200).map(lambda hundredths: hundredths / 100),
            "after": st.integers(0, 15),
            "count": st.integers(1, 4),
        }
    ).map(lambda fault: fault | {"seconds": 0} if fault["kind"] == "doubled" else fault),
    min_size=1,
    max_size=4,
)


class BasicKeller(Keller30):
    """Gives silence to all but its two floats, so no probe is answered."""

    def answer(self, request):
        return super().answer(request) if request[1:4] in (b"\x03\x00\x02", b"\x03\x00\x08") else None


def connect(rig, case):
    if case == "basic-keller":
        return rig.attach("keller-30", BasicKeller({}, rig.terminals[1], False), timeout=1)
    return rig.simulate(CASES[case][0], **CASES[case][1], timeout=1)


@pytest.mark.parametrize("case", WITH_PROBE)
@settings(max_examples=40)
@given(faults=FAULTS, pause=PAUSES)
def test_with_a_probe_no_mix_of_delays_gives_a_wrong_value(case, faults, pause):
    with pytest.MonkeyPatch.context() as monkeypatch:
        rig = Rig(monkeypatch)
        instrument = rig.simulate(CASES[case][0], **CASES[case][1], timeout=1)
        instrument.read()
        for fault in faults:
            rig.inject(**fault)
        assert "X" not in rig.run(instrument, 40, pause)
        rig.bus.stations[0].clear()
        rig.wait(200)
        assert rig.run(instrument, 5, pause).endswith("...")


@settings(max_examples=40)
@given(first=FAULTS, second=FAULTS, pause=PAUSES)
def test_two_units_on_a_bus_never_get_each_others_replies(first, second, pause):
    with pytest.MonkeyPatch.context() as monkeypatch:
        rig = Rig(monkeypatch)
        units = [rig.simulate("keller-30", device_id=unit, timeout=1) for unit in (1, 2)]
        rig.terminals[2].count = 500
        assert rig.run(units, 1, 0) == ".."
        for station, faults in enumerate((first, second)):
            for fault in faults:
                rig.inject(station=station, **fault)
        assert "X" not in rig.run(units, 25, pause)


@pytest.mark.parametrize("case", ["text", "digimatic", "basic-keller"])
@pytest.mark.parametrize("in_a_row", [1, 2, 3, 5])
@pytest.mark.parametrize("pause", [0, 0.4, 2.5])
def test_without_a_probe_replies_that_are_equally_late_are_never_taken(rig, case, in_a_row, pause):
    instrument = connect(rig, case)
    for tenths in [*range(11, 45, 3), 70, 150]:
        rig.wait(100)
        assert rig.run(instrument, 6, 0).endswith("...")
        rig.bus.stations[0].device.delay = _slow_for(rig, in_a_row, tenths / 10 + 0.001)
        assert "X" not in rig.run(instrument, 25, pause), tenths


def _slow_for(rig, replies, seconds):
    """Like a device that is busy: each slow reply starts when the last has gone."""
    delays, station = [seconds] * replies, rig.bus.stations[0]
    return lambda request: max(0, station._free_at - rig.now) + (delays.pop() if delays else rig.latency)


@pytest.mark.parametrize("case", ["text", "basic-keller", *WITH_PROBE])
@pytest.mark.parametrize("seconds", [1.05, 1.2, 1.5, 2.01, 2.2, 3.3, 4.1])
@pytest.mark.parametrize("pause", [0, 0.1, 1])
def test_a_timeout_that_is_always_too_short_gives_only_errors(rig, case, seconds, pause):
    instrument = connect(rig, case)
    instrument.read()
    rig.latency = seconds
    assert rig.run(instrument, 20, pause) == "e" * 20


@pytest.mark.parametrize("case", ["text", "digimatic", "basic-keller", *WITH_PROBE])
def test_a_copy_that_comes_after_the_next_request_is_not_its_answer(rig, case):
    instrument = connect(rig, case)
    rig.latency = 0.01
    rig.run(instrument, 3)
    for after in range(4):
        rig.wait(60)
        rig.inject("doubled", after=2 + after, count=1, seconds=0.004)
        outcome = rig.run(instrument, 12)
        assert "X" not in outcome
        assert outcome.endswith("...")


@pytest.mark.parametrize("case", ["text", "basic-keller", *WITH_PROBE])
def test_a_reply_overtaken_by_later_ones_is_not_taken(rig, case):
    instrument = connect(rig, case)
    rig.latency = 0.05
    for seconds in (1.3, 2.6, 3.01, 4.44, 8):
        rig.inject("overtaken", after=5, count=1, seconds=seconds)
        assert "X" not in rig.run(instrument, 150)


@pytest.mark.parametrize(("case", "lost"), [("text", 2), ("basic-keller", 2), *((c, 1) for c in WITH_PROBE)])
def test_what_one_missing_reply_costs(rig, case, lost):
    instrument = connect(rig, case)
    rig.run(instrument, 3)
    rig.inject("missing", count=1)
    assert rig.run(instrument, 5) == "e" * lost + "." * (5 - lost)


@pytest.mark.parametrize("reply", [b"1.5\n", [b"%d\n" % number for number in range(200)]])
def test_a_healthy_text_read_is_one_request_and_no_waiting(rig, reply):
    instrument = rig.script("text", {b"M?\n": reply}, query="M?")
    instrument.identify()
    start, rig.sent = rig.now, []
    for _ in range(100):
        instrument.read()
    assert len(rig.sent) == 100
    assert rig.now - start == pytest.approx(100 * rig.latency, rel=0.01)


def test_the_tail_of_a_cut_number_is_not_a_reading(rig):
    instrument = rig.script("text", {b"M?\n": [b"1.0\n", b"12", b"34.5\n", b"2.0\n"]}, query="M?")
    results = [rig.attempt(instrument) for _ in range(5)]
    assert {result["value"].value for result in results if isinstance(result, dict)} == {1.0, 2.0}
    assert results[1].kind == "garbled"


def test_catching_up_keeps_the_spacing_that_an_interface_needs(rig):
    instrument = rig.simulate("digimatic", interval=1, timeout=0.5)
    device, asked = rig.bus.stations[0].device, []
    device.delay = lambda request: asked.append(rig.now) or 0.1
    rig.inject("missing", after=2, count=3)
    assert rig.run(instrument, 10, 1).endswith("...")
    assert min(later - earlier for earlier, later in itertools.pairwise(asked)) >= 1


def test_endless_bytes_end_in_an_error(rig):
    instrument = rig.script("text", {b"M?\n": [b"1" * 100_000, b"2\n"]}, query="M?")
    assert "endless" in str(rig.attempt(instrument))
    results = [rig.attempt(instrument) for _ in range(30)]
    assert {result["value"].value for result in results if isinstance(result, dict)} == {2.0}


@pytest.mark.parametrize("case", WITH_PROBE)
@pytest.mark.parametrize("after", range(5))
def test_one_copy_that_is_later_than_the_timeout_is_not_taken_either(rig, case, after):
    instrument = connect(rig, case)
    rig.inject("doubled", after=after, count=1, seconds=1.01)
    assert "X" not in rig.run(instrument, 8)


@pytest.mark.parametrize("case", ["keller-30", "basic-keller", "text-sync"])
@pytest.mark.parametrize("after", range(3, 7))
def test_a_copy_does_not_stand_in_for_a_reply_that_is_lost(rig, case, after):
    instrument = connect(rig, case)
    rig.run(instrument, 3)
    rig.wait(60)
    rig.inject("doubled", after=after, count=1, seconds=0.001)
    rig.inject("missing", after=after + 1, count=1)
    assert "X" not in rig.run(instrument, 12)


@pytest.mark.parametrize("kind", ["held", "doubled", "missing"])
@pytest.mark.parametrize("table", ["holding", "input"])
def test_two_registers_of_one_unit_are_not_confused(rig, kind, table):
    speed = rig.simulate("modbus", register=1, scale=0.01, signal="speed")
    torque = rig.simulate("modbus", register=2, scale=0.01, signal="torque", table=table)
    assert rig.run([speed, torque], 2) == "...."
    rig.inject(kind, count=1, seconds=0.001)
    outcome = rig.run([speed, torque], 6)
    assert "X" not in outcome
    assert outcome.endswith("....")


@pytest.mark.parametrize("case", ["text", "text-sync", "modbus"])
def test_an_overtaken_reply_does_not_stand_in_for_one_that_is_lost(rig, case):
    instrument = connect(rig, case)
    rig.run(instrument, 20)
    due = rig.now + 5
    rig.inject("overtaken", count=1, seconds=5)
    assert rig.run(instrument, 20).endswith("...")
    rig.wait(due - 0.5 - rig.now)
    rig.inject("missing", count=1)
    assert "X" not in rig.run(instrument, 5)


@pytest.mark.parametrize("case", ["text", "basic-keller", *WITH_PROBE])
def test_a_slow_answer_within_the_timeout_is_still_a_reading(rig, case):
    instrument = connect(rig, case)
    rig.run(instrument, 10)
    rig.inject("missing", count=1)
    rig.run(instrument, 4)
    rig.inject("late", count=1, seconds=0.8)
    rig.slowest = 0
    assert rig.run(instrument, 3) == "..."
    assert rig.slowest < 1.2


@pytest.mark.parametrize("kind", ["cut", "mid_frame"])
@pytest.mark.parametrize("case", ["modbus", "modbus-ascii"])
def test_an_overtaken_reply_does_not_stand_in_for_one_that_is_broken(rig, case, kind):
    """It comes at the very moment when the answer is due, so only the stump gives it away."""
    instrument = connect(rig, case)
    rig.run(instrument, 20)
    rig.inject("overtaken", count=1, seconds=5)
    assert rig.run(instrument, 20).endswith("...")
    due = max(when for when, _ in rig.bus.stations[0]._outbox)
    rig.wait(due - 1.2 * rig.latency - rig.now)
    rig.inject(kind, count=1)
    assert "X" not in rig.run(instrument, 5)
