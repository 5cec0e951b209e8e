import io

import pytest
from PIL import Image

import daq
from daq.reporting import write_run_report
from tests.analysis.helpers import parabola, pumpdaq, refused, write
from tests.reporting.helpers import BENCH, HOSTILE, ORDER, known_run, pages, poppler, settings, words

FIRST_PAGE = (
    "Pump test certificate",
    "Acme N 100-250, serial 00123",
    "City waterworks",
    "Accepted to grade 2B",
    "NPSH3 at the guaranteed flow 3.500 m 3.000 m",
    "Guarantee, grade 2B",
    "Operator: signature and date",
    "The buyer's inspector",
)
LATER = ("NPSH3 2.40 ±", "NPSH3 3.00 ±", "NPSH3 3.60 ±", "1200 rpm 9 19.20", "P-1 2030-01-01", "00417")


def test_a_run_that_keeps_an_order_gets_its_certificate(tmp_path):
    write_run_report(known_run(tmp_path / "r.db", order=ORDER), tmp_path / "r.html")
    text = words(tmp_path / "r.html")
    assert [part for part in (*FIRST_PAGE, *LATER) if part not in text] == []
    assert "simulated" not in text.lower()
    assert "overdue" not in text.lower()  # it fell due on the very day of the test, though that is long past


@pytest.mark.slow
def test_the_pdf_is_signed_on_its_first_page_and_marked_on_all(tmp_path):
    Image.new("RGBA", (300, 100), "teal").save(tmp_path / "logo.png")
    order = ORDER + "logo: logo.png\n"
    run = known_run(tmp_path / "r.db", order=order, source="model", started="2026-01-03T08:00:00+00:00")
    first, *rest = pages(out := daq.report(run, tmp_path / "r.pdf"))
    assert [part for part in (*FIRST_PAGE, "Calibration overdue", "Simulated.") if part not in first] == []
    assert [part for part in LATER if part not in " ".join(rest)] == []
    for number, page in enumerate((first, *rest), 1):
        assert "Simulated data" in page
        assert f"Page {number} of {1 + len(rest)}" in page
    pictures = poppler("pdfimages", "-list", out).decode().splitlines()[2:]
    assert {tuple(line.split()[3:5]) for line in pictures} == {("300", "100")}  # the figures are vectors
    red, green, _ = Image.open(io.BytesIO(poppler("pdftoppm", "-r", 30, "-f", 1 + len(rest), out))).split()
    assert sum(r > g + 6 for r, g in zip(red.tobytes(), green.tobytes(), strict=True)) > 500  # the stamp


@pytest.mark.slow
def test_the_longest_names_leave_the_signatures_on_the_first_page(tmp_path):
    long = "Waterworks " * 18
    pump = ", ".join(f"{key}: {long}" for key in ("maker", "model", "serial", "impeller"))
    people = "".join(f"{key}: {long}\n" for key in ("customer", "reference", "operator", "witness"))
    order = f"pump: {{{pump}}}\n{people}{ORDER.splitlines()[-1]}"
    run = known_run(tmp_path / "r.db", settings([1500], [50]), order, source="model", status="tripped")
    first, second, *_ = pages(daq.report(run, tmp_path / "r.pdf"))
    assert "Witness: signature and date" in first
    assert "Guarantee, grade 2B" in second


@pytest.mark.parametrize(
    "info",
    [
        {"utc_offset": "25200"},  # 20:00 UTC is the next day in Bangkok
        {"events": [(5 * 3600, "end", "done")]},  # it went on past midnight
    ],
)
def test_a_calibration_is_judged_by_the_last_day_of_the_test(tmp_path, info):
    text = words(daq.report(known_run(tmp_path / "r.db", [], **info), tmp_path / "r.html"))
    assert "Calibration overdue. On the day of the test, 2026-01-03: meter (due 2026-01-02)." in text
    assert "00417 2026-01-02, OVERDUE" in text
    assert text.count("OVERDUE") == 1


def test_a_table_takes_an_order_and_says_why_there_is_no_verdict(tmp_path):
    order = write(
        tmp_path / "o.yaml", ORDER.replace("City waterworks", f"'{HOSTILE}'").replace("50 L/s", "180 m3/h")
    )
    bench = write(tmp_path / "b.yaml", BENCH.replace("2026-01-02", "2020-01-02"))
    table, out = parabola(tmp_path / "p.csv"), tmp_path / "r.html"
    assert pumpdaq("report", table, "--bench", bench, "--order", order, "--out", out).code == 0
    text = words(out)
    assert "No verdict. p.csv has no NPSH test; make one that holds 180.0 m³/h" in text
    assert "Flow [m³/h]" in text  # as ordered
    assert "The table has no date, and these are overdue today: meter (due 2020-01-02)" in text
    assert HOSTILE in text
    assert "<script" not in out.read_text(encoding="utf-8")
    assert "an order is for one run" in refused("report", table, table, "--order", order, "--out", out)


def test_a_named_order_wins_and_its_stages_set_the_drop(tmp_path):
    """With two stages the limit is 1.5 % down: three quarters of the way from NPSH 4 m to 3.1 m."""
    run = known_run(tmp_path / "r.db", settings([], [50]), ORDER)
    order = write(tmp_path / "o.yaml", "pump: {model: Twin, stages: 2}\n")
    text = words(daq.report(run, tmp_path / "r.html", order=order))
    assert "Pump test report" in text and "verdict" not in text.lower()
    assert "NPSH3 3.33 ±" in text
    assert "Acme" not in text
