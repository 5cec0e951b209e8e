"""A long table takes quicker ways in and out, which must give just what the careful ways give."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from daq.tables import reduced, uncertainty
from daq.tables.csv_text import write_csv
from daq.tables.reading import quick
from tests.analysis.helpers import READINGS, pumpdaq

pytestmark = pytest.mark.slow

ROWS = [f"p{n},{n / 7!r},{30 - n / 13:.3f},1.5" for n in range(1, 221)]
PLAIN = "\n".join(["label,flow [L/s],head [m],oil [L]", *ROWS]) + "\n"
LAST = ROWS[-2]


def both_ways(reduce, monkeypatch, text):
    """The careful outcome, the other, and whether that did take the quick way."""
    careful, read, taken = reduce(text), quick.read_columns, []
    monkeypatch.setattr(quick, "FROM_BYTES", 0)
    monkeypatch.setattr(quick, "read_columns", lambda *given: taken.append(read(*given)) or taken[0])
    return careful, reduce(text), any(taken)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "\ufeffA title\r\n\r\n" + PLAIN.replace("\n", "\r\n") + "\r\n\r\n",
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").rstrip(),
        PLAIN.replace(" [L/s],head [m],oil [L]", ",head,oil\n,L/s,m,L"),
        PLAIN.replace(LAST, '"ใบพัด 007", 3,NA,'),
        PLAIN + "Average,15.8,21.5,1.5\n",
        PLAIN + "\nMax,#DIV/0!\nChecked by QA\n",
        (PLAIN + "Checked by QA").replace("\n", "\r\n"),
    ],
    ids=range(9),
)
def test_a_plain_table_is_read_alike(reduce, monkeypatch, text):
    careful, quickly, taken = both_ways(reduce, monkeypatch, text)
    assert (quickly, taken, len(quickly.table)) == (careful, True, 220)


@pytest.mark.parametrize(
    "row",
    [
        "p,3,1.5",
        "p,3,4,5,6",
        "p,3,1.5\np,3,4,5,6",
        "p,inf,4,1",
        "p,1e999,4,1",
        "p,True,4,1",
        "p,1_0,4,1",
        "p,#DIV/0!,4,1",
        'p,"1,250",4,1',
        '"p,3,4,1',
        "a remark,,,",
        "",
        "Pump B\nlabel,flow [L/s],head [m],oil [L]\np,1,2,3",
    ],
)
def test_any_oddity_far_down_leaves_it_to_the_careful_reader(reduce, monkeypatch, row):
    careful, quickly, taken = both_ways(reduce, monkeypatch, PLAIN.replace(LAST, row))
    assert (quickly, taken) == (careful, False)


def test_a_decimal_point_far_down_among_commas_is_refused(reduce, monkeypatch):
    text = PLAIN.replace(",", ";").replace(".", ",") + "p;1.5;2;3\n"
    assert "use one throughout" in both_ways(reduce, monkeypatch, text)[1].err


def test_a_table_in_blocks_is_the_table_whole(monkeypatch):
    whole = pumpdaq("reduce", READINGS, "--bench", "thesis")
    monkeypatch.setattr(uncertainty, "BLOCK", 50)
    monkeypatch.setattr(reduced, "_PAGE", 40)
    assert pumpdaq("reduce", READINGS, "--bench", "thesis") == whole


@pytest.mark.parametrize("delimiter", ",\t")
def test_floats_written_in_bulk_read_back_to_the_bit(delimiter):
    numbers = np.random.default_rng(0).integers(0, 2**64, (1500, 3), dtype=np.uint64).view(float)
    numbers[:4, 0] = [np.nan, -0.0, 1e-5, 1e16]
    texts = ["=1+1", 'a,"b"\tc', "null", *map(str, range(1497))]
    frame = pd.DataFrame({"a": numbers[:, 0], "b": numbers[:, 1], "text": texts, "c": numbers[:, 2]})
    write_csv([frame], file := io.StringIO(), delimiter)
    _, *rows = csv.reader(io.StringIO(file.getvalue()), delimiter=delimiter)
    assert rows[0][0] == ""
    np.testing.assert_array_equal([[float(row[i] or "nan") for i in (0, 1, 3)] for row in rows], numbers)
    assert [row[2] for row in rows] == ["'=1+1", *texts[1:]]
