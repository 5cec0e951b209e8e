"""node-opcua's server, which shares no code with asyncua, with a pump of its own behind it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.running.mosquitto import free_port

SERVER = Path(__file__).parent / "server"
INSTALLED = bool(shutil.which("node")) and (SERVER / "node_modules" / "node-opcua").exists()
needs_node = pytest.mark.skipif(
    not (INSTALLED or os.environ.get("CI")), reason="needs Node.js, and `npm ci` in tests/opcua/server"
)
SECURE = {"modes": ["Sign", "SignAndEncrypt"], "policies": ["Basic256Sha256"]}


class Plc:
    """Call it with a command of plc.js. It keeps its port and its certificate when it is started again."""

    def __init__(self, folder, **options):
        self.port = free_port()
        self.address = f"opc.tcp://127.0.0.1:{self.port}"
        self._command = ["node", SERVER / "plc.js", folder, str(self.port), json.dumps(options)]

    def start(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(self._command, encoding="utf-8", **pipes)
        self._reply()

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def __call__(self, *command):
        print(json.dumps(command), file=self.process.stdin, flush=True)
        return self._reply()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def _reply(self):
        said = []
        while not (line := self.process.stdout.readline()).startswith("="):
            assert line, f"the server has ended: {said}"
            said.append(line)
        return json.loads(line[1:])


def node(name):
    return f"ns=2;s={name}"
