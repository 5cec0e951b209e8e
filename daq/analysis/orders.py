"""Judging by an order: the one named, or the one that a run keeps."""

import os

import numpy as np

from daq.analysis.acceptance import judge
from daq.analysis.guarantee import Given, Guarantee, choose_guarantee
from daq.analysis.verdict import Verdict
from daq.bench.order import Order, load_order, order_of
from daq.errors import InputError
from daq.tables.from_run import load_run
from daq.tables.reduced import Reduced

OrderName = str | os.PathLike[str] | None


def find_order(name: OrderName, points: Reduced) -> Order | None:
    if name is not None:
        return load_order(name)
    return order_of(points.record.info) if points.record else None


def find_guarantee(name: OrderName, points: Reduced, given: Given) -> Guarantee | None:
    """A whole guarantee that is typed stands alone: a kept order's other figures are for its own duty."""
    alone = name is None and given.flow and given.head and given.grade
    return choose_guarantee(None if alone else find_order(name, points), given, weight_of(points))


def weight_of(points: Reduced) -> float:
    """ρg of the tested liquid."""
    known = points.density[np.isfinite(points.density)]
    return points.rig.gravity * (float(np.median(known)) if len(known) else points.rig.fluid.nominal_density)


def judge_as_asked(points: Reduced, name: OrderName, given: Given, degree: int | None) -> Verdict:
    """The notes that bear on the guarantee stand under the verdict, or are logged if there is none."""
    if not (guarantee := find_guarantee(name, points, given)):
        lacks = f"{name} has no `guarantee`" if name else f"{points.name} keeps no guarantee"
        raise InputError(f"{lacks}; give --flow, --head and --grade, or an --order that has one")
    try:
        return judge(points, guarantee, degree)
    except InputError:
        points.announced(guarantee.topics)
        raise


def judge_order(run: str | os.PathLike[str] | Reduced) -> Verdict | None:
    """None if the run keeps no guarantee. Raises InputError where there can be no verdict."""
    points = run if isinstance(run, Reduced) else load_run(run)
    guarantee = find_guarantee(None, points, Given())
    return judge(points, guarantee) if guarantee else None
