import numpy as np
import pytest

from daq.acquisition.schedule import FixedRate, FlatOut, Turn


class Time:
    """A clock, and a link's sleep on it."""

    scale = 1.0

    def __init__(self, overshoot=0.0):
        self.time, self.overshoot = 0.0, overshoot

    def now(self):
        return self.time

    def wait(self, delay):
        self.time += delay + self.overshoot


def starts(rate, scans, took=0.0, overshoot=0.0, last_scan=0):
    """When a link that reads in `took` seconds starts each scan, by the scan's number."""
    clock = Time(overshoot)
    schedule, turn, found = FixedRate(clock, rate, last_scan), Turn(wake=clock), {}
    for _ in range(scans):
        schedule.wait(turn)
        found[turn.scan] = clock.time
        clock.time += took
    return found


@pytest.mark.parametrize("took", [0.0, 0.02, 0.09])
def test_the_first_scan_is_at_once_and_the_rate_holds(took):
    found = starts(10, 5000, took, overshoot=0.003, last_scan=40)
    assert list(found) == list(range(41, 5041))
    assert found[41] == 0
    assert found[5040] == pytest.approx(499.95, abs=0.06)


def test_scans_are_never_so_far_apart_as_to_delay_a_trip():
    assert np.diff(list(starts(1, 5000).values())).max() < 1.5


def test_a_slow_link_skips_scans_and_makes_none_up():
    found = starts(10, 20, took=1.0)
    assert np.diff(list(found.values())) == pytest.approx(1, abs=0.06)
    assert all(abs(scan - 1 - 10 * time) <= 1.5 for scan, time in found.items())


def test_links_scan_together():
    assert starts(5, 100, took=0.001) == pytest.approx(starts(5, 100, took=0.025))


@pytest.mark.parametrize("hertz", [5, 10, 24.2, 25, 50, 60, 100, 120, 145, 150])
def test_a_pulsation_averages_out_at_its_worst_phase(hertz):
    times = np.array(list(starts(5, 3000).values())).reshape(-1, 150)  # windows of 30 s
    left = np.abs(np.exp(2j * np.pi * hertz * times).mean(axis=1))  # all of it, at fixed times and 25 Hz
    assert left.max() < 3 / np.sqrt(150)


@pytest.mark.parametrize(("took", "alone"), [(0.0002, 16), (0.002, 2), (0.02, 1)])
def test_flat_out_only_quick_links_go_on_without_meeting(took, alone):
    clock, turn = Time(), Turn()
    schedule, scans = FlatOut(clock, [turn], 40), []
    for _ in range(50):
        schedule.wait(turn)
        scans.append(turn.scan)
        clock.time += took
    assert scans == list(range(41, 91))
    assert turn.last - turn.first + 1 == alone


def test_a_quick_link_that_stalls_meets_the_others_at_once():
    clock, turn = Time(), Turn()
    schedule = FlatOut(clock, [turn], 0)
    for took in (0.0002, 1.0, 0.0):
        schedule.wait(turn)
        clock.time += took
    assert turn.first == turn.scan == turn.last
