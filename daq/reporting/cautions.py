"""How far to trust a report: its banners, flags and notes."""

from collections.abc import Iterator

import numpy as np

from daq.analysis.curves import speed_cautions
from daq.analysis.head_curves import fit_cautions
from daq.analysis.screening import SUSPECT, screening_notes
from daq.analysis.verdict import Verdict
from daq.reduction.flags import IMPOSSIBLE, explain
from daq.reporting.blocks import Banner, Block, Grid, Heading, Paragraph
from daq.reporting.calibrations import overdue_banner
from daq.reporting.curves import UNCLEAR
from daq.reporting.study import Series, Study
from daq.reporting.words import flag_keys
from daq.tables.reduced import EXCLUDED
from daq.tables.wording import counted

_NAMED = 3  # curves whose suspect points a banner names


def warnings(study: Study) -> Iterator[Banner]:
    """What must be seen before any number is."""
    if simulated := [run for run in study.runs if run.points.simulated]:
        sources = ", ".join(dict.fromkeys(run.points.simulated for run in simulated))
        which = f" in {', '.join(run.label for run in simulated)}" if study.several else ""
        yield Banner(
            "warn", "Simulated.", f"The readings{which} came from a simulator ({sources}), not a pump."
        )
    for run in study.runs:
        if ending := run.points.unfinished:
            yield Banner("bad", "Not finished.", f"{run.label} {ending}.")
    sources_of_runs = {run.points.name: run.points for run in study.runs}
    for name, points in sources_of_runs.items():
        about = f"{name}: " if len(sources_of_runs) > 1 else ""
        yield from overdue_banner(points, about)
        for caution in points.bench.pair_cautions if points.bench else ():
            yield Banner("warn", "Doubtful calibration.", about + caution.replace("`", ""))
    counts = study.flag_counts(superseded=False)
    total = counted(sum(int(part.points.current.sum()) for part in study.parts), "point")
    for flag in (flag for flag in IMPOSSIBLE if flag in counts):
        yield Banner("bad", f"Impossible on {counts[flag]} of {total}: {flag}.", _meaning(flag, study))
    yield from _suspects(study)
    for run in study.runs:
        if (rows := run.points.has(EXCLUDED)).any():
            which = run.points.naming(rows, len(rows)) + f" of {run.label}" * study.several
            yield Banner("warn", f"Excluded by the user: {which}.", "No curve or verdict here rests on that.")


def _suspects(study: Study) -> Iterator[Banner]:
    series = [series for run in study.runs for series in run.speeds]
    suspect = [(each.label, each.points) for each in series if each.points.has(SUSPECT).any()]
    names = [
        points.naming(points.has(SUSPECT)) + f" of {label}" * (len(series) > 1) for label, points in suspect
    ]
    if names:
        which = "; ".join(names) if len(names) <= _NAMED else f"points of {len(names)} tests"
        yield Banner(
            "warn", f"Far from the curve: {which}.", "Ringed in the figure, and explained in the notes."
        )


def _meaning(flag: str, study: Study) -> str:
    if flag != "power_balance":
        return explain(flag)
    with np.errstate(all="ignore"):
        ratios = [
            (r.points.results["shaft_power"] / r.points.power_drawn())[r.points.current] for r in study.runs
        ]
    if (worst := max(ratio[np.isfinite(ratio)].max(initial=0.0) for ratio in ratios)) <= 1:
        return explain(flag)
    return (
        f"{explain(flag).removesuffix('.')}, by up to {100 * (worst - 1):.2g} %. "
        "Either the shaft power, and so the efficiency, or the electrical reading is wrong there."
    )


def flags(study: Study) -> Iterator[Block]:
    if counts := study.flag_counts():
        rows = [
            [key, flag, str(counts[flag]), _meaning(flag, study)] for flag, key in flag_keys(counts).items()
        ]
        yield Heading("Flags")
        yield Grid(["Key", "Flag", "Points", "Meaning"], rows, "llrl")
        yield Paragraph("Flagged points stay in the curves, unless the flag says otherwise.", "small")


def notes(study: Study) -> Iterator[Block]:
    said = {line for run in study.runs if isinstance(run.verdict, Verdict) for line in run.verdict.cautions}
    if found := [note for note in dict.fromkeys(_notes(study)) if note not in said]:
        yield Heading("Notes")
        yield from (Paragraph(note.replace("`", ""), "item") for note in found)


def _notes(study: Study) -> Iterator[str]:
    alone = sum(len(run.speeds) for run in study.runs) == 1
    for run in study.runs:
        points = run.points
        for note in points.notes:
            shared = all(note in other.points.notes for other in study.runs)
            yield note.text if shared else f"{points.name}: {note.text}"
        for series in run.speeds:
            yield from (
                f"{series.label}: " * (not alone) + note for note in _curve_notes(series, study, alone)
            )
        if alone and len(points) and points.rig.suction and "npsh_available" not in points.shown:
            yield "NPSH available is not given: it needs the atmospheric pressure and the vapour pressure."


def _curve_notes(series: Series, study: Study, alone: bool) -> Iterator[str]:
    display = study.display
    yield from speed_cautions(series.points)
    yield from screening_notes(series.points, display)
    if series.fits:
        yield from fit_cautions(series.points, series.fits)
    elif len(series.points):
        yield "A curve needs the head at three flows that are well apart, so none is fitted."
    peak, clear = series.fits.peak() if series.fits else (None, False)
    if alone and peak and not clear:
        yield (
            f"The curve's highest efficiency is {display.text('efficiency', peak.efficiency)}, at "
            f"{display.text('flow', peak.flow)}, but {UNCLEAR}"
        )
