"""What to tell the user about a reduction, whether of a table or of a run."""

import numpy as np

from daq.bench.model import Bench
from daq.errors import InputError
from daq.reduction.rig import Rig
from daq.tables.reduced import Reduced


def bench_notes(bench: Bench, rig: Rig, names: list[str], uncertain: bool) -> list[str]:
    """What is doubtful in the bench file, and what the uncertainty leaves out."""
    computed = {"weir_head", "deflection"} & set(rig.inputs(names))
    notes = bench.cautions() if computed or "flow" not in names or "head" not in names else []
    if uncertain and (unstated := bench.accuracies.unstated(rig, names)):
        notes.append(
            f"The bench file states no accuracy for {', '.join(unstated)}, so the uncertainty is understated."
        )
    return notes


def gap_notes(points: Reduced, strict: bool) -> list[str]:
    """Why results are blank. If `strict`, having neither flow nor head is an error."""
    gaps = points.rig.gaps(points.readings.keys())
    if "flow" in gaps and "head" not in gaps and np.isnan(points.results["head"]).all():
        gaps["head"] = "head needs the flow, for the losses and velocities between the taps"
    if strict and {"flow", "head"} <= gaps.keys():
        cure = "" if points.bench else "; name the bench file with --bench"
        raise InputError(f"{points.name}: {gaps['flow']}, and {gaps['head']}{cure}")
    return [f"Left blank: {reason}." for reason in gaps.values()]
