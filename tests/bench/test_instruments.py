from datetime import date

import pytest

from daq.bench.document import parse_document
from daq.bench.instruments import overdue
from daq.bench.model import Bench
from daq.errors import InputError


def instruments(*lines, wired=True):
    text = "\n  ".join(["version: 1\ninstruments:", *lines])
    return Bench(parse_document(text, "b.yaml"), wired).instruments


def test_a_calibration_holds_through_its_due_day():
    found = instruments(
        "gauge: {driver: manual, unit: bar, certificate: 00417, due: 2026-03-31}",
        "meter: {driver: not-installed, due: 2026/4/1}",
        "hook: {driver: digimatic, address: COM3}",
        wired=False,
    )
    assert found["gauge"].certificate == "00417"
    assert overdue(found, date(2026, 3, 31)) == []
    assert overdue(found, date(2026, 4, 1)) == [
        "The calibration of gauge is overdue: it was due on 2026-03-31."
    ]
    assert len(overdue(found, date(2026, 4, 2))) == 2


@pytest.mark.parametrize(
    ("due", "cure"),
    [
        ("01/02/2027", "year-month-day"),
        ("2027", "year-month-day"),
        ("2027-02-30", "no day 2027-02-30"),
        ("2570-03-31", "write 2027"),
    ],
)
def test_a_date_that_could_mislead_is_refused(due, cure):
    with pytest.raises(InputError, match=rf"b.yaml, line 3: instruments.gauge.due: .*{cure}"):
        instruments(f"gauge: {{driver: manual, unit: bar, due: {due}}}")
