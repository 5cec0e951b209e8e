"""Servers that stamp their values in different ways, read five times a second."""

import random

import pytest

from drivers.opcua.freshness import Heartbeat, Sample, TimeStamps

PERIOD = 0.2


def noisy(level, then=None):
    """After 10 s, it rests at `then` if that is given."""
    dice = random.Random(1)
    return lambda time: level + dice.gauss(0, 1) if then is None or time < 10 else then


def watch(signals, stamps, lost_at=1e9, lost=None, seconds=60, outputs=(), judge=None):
    """When a signal was first called stale, and when the whole PLC was first called lost or doubtful."""
    judge, served, first = judge or TimeStamps(3.0, outputs), {}, {}
    for time in (PERIOD * read for read in range(round(seconds / PERIOD))):
        for name, signal in signals.items():
            old, frozen = served.get(name), time > lost_at and name in (lost or signals)
            value = old.value if frozen else signal(time)
            renewed = not frozen and (stamps == "each cycle" or not old or value != old.value)
            source = time if renewed else old.source
            served[name] = Sample(value, source, source if stamps == "both on change" else time)
        found = judge.judge(served, time)
        for name in found.stale + ["plc"] * found.lost + ["doubt"] * (found.doubtful and not found.lost):
            first.setdefault(name, time)
    return first


def test_a_lost_plc_is_noticed_in_three_seconds():
    found = watch({"valve": lambda time: 0.0, "flow": noisy(50)}, "each cycle", lost_at=10)
    assert found["plc"] == pytest.approx(13.1, abs=0.15)


@pytest.mark.parametrize(
    ("stamps", "signal"),
    [("each cycle", noisy(50)), ("on change", noisy(50)), ("both on change", lambda time: time)],
)
def test_stamps_that_stop_as_a_stopped_pumps_might_only_make_the_values_doubtful(stamps, signal):
    assert watch({"flow": signal}, stamps, lost_at=10) == {"doubt": pytest.approx(13.1, abs=0.15)}


def test_one_plc_of_a_gateways_two():
    signals = {"valve": lambda time: 40.0, "flow": noisy(50)}
    assert watch(signals, "each cycle", lost_at=10, lost=["valve"]).keys() == {"valve"}


def coasting(time):
    return max(0.0, 1450 - 200 * max(0, time - 10))


@pytest.mark.parametrize(
    ("stamps", "signals"),
    [
        ("on change", {"relay": lambda time: 1.0}),
        ("both on change", {"relay": lambda time: 1.0}),
        ("on change", {"head": lambda time: min(time, 20.0)}),  # a plant with no noise comes to rest
        ("on change", {"flow": noisy(50, then=0.0)}),  # a low-flow cut-off
        ("both on change", {"speed": coasting}),
        ("both on change", {"valve": lambda time: min(time, 20.0)}),
        ("on change", {"level": noisy(50, then=7.0), "flow": noisy(5)}),
        (
            "on change",
            {"warmth": lambda time: 20 + 0.1 * (time // 4 % 2) * (time < 40)},
        ),  # it flickers slowly
    ],
)
def test_values_that_only_stand_still_are_not_stale(stamps, signals):
    assert watch(signals, stamps, outputs=["valve"]) == {}


def test_a_setpoint_that_is_written_again_and_again_is_no_sign_of_life_or_of_loss():
    judge = TimeStamps(3.0, ())
    judge.ignore("relay")
    signals = {"relay": lambda time: 0.0, "flow": noisy(50)}
    assert watch(signals, "each cycle", 10, ["flow"], judge=judge).keys() == {"doubt"}
    judge = TimeStamps(3.0, ())
    judge.ignore("relay")
    assert watch(signals, "each cycle", 10, ["relay"], judge=judge) == {}


def test_a_heartbeat_must_be_seen_to_change():
    heart = Heartbeat(3.0)
    reads = [(7, 0), (7, 1), (8, 2), (8, 4), (None, 5.1), (8, 5.2), (9, 6), (10, 16), (11, 16.1)]
    assert [heart.beats(*read) for read in reads] == [None, None, True, None, False, False, True, None, True]
    heart.start_over()
    assert [heart.beats(12, 16.2), heart.beats(13, 16.3)] == [None, True]
