"""Run files of pumps with H = size × (30 − Q²/400), against a guarantee of 23.75 m at 50 L/s."""

import json
import os

from tests.tables.runs import sweep, write_run

GUARANTEE = {"flow": "50 L/s", "head": "23.75 m", "speed": "1450 rpm", "grade": "2B"}
GOOD, WORN = 1.0, 0.85  # grade 2B allows 5 % of the head


def pump_run(path, serial, day, size=GOOD, model="M 1", rpm=1450, guarantee=GUARANTEE, **info):
    """Begun at noon UTC on that day of March 2026, and long enough ago for the history to remember it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    order = {"version": 1, "pump": {"model": model, "serial": serial}, "guarantee": guarantee}
    points = [(*point[:4], point[4] * size, *point[5:]) for point in sweep(rpm)]
    started = f"2026-03-{day:02}T12:00:00+00:00"
    write_run(path, points, order=json.dumps(order, ensure_ascii=False), started=started, **info)
    return aged(path)


def aged(path):
    os.utime(path, (then := path.stat().st_mtime - 60, then))
    return path
