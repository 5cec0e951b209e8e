"""What a customer gets: the short certificate, its words, and the full one's units and wording."""

import re

import pytest

import daq
from daq.bench.document import SHIPPED
from daq.reduction.flags import MEANINGS
from daq.reporting.advice import for_customer
from daq.tables.language import english, load_words
from tests.analysis.helpers import pumpdaq, refused, write
from tests.reporting.helpers import HOSTILE, ORDER, known_run, pages, require_thai, settings, words

US = "guarantee: {flow: 700 gpm, head: 80 ft, power: 20 hp, npsh: 12 ft, speed: 1450 rpm, grade: 2B}\n"
INTERNAL = re.compile(r"--[a-z]|`|\b[a-z]+_[a-z_]+\b|small.pump:")


def flawed(path, order):
    """With a point far from the curve, and an NPSH test that does not reach its drop."""
    sweep = [(*point[:4], 0.7 if point[1] == 15 else 1) for point in settings([1500], [])]
    return known_run(path, sweep + [point for point in settings([], [40, 50]) if point[4] > 0.97], order)


def test_the_short_certificate_has_the_judged_points_at_the_guarantees_speed(tmp_path):
    """The pump gives 30 m at shut-off at 1500 rpm, and so 28.03 m at 1450."""
    run = known_run(tmp_path / "r.db", order=ORDER.replace("1500 rpm", "1450 rpm").replace("23.75", "21.8"))
    text = words(daq.report(run, tmp_path / "r.html", short=True))
    judged = text.partition("Judged points")[2]
    assert judged.startswith(" Translated to 1450 rpm by the affinity laws, from 1500 rpm.")
    assert " 28.03 ± " in judged and " 30.00 ± " not in text
    for part in ("Certificate no. 20260102-", "Accepted to grade 2B", "P-1 2030-01-01", "Witness: signature"):
        assert part in text
    assert "Uncertainty budget" not in text


def test_the_full_certificate_has_one_unit_for_a_quantity_and_none_of_our_names(tmp_path):
    out = tmp_path / "r.html"
    assert (
        pumpdaq(
            "report", flawed(tmp_path / "r.db", US), "--out", out, "--unit", "discharge_pressure=psi"
        ).code
        == 0
    )
    text = words(out)
    assert INTERNAL.findall(text) == []
    assert "is far from its neighbours" in text and "had not fallen 3 %" in text
    for heading in ("Water power hp", "Electric power hp", "Suction pressure psi", "NPSH available ft"):
        assert heading in text
    assert "Judged points Translated to 1450 rpm" in text and "As tested, at 1500 rpm. Point" in text


@pytest.mark.parametrize("flag", [flag for flag in MEANINGS if "_" in flag] + ["suction_pressure_frozen"])
def test_no_flags_name_gets_through(flag):
    message = f"At 5 L/s. {flag}: It is so; give --degree 2. The verdict rests on row 1, flagged {flag}."
    assert for_customer(message) == "At 5 L/s. It is so. The verdict rests on row 1, which is in doubt."


def test_a_files_name_is_left_as_it_is():
    assert for_customer("shaft_power.csv has no shaft_power.") == "shaft_power.csv has no shaft power."


@pytest.mark.slow
@pytest.mark.parametrize("language", ["en", "th"])
def test_it_is_two_pages_however_much_there_is(tmp_path, language):
    require_thai()
    long = "Waterworks " * 18
    also = ", ".join(f"{{flow: {q} L/s, head: {30 - q * q / 400} m, power: 20 kW}}" for q in range(20, 70, 5))
    order = ORDER.replace("City waterworks", long).replace("2B}", f"2B, also: [{also}]}}")
    taken = [("sweep", q / 2, 1500, 9, 1) for q in range(160)] + list(settings([], [40, 50, 60]))
    run = known_run(tmp_path / "r.db", taken, order, source="model", status="tripped")
    for number in range(1, 13):
        daq.amend(run, long, exclude=3 * number)
    first, second = pages(daq.report(run, tmp_path / "r.pdf", short=True, words=language))
    assert "The buyer's inspector" in first and "65.00 L/s" in first and "P-1" in second


def test_every_word_of_the_short_certificate_is_in_the_file(tmp_path):
    """With Thai words, what is left in Latin letters is names, units and the notice."""
    order = (
        US.replace("2B", "2B, shut_off_head: 60 ft, rising: true")
        + "checks: [{watch: speed, at_most: 1600 rpm}]"
    )
    run = flawed(tmp_path / "r.db", order)
    daq.amend(run, "1", exclude=9, serial="7")
    text = words(daq.report(run, tmp_path / "r.html", short=True, words="th"))
    assert "model-translated, unreviewed" in text and "ผ่านเกณฑ์" in text
    left = set(re.findall("[A-Za-z]{2,}", text)) - {
        "model",
        "translated",
        "unreviewed",
        "pumpdaq",
        "NPSH",
        "Bay",
        "db",
    }
    assert left <= {"gpm", "ft", "hp", "rpm", "manual", "meter", "inlet", "outlet", "shaft", "mains", "tacho"}


def test_the_thai_file_has_every_entry(caplog):
    assert load_words("th").texts.keys() == english().texts.keys() and not caplog.records


def test_a_users_words_stay_text_and_those_that_are_left_out_stay_english(tmp_path, caplog):
    own = write(tmp_path / "w.yaml", f"certificate: '{HOSTILE}'\npage: Seite {{page}}/{{pages}}")
    out = daq.report(
        known_run(tmp_path / "r.db", settings([1500], []), ORDER), tmp_path / "r.html", short=True, words=own
    )
    assert HOSTILE in words(out) and "<script" not in out.read_text("utf-8") and "Customer" in words(out)
    assert "stay in English" in caplog.text


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("accepted: Bestanden", "line 1: accepted: must have {grade} in braces"),
        ("custmer: Kunde", "did you mean 'customer'"),
        ("page: {page}", "is not text"),
        ("rejected_plain:", "is empty"),
        ("version: 2", "reads version 1"),
    ],
)
def test_bad_words_are_refused(tmp_path, line, said):
    table = SHIPPED / "ebara-150x125.csv"
    assert said in refused(
        "report", table, "--short", "--words", write(tmp_path / "w.yaml", line), "--out", tmp_path / "r.html"
    )


def test_a_certificate_that_is_judged_otherwise_has_another_number(tmp_path):
    run = known_run(tmp_path / "r.db", settings([1500], [50]), ORDER)
    numbers = [
        re.search(r"no\. (\S+)", words(daq.report(run, tmp_path / "r.html", short=True, **options)))[1]
        for options in ({}, {"order": tmp_path / "r.yaml"}, {"grade": "3B"})
    ]
    assert numbers[0] == numbers[1] != numbers[2]
    daq.amend(run, "Typo", serial="00132")  # the order's file still has the wrong one
    assert numbers[0] not in words(
        daq.report(run, tmp_path / "r.html", short=True, order=tmp_path / "r.yaml")
    )


@pytest.mark.parametrize(
    ("mode", "status", "finished"),
    [
        ("monitor", "stopped", True),
        ("monitor", "interrupted", True),
        ("monitor", "tripped", False),
        ("sweep", "stopped", False),
    ],
)
def test_a_monitor_that_its_operator_ends_is_finished(tmp_path, mode, status, finished):
    run = known_run(tmp_path / "r.db", settings([1500], []), mode=mode, status=status)
    assert ("ended early" not in pumpdaq("export", run).err) == finished
