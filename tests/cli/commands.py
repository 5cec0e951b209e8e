"""Running `pumpdaq` as its user does."""

import csv
import io
import subprocess
import sys

import yaml

from tests.stepped import THESIS

PUMPDAQ = [sys.executable, "-m", "daq"]
FAST = ["--no-report", "--time-scale", "100"]


def pumpdaq(*arguments, cwd=None, expect=0, typed="", **options):
    done = subprocess.run(
        [*PUMPDAQ, *map(str, arguments)],
        input=typed,
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        timeout=120,
        **options,
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == expect, done.stderr
    return done


def started(*arguments, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*PUMPDAQ, *map(str, arguments)], encoding="utf-8", **pipes, **options)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def write_bench(path, base=THESIS, **sections):
    """By default with no loss limit that a busy machine could trip."""
    data = base | (
        {"safe": THESIS["safe"] | {"lost_after": "1 h", "shut_off_time": "1 h"}} if base is THESIS else {}
    )
    path.write_text(
        yaml.safe_dump({k: v for k, v in (data | sections).items() if v is not None}, sort_keys=False)
    )
    return path


def served(simulate, path, base, source="model", time_scale=20, **sections):
    """Writes a bench file for simulators that outlive any run, as a real plant does. Returns them."""
    plant = simulate(write_bench(path, base, **sections), source, time_scale=time_scale)
    data = yaml.safe_load(path.read_text())
    for name, address in plant.addresses.items():
        data["instruments"][name]["address"] = address
    path.write_text(yaml.safe_dump(data, sort_keys=False))
    return plant
