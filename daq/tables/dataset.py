"""Getting reduced points from whatever the user names."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from daq.bench.model import Bench, load_bench
from daq.errors import InputError
from daq.storage.runfile import is_run_file
from daq.storage.schema import Point
from daq.tables.csv_text import write_csv
from daq.tables.from_run import from_points, load_run
from daq.tables.from_table import from_table
from daq.tables.reading import read_frame, read_table
from daq.tables.reduced import Note, Reduced
from daq.tables.steady import steady_run, steady_table
from daq.tables.times import is_recording
from daq.tables.translation import translate

Source = str | os.PathLike[str] | pd.DataFrame
BenchSource = str | os.PathLike[str] | Bench | None

_A_RECORDING = (
    "This looks like a recording against time. Every row is used, even while the readings move; "
    "add --steady to use only the steady stretches."
)


class Options(NamedTuple):
    speed: str | None = None
    density: str | None = None
    run: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    exclude: Iterable[int] | None = None
    steady: bool = False


def read(source: Source, bench: BenchSource, options: Options, strict: bool = True) -> Reduced:
    """Unless `strict`, a run is given even if it has neither flow nor head."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"a source is the path of a table or a run, or a DataFrame, not {type(source).__name__}"
        )
    loaded = None if bench is None else load_bench(bench)
    if isinstance(source, pd.DataFrame):
        points = from_table(read_frame(source, loaded), loaded)
    elif is_run_file(source):
        points = (steady_run if options.steady else load_run)(source, loaded, strict)
    else:
        table = read_table(os.fspath(source), loaded, options.decimal, options.sheet, options.encoding)
        points = replace(from_table(table, loaded), files=(Path(source),))
    if options.steady and not points.record:
        points = steady_table(points)
    elif not points.record and is_recording(points):
        points = replace(points, notes=[Note(_A_RECORDING), *points.notes])
    if loaded:
        points = replace(points, files=(*points.files, Path(loaded.document.name)))
    if options.run is not None:
        points = points.named(options.run)
    if options.exclude is not None:
        numbers = list(options.exclude) if isinstance(options.exclude, Iterable) else [options.exclude]
        points = points.excluding(numbers)
    return translate(points, options.speed, options.density)


def load(source: Source, bench: BenchSource, options: Options) -> Reduced:
    """As `read`, and tells the user its notes."""
    return read(source, bench, options).announced()


def points_csv(
    bench: Bench, points: Sequence[Point], units: Mapping[str, str], info: Mapping[str, str] | None = None
) -> str:
    """As `pumpdaq export` writes them, given the unit of each channel's values and the run's `info`."""
    text = io.StringIO()
    write_csv([from_points(bench, points, units, info).frame()], text)
    return text.getvalue()
