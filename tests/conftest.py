import os

import pytest
from hypothesis import settings

os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # so that no test speaks to the desktop
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def short_first_point(request, monkeypatch):
    """A minute at the start of every run would double the time of the tests that are about something else."""
    if not request.node.get_closest_marker("learning"):
        monkeypatch.setattr("daq.acquisition.steadiness.LEARNING", 2)
