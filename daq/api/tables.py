"""The public functions that give tables."""

import pandas as pd

from daq.api import FileName
from daq.tables import logs
from daq.tables.dataset import BenchSource, Options, Source, load
from daq.tables.exports import with_numbers
from daq.tables.from_run import load_run


def reduce(
    source: Source, bench: BenchSource = None, *, speed: str | None = None, density: str | None = None
) -> pd.DataFrame:
    """Flow, head, power and efficiency, a row a point, at the test's speed and density or those given."""
    return with_numbers(load(source, bench, Options(speed, density)).frame())


def export(run: FileName, what: str = "points") -> pd.DataFrame:
    """A run's 'points', 'readings' or 'events'."""
    if what == "points":
        return with_numbers(load_run(run).announced().frame())
    return pd.concat(list(logs.pages(run, what, {})), ignore_index=True)
