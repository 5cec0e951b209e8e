"""A real station behind a real page, and an operator who reads a pump with H = 30 − Q²/400 by hand."""

import contextlib
import json
import threading
from concurrent.futures import Future
from types import SimpleNamespace
from urllib.parse import parse_qs

import daq
from tests.monitor.served import BY_HAND, Served, until

FLOWS = {100: 70, 80: 55, 60: 50, 40: 30, 20: 15}  # L/s, by the valve's position
HAND = BY_HAND | {"steady": {"window": "0.05 s"}, "sweep": {"valve": [f"{x} %" for x in FLOWS]}}
GUARANTEE = {"flow": "50 L/s", "head": "23.75 m", "grade": "2B"}
ORDERS = {
    "plain": {"version": 1, "sweep": {"valve": ["100 %"]}},
    "shut": {"version": 1, "sweep": {"valve": ["0 %"]}},
    "judged": {"version": 1, "pump": {"model": "M 1"}, "customer": "Waterworks", "guarantee": GUARANTEE},
}


class Leave(Exception):
    pass


class Client(Served):
    def __init__(self, url, folder, leave=None):
        super().__init__(SimpleNamespace(url=url), None, None, leave)
        self.folder, (self.token,) = folder, parse_qs(self.url.query).get("token", [""])

    def call(self, route, body=None, expect=200):
        answer = self.ask(f"/api/{route}", body, Authorization=f"Bearer {self.token}")
        assert answer.status == expect, answer.text
        return json.loads(answer.text)

    def state(self):
        return self.call("state")

    def begin(self, order="plain", serial="1", expect=200, **names):
        return self.call("begin", {"order": order, "serial": serial, **names}, expect)

    def operate(self, size=1.0, points=None):
        """Does as it is asked, until the test has ended or has so many points."""
        answered, flow = 0, 0

        def due():
            state = self.state()
            over = state["finished"] or len(state["points"]) == points
            return (over or any(prompt["id"] > answered for prompt in state["prompts"])) and (over, state)

        while not (found := until(due))[0]:
            prompt = next(prompt for prompt in found[1]["prompts"] if prompt["id"] > answered)
            answered = prompt["id"]
            if prompt["kind"] == "reading":
                value = readings(flow, size)[prompt["channel"]]
                self.call("enter", {"channel": prompt["channel"], "value": value})
            else:
                flow = prompt["target"] * 1000 if prompt["kind"] == "flow" else FLOWS.get(prompt["target"], 0)
                self.call("confirm", {"prompt": answered})
        return found[1]

    def runs(self):
        return sorted(self.folder.rglob("*.db"))


def readings(flow, size=1.0):
    head = size * (30 - flow**2 / 400)
    return {
        "flow": flow,
        "suction_pressure": -20,
        "discharge_pressure": 10 * head - 20,
        "shaft_power": 6 + flow / 4,
    }


def write_orders(folder, orders):
    (folder / "orders").mkdir(parents=True, exist_ok=True)
    for name, order in orders.items():
        (folder / "orders" / f"{name}.yaml").write_text(json.dumps(order))


@contextlib.contextmanager
def station_in(parent, bench=HAND, orders=ORDERS, **options):
    folder, url, leaving = parent / "bay", Future(), threading.Event()
    write_orders(folder, orders)
    if isinstance(bench, dict):
        (parent / "bench.yaml").write_text(json.dumps(bench))
        bench = parent / "bench.yaml"

    def look(_):
        if leaving.is_set():
            raise Leave

    def work():
        try:
            daq.station(bench, folder, on_ready=url.set_result, on_state=look, **{"web": 0} | options)
        except Leave:
            pass
        except Exception as error:
            url.set_exception(error)  # which fails loudly if the station had opened

    def leave():
        leaving.set()
        thread.join()

    (thread := threading.Thread(target=work, daemon=True)).start()
    try:
        yield Client(url.result(120), folder, leave)
    finally:
        leave()
