import threading
import time

import pytest

import drivers
from daq.acquisition.clock import Clock
from daq.acquisition.sampler import Sampler


class Fake:
    interval = 0.0

    def __init__(self, link=None, work=lambda: None):
        self.link, self.work, self.written = link or object(), work, []

    def read(self):
        self.work()
        return {"value": drivers.Reading(1.0, "V")}

    def write(self, signal, value):
        self.written.append(value)


def collect(instruments, rate, enough):
    sampler, samples, deadline = Sampler(instruments, Clock(), rate), [], time.monotonic() + 30
    try:
        while not enough(samples):
            assert time.monotonic() < deadline
            time.sleep(0.005)
            samples += sampler.drain()
    finally:
        threading.Thread(target=sampler.close).start()  # it waits for a read that a test may be blocking
    return samples


def count(samples, name):
    return sum(sample.instrument == name for sample in samples)


@pytest.mark.parametrize("rate", [500, None])
def test_a_blocked_instrument_does_not_hold_up_another(rate):
    release = threading.Event()
    try:
        samples = collect({"slow": Fake(work=release.wait), "fast": Fake()}, rate, lambda s: len(s) > 50)
    finally:
        release.set()
    assert count(samples, "slow") == 0


def test_instruments_on_one_bus_take_turns():
    bus = threading.Lock()

    def talk():
        assert bus.acquire(blocking=False)
        time.sleep(0.001)
        bus.release()

    samples = collect({"a": Fake(bus, talk), "b": Fake(bus, talk)}, None, lambda s: len(s) >= 40)
    assert [sample.instrument for sample in samples[:40]] == ["a", "b"] * 20
    assert not any(sample.error for sample in samples)


def test_a_dead_unit_leaves_most_of_the_bus_to_its_neighbour():
    def time_out():
        time.sleep(0.02)
        raise drivers.NoReply("silent")

    samples = collect(
        {"dead": Fake("bus", time_out), "live": Fake("bus")}, 1000, lambda s: count(s, "dead") > 6
    )
    assert count(samples, "live") > 2 * count(samples, "dead")


def test_a_write_does_not_wait_for_the_next_scan():
    sampler = Sampler({"valve": (valve := Fake())}, Clock(), 0.001)
    sampler.write("valve", "position", 40).result(timeout=30)
    sampler.close()
    assert valve.written == [40]


def test_a_safe_command_does_not_wait_for_a_dead_neighbour():
    order, blocked, release = [], threading.Event(), threading.Event()

    def time_out():
        order.append("read")
        blocked.set()
        release.wait()
        raise drivers.NoReply("silent")

    valve, dead = Fake("bus"), Fake("bus", time_out)
    valve.write, dead.write = (lambda *_, name=name: order.append(name) for name in ("valve", "dead"))
    sampler = Sampler({"valve": valve, "dead": dead}, Clock(), 1000)
    assert blocked.wait(30)
    sampler.clear_the_way(["valve"])
    writes = [sampler.write(name, "value", 0) for name in ("dead", "valve")]
    release.set()
    writes[0].result(timeout=30)
    reads = 0
    while reads < 200:  # far longer than a dead unit rests
        reads += count(sampler.drain(), "valve")
        time.sleep(0.005)
    sampler.close()
    assert order == ["read", "valve", "dead"]


def test_closing_does_not_wait_for_ever_on_a_hung_driver(monkeypatch):
    monkeypatch.setattr("daq.acquisition.sampler._HUNG", 0.01)
    reading, release = threading.Event(), threading.Event()
    sampler = Sampler({"hung": Fake(work=lambda: (reading.set(), release.wait(30)))}, Clock(), 10)
    reading.wait(30)
    sampler.close()
    assert sampler.drain() == []
    release.set()


def test_a_write_that_was_withdrawn_while_it_waited_is_not_sent():
    reading, release = threading.Event(), threading.Event()
    drive = Fake(work=lambda: (reading.set(), release.wait(30)))
    sampler = Sampler({"drive": drive}, Clock(), 5)
    reading.wait(30)
    sampler.write("drive", "speed", 1450).cancel()
    stop = sampler.write("drive", "speed", 0)
    release.set()
    stop.result(timeout=30)
    sampler.close()
    assert drive.written == [0]
