"""Publishes a run to an MQTT broker. It subscribes to nothing, so nothing can be commanded this way."""

import contextlib
import itertools
import json
import logging
import math
import ssl
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from daq.running.broker import AUTHORITY, PASSWORD, Broker, parse_broker
from daq.running.state import Flag, PointState, State

log = logging.getLogger("pumpdaq")

OFFLINE = "offline"  # the status of a run that has gone without saying how it ended
STATE_POINTS = 100  # the most in a state, or a long run's would take ever longer to encode
# In real seconds.
STATE_EVERY = 1.0
RETRY_EVERY = 1.0
FAREWELL = 5.0
KEEP_ALIVE = 10
_LOOK_EVERY = 0.05

_WINDOW = 20  # messages that may await the broker's receipt

# The flags that each point had, by its number. A retake changes them, and the point then goes again.
_Versions = dict[int, list[Flag]]


class Publisher:
    """A listener: `with Publisher(url) as publisher: run.listen(publisher)`.

    Only a thread of its own meets the broker, from the first state on. It needs no queue, as the latest
    state lists every point. Leaving waits at most `FAREWELL` seconds, and logs what did not arrive.
    """

    def __init__(self, url: str) -> None:
        self._broker = parse_broker(url)
        self._state: State | None = None
        self._delivered: _Versions = {}
        self._problem = ""  # with the broker, as last logged
        self._leaving, self._complete, self._left = threading.Event(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        return self

    def __call__(self, state: State) -> None:
        first, self._state = self._state is None, state
        if first:
            self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        if self._state is None:
            return
        try:
            self._thread.join(FAREWELL)
        finally:
            self._left.set()
            if not self._complete.is_set():
                self._report_missing(self._state)

    def _work(self) -> None:
        while not (self._complete.is_set() or self._left.is_set()):
            try:
                with contextlib.closing(_Connection(self._broker, self._delivered)) as connection:
                    self._publish(connection)
            except Exception as error:  # whatever the broker does, the run goes on and we try again
                self._note(_explain(error))
                self._left.wait(RETRY_EVERY)

    def _publish(self, connection: "_Connection") -> None:
        while not self._left.is_set():
            connection.exchange()
            leaving, state = self._leaving.is_set(), self._state  # in this order, so that it is the last
            if not (connection.accepted and state):
                continue
            self._note("")
            last = leaving or state["finished"]
            connection.offer(state, OFFLINE if last and not state["finished"] else state["status"], last)
            if last and connection.settled:
                connection.say_goodbye()
                self._complete.set()
                return

    def _note(self, problem: str) -> None:
        if problem == self._problem or self._left.is_set():
            return
        self._problem = problem
        if problem:
            log.warning("MQTT broker %s: %s. The points are kept until it answers.", self._broker, problem)
        else:
            log.info("MQTT broker %s: connected.", self._broker)

    def _report_missing(self, state: State) -> None:
        numbers = [point["number"] for point in _owed(state["points"], self._delivered)]
        points = f"point{'s' * (len(numbers) > 1)} {_ranges(numbers)} and " if numbers else ""
        kept = f" {state['recording']} holds every point." if numbers else ""
        log.warning(
            "MQTT broker %s did not confirm %sthe final status within %g s: %s.%s",
            *(self._broker, points, FAREWELL, self._problem or "it is not answering", kept),
        )


class _Connection:
    """One connection, driven by the calling thread. What it leaves unconfirmed, the next one sends."""

    def __init__(self, broker: Broker, delivered: _Versions) -> None:
        self._topic, self._delivered = broker.topic, delivered
        self._queued = dict(delivered)
        self._waiting: deque[PointState] = deque()
        self._unconfirmed: dict[int, PointState | None] = {}  # by message id; None for a status
        self._points: Sequence[PointState] = ()
        self._status, self._state_sent = "", -math.inf
        self._answer: ReasonCode | None = None

        client = self._client = Client(
            CallbackAPIVersion.VERSION2, broker.client_id, reconnect_on_failure=False
        )
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        client.max_inflight_messages = 0  # we keep the window, so that all goes out in our order
        client.will_set(f"{broker.topic}/status", OFFLINE, qos=1, retain=True)
        if broker.user:
            client.username_pw_set(broker.user, broker.password or None)
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.connect(broker.host, broker.port, KEEP_ALIVE)

    @property
    def accepted(self) -> bool:
        return self._client.is_connected()

    @property
    def settled(self) -> bool:
        """Whether the broker has confirmed all that was offered."""
        return not (self._waiting or self._unconfirmed)

    def exchange(self) -> None:
        """Reads and writes for a moment. Raises ConnectionError once the connection has ended."""
        outcome = self._client.loop(_LOOK_EVERY)
        if self._answer is not None and self._answer.is_failure:
            raise ConnectionError(f"it refused us ({self._answer}); check the URL's user and {PASSWORD}")
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS:
            if self._answer is not None:
                raise ConnectionError("the connection was lost")
            raise ConnectionError("no MQTT answer; check the port, and whether it needs mqtts://")

    def offer(self, state: State, status: str, last: bool) -> None:
        """Sends what is new. The `last` status follows every point, and so says that all have come."""
        self._send_points(state["points"])
        if last and self._waiting:
            return
        changed = status != self._status
        # While the broker is slow to read, states are left out: an old one is of no use.
        if changed or not (last or self._client.want_write() or self._rested < STATE_EVERY):
            self._state_sent = time.monotonic()
            recent = {**state, "points": state["points"][-STATE_POINTS:]}
            self._client.publish(f"{self._topic}/state", _encode(recent))
        if changed:
            self._status = status
            sent = self._client.publish(f"{self._topic}/status", status, qos=1, retain=True)
            self._unconfirmed[sent.mid] = None

    def say_goodbye(self) -> None:
        """After this, the broker drops the last will."""
        self._client.disconnect()

    def close(self) -> None:
        if connected := self._client.socket():
            connected.close()

    @property
    def _rested(self) -> float:
        return time.monotonic() - self._state_sent

    def _send_points(self, points: Sequence[PointState]) -> None:
        if points is not self._points:
            self._points, new = points, _owed(points, self._queued)
            self._waiting += new
            self._queued |= {point["number"]: point["flags"] for point in new}
        while self._waiting and len(self._unconfirmed) < _WINDOW:
            point = self._waiting.popleft()
            sent = self._client.publish(f"{self._topic}/point", _encode(point), qos=1)
            self._unconfirmed[sent.mid] = point

    def _on_connect(
        self, _client: Client, _data: None, _flags: object, answer: ReasonCode, _: object
    ) -> None:
        self._answer = answer

    def _on_publish(self, _client: Client, _data: None, message_id: int, *_: object) -> None:
        if point := self._unconfirmed.pop(message_id, None):
            self._delivered[point["number"]] = point["flags"]


def _owed(points: Sequence[PointState], known: _Versions) -> list[PointState]:
    return [point for point in points if known.get(point["number"]) != point["flags"]]


def _encode(data: object) -> str:
    return json.dumps(data, separators=(",", ":"))


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        why = error.verify_message.rstrip(".")
        return f"its certificate is not trusted ({why}); check the URL's host and {AUTHORITY}"
    if isinstance(error, OSError):
        return (error.strerror or str(error)).rstrip(".")
    return repr(error)


def _ranges(numbers: list[int]) -> str:
    """
    >>> _ranges([1, 4, 5, 6, 9])
    '1, 4-6, 9'
    """
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
