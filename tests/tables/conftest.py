import pytest

from tests.analysis.helpers import pumpdaq, write


@pytest.fixture
def reduce(tmp_path):
    """Reduces a table's text, under a bench file of water at 20 °C if `bench` adds to one."""

    def run(table, bench=None, *options):
        if bench is not None:
            text = bench if bench.startswith("version") else f"version: 1\nfluid: {{water: 20 degC}}\n{bench}"
            options = ("--bench", write(tmp_path / "b.yaml", text), *options)
        return pumpdaq("reduce", write(tmp_path / "t.csv", table), *options)

    return run
