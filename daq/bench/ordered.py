"""Laying an order's plan over a bench file. The bench file keeps the rig and its bounds."""

from dataclasses import replace
from typing import Any

from daq.bench.document import Document

# For each section, the bench file's keys that cannot stand beside a key of the order.
_DISPLACED = {
    "sweep": {
        "points": ("valve", "flow", "steps"),
        "flow": ("points", "valve", "steps"),
        "valve": ("points", "flow", "steps", "spacing"),
        "steps": ("points", "valve", "flow", "spacing", "direction"),
    },
    "npsh": {},
    "model": {"flow": ("curve", "efficiency", "speed", "npsh3", "npsh3_curve"), "npsh3": ("npsh3_curve",)},
}


def with_plan(bench: Document, order: Document) -> Document:
    """The bench file with the order's keys in place of its own. Errors in those name the order."""
    data, origins = dict(bench.data), dict(bench.origins)
    for section, displaced in _DISPLACED.items():
        if order.data.get(section) is None:
            continue
        given: dict[str, Any] = {key: x for key, x in order.data[section].items() if x is not None}
        gone = {key for name in given for key in displaced.get(name, ())}
        data[section] = {key: x for key, x in (data.get(section) or {}).items() if key not in gone} | given
        origins |= {(section,): order} | {(section, key): order for key in given}
    return replace(bench, data=data, origins=origins)
