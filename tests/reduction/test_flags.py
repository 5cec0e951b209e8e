import numpy as np

from daq.bench.meters import MeterSections
from daq.reduction import flags


def test_words_survive_parsing_and_joining():
    texts = ["drift", "", "unsteady;drift;weir_range", "unsteady;weir_range"]
    assert flags.join(flags.parse(texts), 4).tolist() == texts


def test_rows_that_differ_only_in_the_first_of_many_flags_stay_apart():
    rows = [[f"f{n}" for n in range(first, 100)] for first in (0, 1)]
    assert flags.join(flags.from_words(rows), 2).tolist() == [";".join(row) for row in rows]


def test_merging_and_taking_keep_only_what_is_raised():
    both = flags.merged(flags.from_words([["a"], [], []]), flags.from_words([[], ["a"], ["b"]]))
    assert [flags.words(both, row) for row in range(3)] == [["a"], ["a"], ["b"]]
    assert list(flags.take(both, np.array([0, 1]))) == ["a"]


def test_every_flow_methods_range_has_a_meaning():
    assert {f"{section}_range" for section in MeterSections.model_fields} <= flags.MEANINGS.keys()
