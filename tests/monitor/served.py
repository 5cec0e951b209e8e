"""A real run behind a real page, and a plain client for it."""

import contextlib
import http.client
import json
import socket
import time
from collections import namedtuple
from urllib.parse import urlsplit

import pytest

from daq.monitor.server import Page
from daq.running.assembly import running
from daq.running.request import RunRequest

Answer = namedtuple("Answer", "status headers text")

UNITS = {"flow": "L/s", "suction_pressure": "kPa", "discharge_pressure": "kPa", "shaft_power": "kW"}
# With g = 10 and equal bores, these make H = 20 m, L_w = 10 kW and η = 80 %.
READINGS = {"flow": 50, "suction_pressure": -20, "discharge_pressure": 180, "shaft_power": 12.5}

BY_HAND = {
    "version": 1,
    "name": "Hand bench",
    "gravity": "10 m/s^2",
    "fluid": {"density": "1000 kg/m^3", "kinematic_viscosity": "1e-6 m^2/s"},
    "suction": {"bore": "150 mm"},
    "discharge": {"bore": "150 mm"},
    "steady": {"window": "0.2 s"},
    "instruments": {name: {"driver": "manual", "unit": unit} for name, unit in UNITS.items()},
    "channels": {name: {"from": f"{name}.value", "accuracy": "1 %"} for name in UNITS},
}


def elsewhere():
    """An address that is loopback too, but that the page takes for another."""
    try:
        socket.create_server(("127.0.0.2", 0)).close()
    except OSError:
        pytest.skip("this system has no 127.0.0.2")
    return "127.0.0.2"


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.005)
    return found


class Served:
    def __init__(self, page, job, run, leave):
        self.page, self.job, self.run, self.leave = page, job, run, leave
        self.url = urlsplit(page.url)
        self.origin = f"http://{self.url.netloc}"

    def connect(self):
        return http.client.HTTPConnection(self.url.hostname, self.url.port, timeout=60)

    def ask(self, path, body=None, **headers):
        """A GET, or a POST if there is a body. One that is not bytes goes as JSON."""
        if body is not None:
            headers = {"Content_Type": "application/json"} | headers
            body = body if isinstance(body, bytes) else json.dumps(body)
        with contextlib.closing(self.connect()) as connection:
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request("GET" if body is None else "POST", path, body, named)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())

    def subscribe(self):
        connection = self.connect()
        connection.request("GET", "/api/updates", headers={"Connection": "close"})
        return connection.getresponse()

    def take_point(self, **changes):
        count = len(self.job.state["points"])
        for name, value in (READINGS | changes).items():
            self.job.session.enter(name, value)
        self.job.session.take_point()
        until(lambda: len(self.job.state["points"]) > count and not self.job.state["phase"])


def updates(stream):
    return (json.loads(line.removeprefix(b"data: ")) for line in stream if line.strip())


@contextlib.contextmanager
def serving(folder, bench=BY_HAND, mode="monitor", host="127.0.0.1", port=0, files=(), **options):
    folder.mkdir(exist_ok=True)
    for name, text in {"bench.yaml": json.dumps(bench, default=str), **dict(files)}.items():
        (folder / name).write_text(text)
    request = RunRequest(
        folder / "bench.yaml", mode, **{"out": folder / "run.db", "guardian": False} | options
    )
    with contextlib.ExitStack() as stack:
        page = stack.enter_context(Page(host, port))
        job = stack.enter_context(running(request, attended=True))
        page.show(job)
        yield Served(page, job, request.out, stack.close)
