import json

from daq.monitor.feed import BACKLOG, Feed
from daq.monitor.history import SLICE, SLICES, History


def state(time, value=1.0, events=()):
    return {
        "time": time,
        "time_scale": 1,
        "finished": False,
        "channels": {"speed": {"value": value}},
        "events": [{"id": number} for number in events],
    }


def take(viewer):
    return json.loads(viewer.get_nowait().removeprefix(b"data: "))


def test_after_the_first_update_only_changes_are_sent():
    feed = Feed(state(0, events=[1, 2]))
    with feed.viewer() as viewer:
        assert take(viewer)["state"] == state(0, events=[1, 2])
        feed.advance(state(0.1, events=[2, 3]))
        assert take(viewer)["state"] == {"time": 0.1, "events": [{"id": 3}]}


def test_an_update_is_encoded_once_for_all():
    feed = Feed(state(0))
    with feed.viewer() as one, feed.viewer() as other:
        take(one), take(other)
        feed.advance(state(1))
        assert one.get_nowait() is other.get_nowait()


def test_a_viewer_far_behind_is_dropped_and_the_others_miss_nothing():
    feed = Feed(state(0))
    with feed.viewer() as slow, feed.viewer() as quick:
        take(quick)
        for time in range(1, 2 * BACKLOG):
            feed.advance(state(time))
            assert take(quick)["state"]["time"] == time
        waiting = [slow.get_nowait() for _ in range(slow.qsize())]
    assert len(waiting) == BACKLOG + 1
    assert waiting[-1] == b""


def test_a_late_viewer_gets_the_history_and_it_is_bounded():
    feed = Feed(state(0))
    for time in range(1, 2 * SLICES + 1):
        feed.advance(state(time, value=time))
    with feed.viewer() as viewer:
        history = take(viewer)["history"]
    assert len(history) == SLICES
    assert history[-1] == {"time": 2 * SLICES, "ranges": {"speed": [2 * SLICES, 2 * SLICES]}}


def test_history_keeps_a_spike_and_leaves_a_gap_empty():
    history = History()
    for step, value in enumerate([5, 90, 5, 4, 5, None, None, None, None]):
        history.add(state(step * SLICE / 4, value))
    assert [piece["ranges"] for piece in history.slices] == [{"speed": (4, 90)}, {}]
