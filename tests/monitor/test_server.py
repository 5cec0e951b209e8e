import contextlib
import re
import socket
import subprocess
import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from daq.errors import InputError
from daq.monitor import address, feed, server
from daq.monitor.server import Page
from tests.monitor.served import until, updates


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield taken.getsockname()[1]


def test_a_busy_port_is_refused_on_entering(busy_port):
    with (
        pytest.raises(InputError, match=f"--web {busy_port}: that port is in use"),
        Page("127.0.0.1", busy_port),
    ):
        pass


def test_with_no_port_another_stands_in_for_the_usual_one(busy_port, monkeypatch):
    monkeypatch.setattr(address, "USUAL_PORT", busy_port)
    with Page("127.0.0.1", None) as page:
        other = int(re.search(r":(\d+)/", page.url)[1])
    assert other != busy_port
    monkeypatch.setattr(address, "USUAL_PORT", other)
    with Page("127.0.0.1", None) as page:
        assert page.url == f"http://127.0.0.1:{other}/"


@pytest.mark.parametrize("host", ["", "a..b", "x" * 300])  # none of which reaches a name server
def test_a_bad_host_is_refused(host):
    with pytest.raises(InputError, match="not an address of this PC"), Page(host, 0):
        pass


def test_for_every_address_one_that_others_can_reach_is_printed(mocker):
    found = [(0, 0, 0, "", (ip, 0)) for ip in ("127.0.1.1", "169.254.3.4", "192.0.2.7")]
    mocker.patch("socket.gethostname", return_value="bench-pc")
    lookup = mocker.patch("socket.getaddrinfo", return_value=found)
    assert address.authority("0.0.0.0", 8350) == "192.0.2.7:8350"
    lookup.side_effect = socket.gaierror
    assert address.authority("0.0.0.0", 8350) == "bench-pc:8350"


def test_lingering_ends_quietly_at_ctrl_c(mocker):
    clock = mocker.patch.object(server, "time")
    clock.sleep.side_effect = [None, KeyboardInterrupt]
    Page("127.0.0.1", 0).linger()
    assert clock.sleep.call_count == 2


def stall(served):
    """A viewer that reads nothing, with more waiting for it than any buffer holds."""
    viewer = socket.socket()
    viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    viewer.connect((served.url.hostname, served.url.port))
    viewer.sendall(b"GET /api/updates HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert viewer.recv(12) == b"HTTP/1.1 200"
    for _ in range(50):
        served.job.session.note("💧" * 2000)
    return viewer


def test_leaving_gives_the_last_state_and_does_not_wait_for_a_stalled_viewer(serve, monkeypatch, capfd):
    monkeypatch.setattr(server, "STALL", 3600)
    before = set(threading.enumerate())
    served = serve()
    served.take_point()
    with stall(served), served.subscribe() as stream, ThreadPoolExecutor() as pool:
        received = pool.submit(list, updates(stream))
        served.leave()
        until(lambda: "page" not in {thread.name for thread in set(threading.enumerate()) - before})
    state, extras = {}, {}
    for update in received.result():
        state |= update.get("state", {})
        extras |= update.get("extras", {})
    assert (state["finished"], state["status"]) == (True, "stopped")
    assert len(extras["csv"].splitlines()) == 2
    assert capfd.readouterr() == ("", "")


def test_viewers_are_limited_and_a_closed_or_stalled_one_gives_up_its_place(serve, monkeypatch):
    monkeypatch.setattr(feed, "MAX_VIEWERS", 1)
    monkeypatch.setattr(feed, "BACKLOG", 10**6)
    monkeypatch.setattr(server, "STALL", 0.05)
    served = serve()

    def has_room():
        connection = served.connect()
        with contextlib.closing(connection):
            connection.request("HEAD", "/api/updates")
            return connection.getresponse().status == 200

    with served.subscribe():
        assert served.ask("/api/updates").status == 429
        assert served.ask("/api/note", {"text": "commands still work"}).status == 200
    until(has_room)
    with stall(served):
        until(has_room)


def test_stop_gets_through_while_the_session_is_locked(serve):
    served = serve()
    with served.job.session.lock:
        assert served.ask("/api/state").status == served.ask("/api/stop", {}).status == 200
    until(lambda: served.job.state["status"] == "stopped")


def test_the_command_prints_its_address_and_nothing_of_the_servers():
    command = [sys.executable, "-m", "daq", "monitor", "thesis-manual", "--web", "0"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            found = next(filter(None, (re.search(r"http://[\d.]+:(\d+)/", line) for line in process.stderr)))
            with socket.create_connection(("127.0.0.1", int(found[1]))) as confused:
                confused.sendall(b"not HTTP\r\n\r\n")
                assert confused.recv(12) == b"HTTP/1.1 400"
            stop = urllib.request.Request(f"{found[0]}api/stop", b"{}", {"Content-Type": "application/json"})
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(stop).close()
            assert process.wait(60) == 0
            assert process.stderr.read() == "Stopped: the operator asked for it.\n"
        finally:
            process.kill()
