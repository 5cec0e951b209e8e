"""How far to trust a report: its banners, flags and notes."""

from collections.abc import Iterator

import numpy as np

from daq.analysis.curves import speed_cautions
from daq.analysis.head_curves import fit_cautions
from daq.analysis.screening import SUSPECT, screening_notes
from daq.analysis.verdict import Verdict
from daq.reduction.flags import EXCLUDED, IMPOSSIBLE, explain
from daq.reporting.advice import for_customer
from daq.reporting.blocks import Banner, Block, Grid, Heading, Paragraph
from daq.reporting.calibrations import overdue_banner
from daq.reporting.curves import UNCLEAR
from daq.reporting.study import Series, Study
from daq.reporting.words import flag_keys, named

_NAMED = 3  # curves whose suspect points a banner names


def warnings(study: Study) -> Iterator[Banner]:
    """What must be seen before any number is."""
    words, brief = study.words, study.brief
    if simulated := [run for run in study.runs if run.points.simulated]:
        text = words(
            "simulated_text", source=", ".join(dict.fromkeys(run.points.simulated for run in simulated))
        )
        which = f"{', '.join(run.label for run in simulated)}: " * study.several
        yield Banner("warn", words("simulated"), which + text)
    for run in study.runs:
        if ending := run.points.unfinished:
            yield Banner(
                "bad", words("unfinished"), words("unfinished_text") if brief else f"{run.label} {ending}."
            )
    sources_of_runs = {run.points.name: run.points for run in study.runs}
    for name, points in sources_of_runs.items():
        about = f"{name}: " if len(sources_of_runs) > 1 else ""
        yield from overdue_banner(points, about, words)
        cautions = points.bench.pair_cautions if points.bench else []
        for caution in [words("doubtful_calibration_text")] if brief and cautions else cautions:
            yield Banner("warn", words("doubtful_calibration"), about + caution)
    counts, total = study.flag_counts(superseded=False), sum(int(p.points.current.sum()) for p in study.parts)
    for flag in (flag for flag in IMPOSSIBLE if flag in counts):
        lead = words("impossible", count=counts[flag], total=total)
        lead = lead if study.for_customer else f"{lead.removesuffix('.')}: {flag}."
        yield Banner("bad", lead, words("impossible_text") if brief else _meaning(flag, study))
    yield from _suspects(study)
    for run in study.runs:
        if (rows := run.points.has(EXCLUDED)).any():
            which = named(run.points, rows, words) + f" of {run.label}" * study.several
            yield Banner("warn", words("excluded", points=which), words("excluded_text"))


def _suspects(study: Study) -> Iterator[Banner]:
    words, series = study.words, [series for run in study.runs for series in run.speeds]
    suspect = [(each.label, each.points) for each in series if each.points.has(SUSPECT).any()]
    names = [
        named(points, points.has(SUSPECT), words) + f" of {label}" * (len(series) > 1 and not study.brief)
        for label, points in suspect
    ]
    if names:
        which = "; ".join(names) if len(names) <= _NAMED or study.brief else f"points of {len(names)} tests"
        yield Banner("warn", words("suspect", points=which), words("suspect_text"))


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
        if study.for_customer:
            yield Heading("Remarks on points")
            yield Grid(
                ["Key", "Points", "Meaning"],
                [[key, n, for_customer(text)] for key, _, n, text in rows],
                "lrl",
            )
            yield Paragraph(
                "A point with a remark stays in the curves, unless the remark says otherwise.", "small"
            )
        else:
            yield Heading("Flags")
            yield Grid(["Key", "Flag", "Points", "Meaning"], rows, "llrl")
            yield Paragraph("Flagged points stay in the curves, unless the flag says otherwise.", "small")


def notes(study: Study) -> Iterator[Block]:
    said = {line for run in study.runs if isinstance(run.verdict, Verdict) for line in run.verdict.cautions}
    if found := [note for note in dict.fromkeys(_notes(study)) if note not in said]:
        yield Heading("Notes")
        yield from (Paragraph(note, "item") for note in found)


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
