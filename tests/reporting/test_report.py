import html
import re
import shutil
import subprocess
import warnings
from xml.etree import ElementTree

import pandas as pd
import pytest

import daq
from daq.reporting import fonts, study
from tests.analysis.helpers import MAKER, READINGS, parabola, pumpdaq, refused, thesis_run, write

HOSTILE = "<script>alert(1)</script> $\\nope{$"


def words(path):
    """What a reader sees."""
    page = re.sub(r"<style.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_one_command_compares_the_twelve_runs_and_shows_the_fault(tmp_path):
    out = tmp_path / "all.html"
    assert pumpdaq("report", READINGS, "--bench", "thesis", "--out", out).code == 0
    text = words(out)
    assert "77 of 131 points: power_balance" in text
    assert "more than the motor can have drawn" in text
    comparison = text[text.index("Shut-off head") : text.index("Key Flag")]
    assert all(run in comparison for run in pd.read_csv(READINGS)["run"].unique())
    assert "full-width weir" in text
    assert "no accuracy for suction_vacuum" in text
    assert not re.search(r"<script|https?://|\bsrc=", out.read_text(encoding="utf-8"))


def test_a_runs_report_has_every_part(tmp_path):
    events = [("note", HOSTILE), ("trip", "current is above 36 A"), ("end", "tripped: current is above 36 A")]
    run = thesis_run(
        tmp_path / "r.db", info={"source": "model", "status": "tripped"}, events=events, retake=2
    )
    out = daq.report(run, tmp_path / "r.html", flow="45 L/s", head="13 m", efficiency="48 %", grade="2B")
    text = words(out)
    for part in (
        "Simulated. The readings came from a simulator (model)",
        "ended early (tripped: current is above 36 A)",
        "Accepted to grade 2B",
        "Guarantee, grade 2B",
        "not checked against the standard's own text",
        "Shut-off head 16.41 m",
        "65.45 ±",
        "The point was taken again",
        "Weir coefficient",
        "crest height 390 mm",
        "sensitivity 10 mV/A",
        "serial 4711",
        "Reference: ebara-150x125",
        HOSTILE,
    ):
        assert part in text
    assert "<script" not in out.read_text(encoding="utf-8")
    assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("run", "said"),
    [
        ({"points": 0}, "The run has no points"),
        ({"points": 1}, "none is fitted"),
        ({"points": 2}, "none is fitted"),
        ({"points": 4, "blank": "weir_head"}, "Weir head has no reading"),
        ({"points": 4, "blank": "deflection"}, "Deflection has no reading"),
    ],
)
def test_a_stopped_or_blank_run_still_has_a_report(tmp_path, run, said):
    path = thesis_run(tmp_path / "r.db", info={"status": "running"}, **run)
    with warnings.catch_warnings(action="error"):
        text = words(daq.report(path, tmp_path / "r.html", flow="45 L/s", head="13 m", grade="2B"))
    assert said in text
    assert "No verdict." in text
    assert "still running, or was cut off" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from poppler")
def test_the_pdf_holds_all_of_a_long_note(tmp_path):
    note = " ".join(f"word{n}" for n in range(900))
    run = thesis_run(tmp_path / "r.db", points=6, events=[("note", note)])
    out = daq.report(run, tmp_path / "r.pdf", title=HOSTILE[-8:])
    text = subprocess.run(["pdftotext", "-layout", out, "-"], capture_output=True, check=True).stdout.decode()
    assert re.findall(r"word\d+", text) == note.split()
    assert HOSTILE[-8:] in text
    assert "65.45 ±" in text


def test_the_figure_alone_keeps_names_as_text(tmp_path):
    maker = pd.read_csv(MAKER)
    table = pd.concat([maker.assign(run=HOSTILE + "\x07"), maker.assign(run="_second")])
    drawing = daq.report(table, tmp_path / "f.svg").read_text(encoding="utf-8")
    assert not list(ElementTree.fromstring(drawing).iter("{http://www.w3.org/2000/svg}script"))
    assert "_second" in drawing


def test_thai_is_drawn_with_a_font_that_has_it(tmp_path):
    if len(fonts.Fonts().families("ก")) == 1:
        pytest.skip("this machine has no Thai font")
    table, pictures = parabola(tmp_path / "p.csv"), []
    for title in ("ปั๊มน้ำ", "ใบพัดที"):  # as many letters, so that boxes would look alike
        outcome = pumpdaq("report", table, "--out", tmp_path / "f.png", "--title", title)
        assert "no font" not in outcome.err
        pictures.append((tmp_path / "f.png").read_bytes())
    assert pictures[0].startswith(b"\x89PNG")
    assert pictures[0] != pictures[1]


def test_a_letter_that_no_font_has_is_noted_once(tmp_path, mocker):
    mocker.patch.object(fonts, "_installed", list)
    outcome = pumpdaq("report", MAKER, "--out", tmp_path / "f.svg", "--title", "กก")
    assert outcome.err.count("no font here has 'ก'") == 1


def test_files_of_one_name_are_told_apart(tmp_path):
    (tmp_path / "new").mkdir()
    tables = [parabola(tmp_path / "p.csv"), parabola(tmp_path / "new/p.csv")]
    text = words(daq.report(tables, tmp_path / "r.html"))
    assert all(str(table) in text for table in tables)


def test_what_is_refused(tmp_path, mocker):
    run = thesis_run(tmp_path / "run.html", points=1)
    assert "never overwritten" in refused("report", MAKER, "--out", run)
    assert "end the name in .html" in refused("report", MAKER, "--out", tmp_path / "r.docx")
    assert "all three" in refused("report", MAKER, "--out", tmp_path / "r.html", "--flow", "1 L/s")
    table = write(tmp_path / "table.svg", MAKER.read_text())
    assert "one of the inputs" in refused("report", table, "--out", table)
    mocker.patch.object(study, "MAX_POINTS", 4)
    assert "4 points at most" in refused("report", MAKER, "--out", tmp_path / "r.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.html", "table.svg"]
