"""pumpdaq's public Python API. Everything else in this package is private and may change."""

import contextlib
import importlib
from typing import TYPE_CHECKING

from daq.errors import BenchError, InputError

if TYPE_CHECKING:
    from daq import similarity
    from daq.api.amending import amend
    from daq.api.analysis import accept, curves, npsh3, system
    from daq.api.bench import calibrate, check, run, watch
    from daq.api.browsing import browse
    from daq.api.connection import Connection, connect
    from daq.api.exports import export
    from daq.api.history import history
    from daq.api.report import report
    from daq.api.station import station
    from daq.api.tables import reduce, uncertainty_budget
    from daq.bench.model import Bench, load_bench
    from daq.simulation.client import Simulation, simulate

# pandas imports this, which Python refuses once the main thread has ended. A run's own thread may outlive it.
with contextlib.suppress(RuntimeError):
    importlib.import_module("concurrent.futures.thread")

__all__ = [
    "Bench",
    "BenchError",
    "Connection",
    "InputError",
    "Simulation",
    "accept",
    "amend",
    "browse",
    "calibrate",
    "check",
    "connect",
    "curves",
    "export",
    "history",
    "load_bench",
    "npsh3",
    "reduce",
    "report",
    "run",
    "similarity",
    "simulate",
    "station",
    "system",
    "uncertainty_budget",
    "watch",
]

# Imported on first use, so that the command line and the pytest plugin start quickly.
_HOMES = {
    "daq.api.analysis": ("accept", "curves", "npsh3", "system"),
    "daq.api.report": ("report",),
    "daq.api.amending": ("amend",),
    "daq.api.browsing": ("browse",),
    "daq.api.history": ("history",),
    "daq.api.station": ("station",),
    "daq.api.exports": ("export",),
    "daq.api.tables": ("reduce", "uncertainty_budget"),
    "daq.api.bench": ("calibrate", "check", "run", "watch"),
    "daq.api.connection": ("Connection", "connect"),
    "daq.bench.model": ("Bench", "load_bench"),
    "daq.simulation.client": ("Simulation", "simulate"),
}


def __getattr__(name: str) -> object:
    if name == "similarity":
        return importlib.import_module("daq.similarity")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'daq' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
