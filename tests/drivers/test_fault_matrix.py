"""Every driver against every fault: the right value or a typed error in time, and then recovery."""

import pytest

from simulators.faults import KINDS
from tests.drivers.rig import CASES

CHECKSUMMED = {"abb-drive", "belimo", "delta-vfd", "keller-30", "mag6000", "sdm630", "waveshare-ai"}
CHECKSUMMED |= {"modbus", "modbus-ascii", "modbus-signals"}


def is_beyond_the_protocol(case, kind, in_a_row):
    """The limits that docs/reference/bad-wire.md states."""
    return (
        (kind == "corrupt" and case not in CHECKSUMMED)
        or (kind == "mid_frame" and case in ("text", "text-sync", "px409"))  # 8.51 becomes 51
        or (kind == "held" and in_a_row > 2 and case in ("text", "digimatic"))
    )


def timeouts_allowed(case, in_a_row):
    """The timeout is for each reply. With no probe, the read that finds it back waits for silence."""
    if case in ("text", "text-signals", "digimatic"):
        return 2.1 if in_a_row == 1 else 4
    return 1.5 if in_a_row == 1 else 3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", CASES)
def test_a_fault_gives_no_wrong_value_and_passes(rig, case, kind):
    driver, settings = CASES[case]
    instrument = rig.simulate(driver, **settings, timeout=1.2)
    station = rig.bus.stations[0]
    seconds = {"late": 2.9, "overtaken": 2.9, "backlog": 2.9, "held": 0.002}.get(kind)
    for count, after in [(1, 0), (1, 3), (2, 1), (3, 2)]:  # at first contact, in mid-run, and in a row
        before = station.fired[kind]
        rig.inject(kind, count=count, after=0 if kind == "stale" else after, seconds=seconds)
        outcome = rig.run(instrument, 25)
        assert station.fired[kind] > before
        assert "X" not in outcome or is_beyond_the_protocol(case, kind, count)
        assert outcome.endswith("....."), outcome
        assert rig.slowest < timeouts_allowed(case, count) * 1.2
        station.clear()
        rig.wait(15)


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        (case, kind)
        for case in CASES
        for kind in ("echo", "stray_zero", "split", "trickle", "doubled")
        # OPC UA runs only on TCP, which adds no bytes. Its standard ends a connection that has such bytes.
        if case != "opcua" or kind in ("split", "trickle")
    ],
)
def test_a_wire_that_always_does_this_loses_nothing(rig, case, kind):
    driver, settings = CASES[case]
    instrument = rig.simulate(driver, **settings, timeout=2)
    rig.inject(kind)
    assert rig.run(instrument, 10) == "." * 10


@pytest.mark.parametrize("case", CASES)
def test_a_long_dead_instrument_comes_back(rig, case):
    driver, settings = CASES[case]
    instrument = rig.simulate(driver, **settings, timeout=1)
    rig.inject("missing")
    assert rig.run(instrument, 100) == "e" * 100
    assert rig.slowest < 1.25
    rig.bus.stations[0].clear()
    assert rig.run(instrument, 6)[2:] == "...."


def test_a_dead_unit_leaves_its_neighbour_reading(rig):
    dead, alive = rig.simulate("keller-30", device_id=1), rig.simulate("keller-30", device_id=2)
    rig.inject("missing", station=0)
    assert [rig.run(unit, 1) for unit in (dead, alive) * 5] == ["e", "."] * 5
    assert "device_id 1" in str(rig.attempt(dead))


def test_the_judge_can_tell_a_reply_that_is_one_behind(rig, monkeypatch):
    def ask_as_the_usual_libraries_do(link, ledger, question, probe):
        link.send(question.request)
        return link._next(rig.now + 1) or b"0"

    monkeypatch.setattr("drivers.links.dialogue.Dialogue.ask", ask_as_the_usual_libraries_do)
    instrument = rig.simulate("text", query="MEAS?")
    rig.inject("held", after=1, count=1)
    assert rig.run(instrument, 5) == ".XXXX"
