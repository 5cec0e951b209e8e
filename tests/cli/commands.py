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
