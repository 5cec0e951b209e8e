"""A real broker on loopback, and a subscriber such as a test hall's dashboard."""

import contextlib
import getpass
import itertools
import json
import os
import shutil
import socket
import subprocess
import time
from collections import namedtuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")

_PORTS = itertools.count(20_000 + os.getpid() % 120 * 100)  # apart for each of the tests' workers

Message = namedtuple("Message", "topic text qos retained time")


def until(condition, patience=60):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.01)
    return found


def free_port():
    """Below the ports that the system hands out, so that none takes it while the broker is down."""
    while True:
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port := next(_PORTS))):
            return port


class Mosquitto:
    """Anyone may use `port`. `guarded` are the settings of a second listener, on `guarded_port`."""

    def __init__(self, folder, *guarded):
        self.port, self.guarded_port = free_port(), free_port()
        self.log, self._settings = folder / "mosquitto.log", folder / "mosquitto.conf"
        lines = [
            f"user {getpass.getuser()}",  # or root would become a user who cannot read the folder
            "per_listener_settings true",
            "persistence true",
            f"persistence_location {folder}/",
            "log_type all",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
            *([f"listener {self.guarded_port} 127.0.0.1", *guarded] if guarded else []),
        ]
        self._settings.write_text("\n".join(lines) + "\n")
        self.process = None

    def url(self, topic="hall/one"):
        return f"mqtt://127.0.0.1:{self.port}/{topic}"

    def start(self):
        with self.log.open("w") as log:
            self.process = subprocess.Popen([PROGRAM, "-c", self._settings], stdout=log, stderr=log)
        until(lambda: " running" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class Heard(list):
    def on(self, topic):
        return [message for message in self if message.topic == topic]

    def points(self, bench="hall/one"):
        return [json.loads(message.text) for message in self.on(f"{bench}/point")]

    def states(self, bench="hall/one"):
        return [json.loads(message.text) for message in self.on(f"{bench}/state")]

    def statuses(self, bench="hall/one"):
        return [message.text for message in self.on(f"{bench}/status")]


@contextlib.contextmanager
def subscribed(broker, name="dashboard"):
    """Yields the messages as they come. Its session lasts, so the broker keeps them while it is away."""
    heard, ready = Heard(), []
    client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
    client.on_subscribe = lambda *_: ready.append(True)
    client.on_message = lambda _client, _data, message: heard.append(
        Message(message.topic, message.payload.decode(), message.qos, message.retain, time.monotonic())
    )
    client.reconnect_delay_set(0.1, 0.1)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#", qos=1)
    client.loop_start()
    try:
        until(lambda: ready)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()
