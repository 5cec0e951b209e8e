import csv
from pathlib import Path

import pint
import pytest

from daq.bench.units import Units
from drivers.opcua.units import settle, units_of

with (Path(__file__).parents[1] / "data" / "unece.csv").open(encoding="utf-8") as file:
    TABLE = list(csv.DictReader(file))

# Where pint does not know the table's own words.
IN_PINT = {
    "G2": "gallon/minute",
    "G3": "imperial_gallon/minute",
    "PS": "force_pound/inch**2",
    "E42": "force_kilogram/cm**2",
    "N23": "meter_H2O",
    "HP": "millimeter_H2O",
    "HN": "millimeter_Hg",
    "F79": "inch_Hg",
    "K24": "foot_H2O",
    "F78": "inch_H2O",
    "BHP": "horsepower",
    **dict.fromkeys(("HJ", "A25", "N12"), "metric_horsepower"),
    **dict.fromkeys(("M46", "RPM", "C94"), "revolution/minute"),
    "RPS": "revolution/second",
    "INH": "inch",
}


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row["code"])
def test_each_code_is_the_unit_that_the_published_table_gives(row):
    (ours,) = units_of(int(row["id"]), row["display"])
    assert units_of(int(row["id"]), "") == (ours,)
    registry = pint.get_application_registry()
    theirs = registry.Quantity(50, IN_PINT.get(row["code"], row["display"])).to_base_units()
    base = f"{theirs.units:C}".replace("**", "^")
    assert Units().scale(ours, base)(50.0) == pytest.approx(theirs.magnitude, rel=1e-4)


MQH, BAR, MILLIPASCAL, NONE = 5067080, 4342098, 14132, -1


@pytest.mark.parametrize(
    ("code", "shown", "stated", "unit"),
    [
        (MQH, "m³/h", "", "m^3/h"),
        (MQH, "m³/h", "M3/hr", "M3/hr"),
        (MQH, "м³/ч", "", "m^3/h"),
        (MQH, "l/s", "L/s", "L/s"),  # the file says which of the two is true
        (NONE, "l/min", "", "l/min"),
        (NONE, "counts", "mA", "mA"),
        (NONE, "", "bar", "bar"),
        (NONE, "\x1b[2Jbar\n", "", "[2Jbar"),
        (BAR, "bar", "bara", "bara"),
        (BAR, "bar abs", "bar", "bar(a)"),  # or the head would be 10 m too high
        (BAR, "bar abs", "", "bar(a)"),
    ],
)
def test_the_unit_of_a_node(code, shown, stated, unit):
    assert settle(stated, units_of(code, shown)) == unit


def test_a_description_can_say_that_a_pressure_is_absolute():
    assert [units_of(code, shown, "Absolute") for code, shown in [(BAR, "bar"), (NONE, "mm")]] == [
        ("bar(a)",),
        ("mm",),
    ]


@pytest.mark.parametrize(
    ("code", "shown", "stated", "message"),
    [
        (MQH, "m³/h", "L/s", r"is in m\^3/h, and not in L/s"),
        (MQH, "m³/h", "m^3/s", "and not in"),
        (NONE, "kPa", "bar", "and not in"),
        (BAR, "bara", "barg", "and not in"),
        (MILLIPASCAL, "mPa", "MPa", "and not in"),
        (MQH, "l/s", "", "give the true one"),
        (MQH, "l/s", "gpm", "give the true one"),
    ],
)
def test_a_contradiction_is_refused(code, shown, stated, message):
    with pytest.raises(ValueError, match=message):
        settle(stated, units_of(code, shown))
